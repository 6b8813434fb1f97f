#include "glasso/lasso.hpp"

#include <numeric>

#include "common/blas.hpp"
#include "common/kernels.hpp"

namespace covsel::glasso {

void Lasso::resize(Index size) {
  size_ = size;
  stride_ = round_up(size, 8);
  if (gram_.size() < stride_ * size) gram_.resize(2 * stride_ * size);
  if (gradient_.size() < stride_) gradient_.resize(2 * stride_);
  for (Index k = 0; k < size; ++k) std::fill(gram_column(k) + size, gram_column(k) + stride_, 0.0);
  for (std::vector<double>* member : {&target, &weight, &unit, &b, &step_}) member->resize(size);
  order_.resize(size);
  std::iota(order_.begin(), order_.end(), 0);
}

void Lasso::refresh_gradient() {
  gradient_.head(stride_).setZero();
  for (Index k = 0; k < size_; ++k) {
    if (b[k] != 0) kernels.axpy(stride_, b[k], gram_column(k), gradient_.data());
  }
  for (Index k = 0; k < size_; ++k) gradient_[k] -= target[k];
}

// One pass of coordinate descent. Returns the largest violation that it leaves.
double Lasso::sweep(Shuffler& shuffler) {
  shuffler.shuffle(order_);
  for (Index k : order_) {
    const double value = soft_threshold(b[k] - step_[k] * gradient_[k], step_[k] * weight[k]);
    if (value == b[k]) continue;
    kernels.axpy(stride_, value - b[k], gram_column(k), gradient_.data());
    b[k] = value;
  }
  double worst = 0;
  for (Index k = 0; k < size_; ++k) {
    worst = std::max(worst, unit[k] * violation(gradient_[k], b[k], weight[k]));
  }
  return worst;
}

// Minimises with the signs held: a Cholesky step, cut short where a coefficient reaches zero, and
// then again without that coefficient.
bool Lasso::solve_on_support(Monitor& monitor) {
  const Eigen::Map<const Matrix> gram(gram_.data(), stride_, size_);
  Indices support;
  for (Index k = 0; k < size_; ++k) {
    if (b[k] != 0) support.push_back(k);
  }
  while (!support.empty()) {
    monitor.poll();
    Matrix factor = gram(support, support);
    if (!blas::potrf(factor)) return false;
    Vector direction(length(support));
    for (Index a = 0; a < length(support); ++a) {
      const Index k = support[a];
      direction[a] = -gradient_[k] - std::copysign(weight[k], b[k]);
    }
    blas::potrs(factor, direction);

    double distance = 1;
    Index blocker = -1;
    for (Index a = 0; a < length(support); ++a) {
      const double to_zero = -b[support[a]] / direction[a];
      if (weight[support[a]] > 0 && to_zero >= 0 && to_zero < distance) {
        distance = to_zero;
        blocker = a;
      }
    }
    for (Index a = 0; a < length(support); ++a) b[support[a]] += distance * direction[a];
    if (blocker >= 0) {
      b[support[blocker]] = 0;
      support.erase(support.begin() + blocker);
    }
    refresh_gradient();
    if (blocker < 0) break;
  }
  return true;
}

bool Lasso::solve(double tol, Shuffler& shuffler, Monitor& monitor) {
  constexpr int kMostLassoRounds = 40;
  const Index sweeps_per_round = 10 + size_ / 4;  // about the cost of one Cholesky step
  for (Index k = 0; k < size_; ++k) step_[k] = 1 / gram_column(k)[k];
  refresh_gradient();
  for (int round = 0; round < kMostLassoRounds; ++round) {
    for (Index k = 0; k < (round == 0 ? sweeps_per_round : 2); ++k) {
      if (sweep(shuffler) <= tol) return true;
    }
    if (!solve_on_support(monitor)) return false;
  }
  return true;
}

}  // namespace covsel::glasso
