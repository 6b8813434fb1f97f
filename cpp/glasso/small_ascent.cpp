#include "glasso/small_ascent.hpp"

#include "common/kernels.hpp"

namespace covsel::glasso {

SmallAscent::SmallAscent(const Problem& problem, const Matrix& w, const Sparse* guess)
    : problem_(problem),
      w_(Matrix::Zero(round_up(w.rows(), 8), w.cols())),
      b_(guess ? Matrix(*guess) : Matrix(problem.variance.cwiseInverse().asDiagonal())),
      weights_(w.rows(), w.cols()),
      step_(problem.variance.cwiseInverse()),
      unexplained_(b_.diagonal().cwiseInverse()),
      last_motion_(Vector::Constant(w.cols(), kInfinity)) {
  const Index p = problem.size();
  adopt_covariance(w);
  Vector scratch;
  for (Index j = 0; j < p; ++j) {
    std::copy_n(problem.penalty.column(j, scratch), p, &weights_(0, j));
    b_.col(j) *= -unexplained_[j];
    b_(j, j) = 0;
    weights_(j, j) = kInfinity;  // which keeps a variable out of its own regression
  }
}

// Coordinate descent on column j's lasso. Leaves W b in `product`.
bool SmallAscent::regress(Index j, double tol, double* product) {
  constexpr int kMostPasses = 60;
  const Index p = problem_.size(), height = w_.rows();
  const double *s = problem_.s.col(j).data(), *weight = &weights_(0, j);
  const double* unit = problem_.inverse_scale.data();
  double* b = &b_(0, j);
  Index rows[kLargest], count = 0;
  double values[kLargest];
  for (Index k = 0; k < p; ++k) {
    rows[count] = k;
    values[count] = b[k];
    count += b[k] != 0;
  }
  kernels.combine(height, w_.data(), height, count, rows, values, product);

  for (int pass = 0; pass < kMostPasses; ++pass) {
    count = 0;
    double worst = 0;
    for (Index k = 0; k < p; ++k) {
      const double gradient = product[k] - s[k], excess = std::abs(gradient) - weight[k];
      const double on_support = std::abs(gradient + std::copysign(weight[k], b[k]));
      const double amount = (b[k] != 0 ? on_support : excess) * unit[k];
      worst = std::max(worst, amount);
      rows[count] = k;
      count += amount > 0;
    }
    if (worst * unit[j] <= tol) return true;
    for (Index at = 0; at < count; ++at) {
      const Index k = rows[at];
      const double value =
          soft_threshold(b[k] - step_[k] * (product[k] - s[k]), step_[k] * weight[k]);
      kernels.axpy(height, value - b[k], &w_(0, k), product);
      b[k] = value;
    }
  }
  return false;
}

Outcome SmallAscent::sweep(const Pace& pace) {
  const Index p = problem_.size();
  precision_diagonal_ = unexplained_.cwiseInverse();
  const double* unit = problem_.inverse_scale.data();
  alignas(64) double product[kLargest], column[kLargest];
  Outcome total;
  for (Index j = 0; j < p; ++j) {
    const double variance = problem_.variance[j];
    const double tol = std::max(pace.accuracy * unexplained_[j] / variance, 4 * kEpsilon);
    const bool solved = regress(j, tol, product);
    unexplained_[j] = variance - kernels.dot(p, &b_(0, j), product);
    total.broke_down = !solved || !(unexplained_[j] > pace.floor * variance);
    if (total.broke_down) break;

    double sizes[2];
    product[j] = variance;
    kernels.extrapolate(p, product, &w_(0, j), unit, precision_diagonal_.data(),
                        pace.extra(last_motion_[j]), problem_.s.col(j).data(), &weights_(0, j),
                        column, sizes);
    for (Index k = 0; k < p; ++k) w_(k, j) = w_(j, k) = b_(k, j) != 0 ? product[k] : column[k];
    const double share = unexplained_[j] / variance;
    last_motion_[j] = sizes[1] / unexplained_[j];
    total.include({sizes[0] * unit[j] / share, last_motion_[j], share});
  }
  return total;
}

Sparse SmallAscent::precision() const {
  Matrix half = b_ * (-0.5 / unexplained_.array()).matrix().asDiagonal();
  half.diagonal() = 0.5 / unexplained_.array();
  return (half + half.transpose()).sparseView();
}

}  // namespace covsel::glasso
