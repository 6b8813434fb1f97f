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

Standing assess(const Problem& problem, const Sparse& omega, const Matrix& m, Team& team) {
  const Index p = problem.size();
  Vector largest(p), squares(p);
  team.for_ranges(p, 64, [&](Index begin, Index end, int) {
    Vector scratch;
    std::vector<std::int32_t> outside(p);
    const Vector origin = Vector::Zero(p);
    for (Index j = begin; j < end; ++j) {
      const double* weight = problem.penalty.column(j, scratch);
      const SparseColumn w = column_of(omega, j);
      largest[j] = squares[j] = 0;
      const auto count = [&](Index i, double value) {
        const double gradient = i == j ? m(i, j) - 1 / value : m(i, j);
        largest[j] = std::max(largest[j], problem.residual(i, j, gradient, value, weight[i]));
        squares[j] += std::pow(violation(gradient, value, weight[i]), 2);
      };
      for (Index k = 0; k < w.size; ++k) count(w.rows[k], w.values[k]);
      const Index n = kernels.outside_box(p, &m(0, j), origin.data(), weight, outside.data());
      for (Index k = 0, stored = 0; k < n; ++k) {
        while (stored < w.size && w.rows[stored] < outside[k]) ++stored;
        if (stored == w.size || w.rows[stored] != outside[k]) count(outside[k], 0);
      }
    }
  });
  const double objective = -Vector(omega.diagonal()).array().log().sum() +
                           omega.cwiseProduct(m).sum() / 2 + problem.penalty.cost(omega);
  return {objective, largest.maxCoeff(), std::sqrt(squares.sum()) / omega.norm()};
}

}  // namespace covsel::concord
