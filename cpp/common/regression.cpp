#include "common/regression.hpp"

namespace covsel {
namespace {

constexpr double kDetermined = 1e-10;  // the share of a variance that counts as nothing

// Cholesky in place on the lower triangle. A column with no pivot left becomes zero.
void factor_semidefinite(Matrix& gram) {
  const Index size = gram.rows();
  for (Index k = 0; k < size; ++k) {
    auto column = gram.col(k).tail(size - k);
    const double variance = column[0];
    Index earlier = 0;
    for (; earlier + 4 <= k; earlier += 4) {  // these are too short to repay a kernel's call
      const auto term = [&](Index e) {
        return gram(k, earlier + e) * gram.col(earlier + e).tail(size - k);
      };
      column -= (term(0) + term(1)) + (term(2) + term(3));
    }
    for (; earlier < k; ++earlier) column -= gram(k, earlier) * gram.col(earlier).tail(size - k);
    column *= column[0] > kDetermined * variance ? 1 / std::sqrt(column[0]) : 0.0;
  }
}

void regress(const Covariance& s, const Sparse& estimate, Index i, const Neighbourhood& known,
             Regressions& result) {
  const SparseColumn w = column_of(estimate, i);
  const Index last = w.size - 1, own_slot = std::lower_bound(w.rows, w.rows + w.size, i) - w.rows;
  // The variable itself goes last, so the factor's last pivot is its residual deviation.
  const auto slot = [&](Index a) { return a == last ? own_slot : a + (a >= own_slot); };

  const Matrix gram = known.block(s, w);
  Matrix l(w.size, w.size);
  double quadratic = 0, own = 0;
  for (Index b = 0; b <= last; ++b) {
    for (Index a = b; a <= last; ++a) {
      l(a, b) = gram(slot(a), slot(b));
      quadratic += (a == b ? 1 : 2) * w.values[slot(a)] * l(a, b) * w.values[slot(b)];
    }
    own += l(last, b) * w.values[slot(b)];
  }
  result.quadratic[i] = quadratic;
  result.own[i] = own;

  factor_semidefinite(l);
  result.unexplained[i] = std::max(l(last, last) * l(last, last), kDetermined * s.variance()[i]);
  // Column k of the inverse factor gives coefficient k, and its variance.
  Vector x(last);
  for (Index k = 0; k < last; ++k) {
    if (l(k, k) == 0) continue;
    x.setZero();
    x[k] = 1;
    double coefficient = 0;
    for (Index a = k; a < last; ++a) {
      x[a] = l(a, a) == 0 ? 0 : x[a] / l(a, a);
      kernels.axpy(last - a - 1, -x[a], &l(a + 1, a), x.data() + a + 1);
      coefficient += x[a] * l(last, a);
    }
    const Index at = estimate.outerIndexPtr()[i] + slot(k);
    result.coefficients[at] = coefficient;
    result.losses[at] = coefficient * coefficient / (x.squaredNorm() * result.unexplained[i]);
  }
}

// The pair goes last, so the factor's last two rows are its residuals in an orthonormal basis.
Eigen::Vector4d correlate_residuals(const Covariance& s, const SparseColumn& of_i,
                                    const SparseColumn& of_j, Index i, Index j, Indices& members,
                                    Matrix& l) {
  members.clear();
  std::set_union(of_i.rows, of_i.rows + of_i.size, of_j.rows, of_j.rows + of_j.size,
                 std::back_inserter(members));
  members.erase(
      std::remove_if(members.begin(), members.end(), [&](Index k) { return k == i || k == j; }),
      members.end());
  const Index given = length(members);
  members.insert(members.end(), {i, j});
  l.resize(given + 2, given + 2);
  for (Index b = 0; b < l.cols(); ++b) {
    l(b, b) = s.variance()[members[b]];
    for (Index a = b + 1; a < l.rows(); ++a) l(a, b) = s(members[a], members[b]);
  }
  factor_semidefinite(l);
  const double along = l(given + 1, given), across = l(given + 1, given + 1);
  const double squared = along * along + across * across;
  const bool defined = l(given, given) > 0 && squared > kDetermined * s.variance()[j];
  return {defined ? along / std::sqrt(squared) : std::nan(""), l(given, given) * l(given, given),
          squared, static_cast<double>((l.diagonal().head(given).array() > 0).count())};
}

}  // namespace

Regressions regress_on_neighbours(const Covariance& s, const Sparse& estimate,
                                  const Neighbourhoods& known, Team& team) {
  const Index p = s.size();
  Regressions result{Vector::Zero(estimate.nonZeros()), Vector::Zero(estimate.nonZeros()),
                     Vector(p), Vector(p), Vector(p)};
  const Neighbourhood none;
  team.for_indices(
      p, 32, [&](Index i) { regress(s, estimate, i, known.empty() ? none : known[i], result); });
  return result;
}

Matrix partial_correlations(const Covariance& s, const Sparse& neighbours, bool of_both,
                            const Index* first, const Index* second, Index count, Team& team) {
  Matrix result(4, count);
  team.for_ranges(count, 128, [&](Index begin, Index end, int) {
    Indices members;
    Matrix factor;
    for (Index k = begin; k < end; ++k) {
      const Index i = first[k], j = second[k];
      result.col(k) =
          correlate_residuals(s, column_of(neighbours, i), column_of(neighbours, of_both ? j : i),
                              i, j, members, factor);
    }
  });
  return result;
}

}  // namespace covsel
