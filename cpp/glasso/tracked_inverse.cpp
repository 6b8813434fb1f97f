#include "glasso/tracked_inverse.hpp"

#include "common/dense.hpp"
#include "common/kernels.hpp"

namespace covsel::glasso {

double TrackedInverse::reset(const Matrix& x) {
  Matrix factor = x;
  if (!cholesky(factor, team_)) return std::nan("");
  base_ = cholesky_inverse(factor, team_);
  diagonal_ = base_.diagonal();
  left_.resize(x.rows(), kPending);
  right_.resize(x.rows(), kPending);
  n_pending_ = 0;
  return cholesky_log_det(factor);
}

const Vector& TrackedInverse::select_column(Index j) {
  j_ = j;
  column_.setZero(base_.rows());
  blas::gemv('N', left_.leftCols(n_pending_), right_.row(j).head(n_pending_).transpose(), column_);
  column_ += base_.col(j);
  return column_;
}

TrackedInverse::Line TrackedInverse::line_along(const Vector& direction) {
  const Index p = base_.rows();
  Vector d = direction;
  d[j_] = 0;
  Indices rows;
  std::vector<double> values;
  for (Index i = 0; i < p; ++i) {
    if (d[i] == 0) continue;
    rows.push_back(i);
    values.push_back(d[i]);
  }
  solved_.resize(p);
  team_.for_ranges(p, std::max<Index>(128, p / team_.size() + 1), [&](Index begin, Index end, int) {
    kernels.combine(end - begin, &base_(begin, 0), p, length(rows), rows.data(), values.data(),
                    &solved_[begin]);
  });
  Vector coordinates(n_pending_), correction = Vector::Zero(p);
  blas::gemv('T', right_.leftCols(n_pending_), d, coordinates);
  blas::gemv('N', left_.leftCols(n_pending_), coordinates, correction);

  const double overlap = column_.dot(d) / column_[j_];  // -u' V^-1 d
  solved_ += correction - overlap * column_;
  solved_[j_] = 0;
  return line_ = {d.dot(solved_), -overlap - direction[j_] / 2, 1 / column_[j_]};
}

// Y = V^-1 + z z' / schur with z = (-V^-1 u, 1), both before the step and after it.
void TrackedInverse::advance(double t) {
  const double schur = line_.a3 - t * (line_.a1 * t + 2 * line_.a2);
  const auto add_square = [&](const Vector& z, double weight) {
    left_.col(n_pending_) = z;
    right_.col(n_pending_++) = weight * z;
    diagonal_ += weight * z.cwiseAbs2();
  };
  const Vector z = column_ / column_[j_];
  add_square(z, -1 / line_.a3);
  add_square(z - t * solved_, 1 / schur);
  if (n_pending_ < kPending) return;
  team_.for_ranges(base_.cols(), 256, [&](Index begin, Index end, int) {
    blas::gemm('N', 'T', 1, left_, right_.middleRows(begin, end - begin), 1,
               base_.middleCols(begin, end - begin));
  });
  n_pending_ = 0;
}

}  // namespace covsel::glasso
