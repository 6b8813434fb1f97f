#include "concord/gradient.hpp"

#include "common/memory.hpp"

namespace covsel::concord {
namespace {

// product = S omega, a strip of rows at a time so that the strip of S stays in the cache.
void multiply(const Covariance& s, const Sparse& omega, Matrix& product, Team& team) {
  constexpr Index kRows = kPanelRows<double>;
  const Index p = s.size();
  if (p < kRows || omega.nonZeros() <= 3 * p) {
    team.for_indices(p, 64, [&](Index j) { s.apply(column_of(omega, j), &product(0, j)); });
    return;
  }
  std::vector<Matrix> panels(team.size());
  const auto multiply_strip = [&](Index first, int thread) {
    panels[thread] = s.numbers().middleRows(first, kRows);
    kernels.panel_product(panels[thread].data(), p, omega.outerIndexPtr(), omega.innerIndexPtr(),
                          omega.valuePtr(), &product(first, 0), p);
  };
  team.for_each(p / kRows, [&](Index strip, int thread) { multiply_strip(strip * kRows, thread); });
  if (p % kRows != 0) multiply_strip(p - kRows, 0);  // overlaps the one before
}

void symmetrize(Matrix& a, Team& team) {
  team.for_ranges(a.cols(), 32, [&](Index begin, Index end, int) {
    for (Index i = begin; i < a.rows(); ++i) {
      if (i + 4 < a.rows()) prefetch(&a(begin, i + 4), end - begin);
      for (Index j = begin; j < std::min(end, i); ++j) a(i, j) = a(j, i) = (a(i, j) + a(j, i)) / 2;
    }
  });
}

}  // namespace

void quadratic_gradient(const Problem& problem, const Sparse& omega, Matrix& m, Team& team) {
  if (m.size() == 0) m = large_matrix(problem.size(), problem.size());
  multiply(problem.s, omega, m, team);
  symmetrize(m, team);
  if (problem.ridge > 0) m += problem.ridge * omega;
}

Candidates find_candidates(const Problem& problem, const Sparse& theta, const Matrix& m,
                           Team& team) {
  const Index p = problem.size();
  std::vector<Indices> rows(p);
  team.for_ranges(p, 64, [&](Index begin, Index end, int) {
    Vector scratch;
    std::vector<std::int32_t> outside(p);
    const Vector origin = Vector::Zero(p);
    for (Index j = begin; j < end; ++j) {
      const double* weight = problem.penalty.column(j, scratch);
      const Index n = kernels.outside_box(p, &m(0, j), origin.data(), weight, outside.data());
      const SparseColumn w = column_of(theta, j);
      std::set_union(w.rows, w.rows + w.size, outside.begin(), outside.begin() + n,
                     std::back_inserter(rows[j]));
    }
  });

  Candidates found{Sparse(p, p), {}, {}};
  Index* starts = found.theta.outerIndexPtr();
  for (Index j = 0; j < p; ++j) starts[j + 1] = starts[j] + length(rows[j]);
  found.theta.resizeNonZeros(starts[p]);
  found.gradient.resize(starts[p]);
  found.weight.resize(starts[p]);
  team.for_indices(p, 64, [&](Index j) {
    Sparse::InnerIterator stored(theta, j);
    Index k = starts[j];
    for (Index i : rows[j]) {
      const bool is_stored = stored && stored.row() == i;
      const double value = is_stored ? stored.value() : 0;
      if (is_stored) ++stored;
      found.theta.innerIndexPtr()[k] = i;
      found.theta.valuePtr()[k] = value;
      found.gradient[k] = i == j ? m(i, j) - 1 / value : m(i, j);
      found.weight[k++] = problem.penalty(i, j);
    }
  });
  return found;
}

Standing assess(const Problem& problem, const Candidates& at, Team& team) {
  const Index p = problem.size();
  Vector objective = Vector::Zero(p), largest = Vector::Zero(p), squares = Vector::Zero(p);
  team.for_indices(p, 64, [&](Index j) {
    for (Index k = at.theta.outerIndexPtr()[j]; k < at.theta.outerIndexPtr()[j + 1]; ++k) {
      const Index i = at.theta.innerIndexPtr()[k];
      const double value = at.theta.valuePtr()[k], gradient = at.gradient[k], weight = at.weight[k];
      objective[j] += value * gradient / 2 + weighted_abs(weight, value);
      if (i == j) objective[j] += 0.5 - std::log(value);  // the gradient there holds -1 / value
      largest[j] = std::max(largest[j], problem.residual(i, j, gradient, value, weight));
      squares[j] += std::pow(violation(gradient, value, weight), 2);
    }
  });
  return {objective.sum(), largest.maxCoeff(), std::sqrt(squares.sum()) / at.theta.norm()};
}

}  // namespace covsel::concord
