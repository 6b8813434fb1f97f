#include "glasso/factor.hpp"

#include "common/dense.hpp"
#include "common/kernels.hpp"
#include "common/memory.hpp"

namespace covsel::glasso {

Factor::Factor(const Sparse& theta, Team& team) : team_(team) {
  if (try_sparse(theta)) return;
  sparse_.reset();
  const Index p = theta.cols();
  dense_ = large_matrix(p, p);
  team.for_indices(p, 128, [&](Index j) { dense_.col(j) = theta.col(j); });
  positive_definite_ = cholesky(dense_, team);
}

// The limits are where the sparse route, which has no level-3 BLAS, stops being the faster one.
bool Factor::try_sparse(const Sparse& theta) {
  const double p = static_cast<double>(theta.cols());
  if (p < 200 || static_cast<double>(theta.nonZeros()) > p * p / 80) return false;
  sparse_ = std::make_unique<SparseCholesky>();
  sparse_->analyzePattern(theta);
  double entries = 0, work = 0;
  for (Index count : sparse_->column_counts()) {
    entries += static_cast<double>(count);
    work += static_cast<double>(count * count);
  }
  if (entries > p * p / 25 || work > std::min(p * p * p / 100, 5e8)) return false;
  sparse_->factorize(theta);
  positive_definite_ = sparse_->info() == Eigen::Success && std::isfinite(log_det());
  return true;
}

double Factor::log_det() const {
  return sparse_ ? 2 * Vector(sparse_->lower().diagonal()).array().log().sum()
                 : cholesky_log_det(dense_);
}

Matrix Factor::inverse() const {
  return sparse_ ? sparse_inverse() : cholesky_inverse(dense_, team_);
}

// Solves L L' X = I for a panel of columns at a time. The panel is held transposed, so that each
// step of the substitutions is a vector operation.
Matrix Factor::sparse_inverse() const {
  constexpr Index kWidth = 32;
  const Sparse& l = sparse_->lower();
  const Index p = l.cols();
  const auto& position = sparse_->permutationP().indices();
  const auto below_diagonal = [&](Index k) {
    const SparseColumn column = column_of(l, k);
    return SparseColumn{column.size - 1, column.rows + 1, column.values + 1};
  };

  Matrix inverse = large_matrix(p, p);
  std::vector<Matrix> panels(team_.size());
  team_.for_ranges(p, kWidth, [&](Index begin, Index end, int thread) {
    panels[thread].setZero(kWidth, p);
    Eigen::Map<Eigen::Matrix<double, kWidth, Eigen::Dynamic>> x(panels[thread].data(), kWidth, p);
    std::vector<char> reached(p, false);
    for (Index j = begin; j < end; ++j) {
      x(j - begin, position[j]) = 1;
      reached[position[j]] = true;
    }
    for (Index k = 0; k < p; ++k) {
      if (!reached[k]) continue;
      x.col(k) *= 1 / column_of(l, k).values[0];
      const SparseColumn below = below_diagonal(k);
      for (Index e = 0; e < below.size; ++e) {
        kernels.axpy(kWidth, -below.values[e], &x(0, k), &x(0, below.rows[e]));
        reached[below.rows[e]] = true;
      }
    }
    Eigen::Matrix<double, kWidth, 1> sum;
    for (Index k = p - 1; k >= 0; --k) {
      const Index starts[] = {l.outerIndexPtr()[k] + 1, l.outerIndexPtr()[k + 1]};
      kernels.panel_product(x.data(), 1, starts, l.innerIndexPtr(), l.valuePtr(), sum.data(), 0);
      // Along a long chain the entries decay without end, and subnormal numbers are very slow.
      const auto solved = ((x.col(k) - sum) * (1 / column_of(l, k).values[0])).array();
      x.col(k) = (solved + 1e-250) - 1e-250;
    }
    for (Index i = 0; i < p; ++i) {
      inverse.col(i).segment(begin, end - begin) = x.col(position[i]).head(end - begin);
    }
  });
  return inverse;
}

}  // namespace covsel::glasso
