#include "joint/regression.hpp"

#include <numeric>

#include "common/kernels.hpp"

namespace covsel::joint {
namespace {

constexpr Index kMostSweeps = 2000;  // in one visit; the next one carries on

}  // namespace

Regression::Regression(const Problem& problem, Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      penalty_(problem.pair_penalty()),
      gram_(problem.n_groups()) {
  for (Vector* each : {&own_variance_, &quadratic_, &a_, &b_, &x_})
    each->resize(problem.n_groups());
}

bool Regression::solve(const std::vector<Matrix>& w, Index j, double accuracy, Column& column) {
  gather(w, j, column);
  multiply(column);
  // Sweeps and factorisations get about equal time.
  const Index size = column.theta.size(), patience = 8 + size * size / 400;
  for (Index count = 1; count <= kMostSweeps; ++count) {
    if (count % patience == 0) {
      monitor_.poll();
      while (newton_step(column)) monitor_.poll();
    }
    const double largest_move = sweep(column);
    if (!rescale(column)) return false;
    if (std::max(largest_move, update_diagonal(column)) <= accuracy) break;
  }
  return true;
}

void Regression::gather(const std::vector<Matrix>& w, Index j, const Column& column) {
  const Indices& rows = column.rows;
  const Index n = length(rows);
  for (Matrix* each : {&target_, &units_}) each->resize(n, problem_.n_groups());
  for (Index k = 0; k < problem_.n_groups(); ++k) {
    gram_[k].resize(n, n);
    own_variance_[k] = problem_.s[k](j, j);
    for (Index b = 0; b < n; ++b) {
      for (Index a = b; a < n; ++a) gram_[k](a, b) = gram_[k](b, a) = w[k](rows[a], rows[b]);
      target_(b, k) = problem_.s[k](rows[b], j);
      units_(b, k) = problem_.unit[k][rows[b]] * problem_.unit[k][j];
    }
  }
  order_.resize(n);
  std::iota(order_.begin(), order_.end(), 0);
}

void Regression::multiply(const Column& column) {
  const Index n = length(order_);
  applied_.setZero(n, problem_.n_groups());
  for (Index k = 0; k < problem_.n_groups(); ++k) {
    for (Index b = 0; b < n; ++b)
      kernels.axpy(n, column.theta(b, k), &gram_[k](0, b), &applied_(0, k));
  }
}

// Returns the most that a step changed its own gradient, free of units.
double Regression::sweep(Column& column) {
  const Index n = length(order_), n_groups = problem_.n_groups();
  double largest = 0;
  column.shuffler.shuffle(order_);
  for (Index i : order_) {
    for (Index k = 0; k < n_groups; ++k) {
      const double share = 1 / column.gamma[k];
      a_[k] = gram_[k](i, i) * share;
      b_[k] = a_[k] * column.theta(i, k) - target_(i, k) - applied_(i, k) * share;
    }
    penalty_.minimise(a_, b_, x_);
    for (Index k = 0; k < n_groups; ++k) {
      const double move = x_[k] - std::exchange(column.theta(i, k), x_[k]);
      if (move == 0) continue;
      kernels.axpy(n, move, &gram_[k](0, i), &applied_(0, k));
      largest = std::max(largest, std::abs(move) * a_[k] * units_(i, k));
    }
  }
  return largest;
}

// When a variable is well explained, theta and gamma can only move together. Scaling them all by c
// changes the objective to c * linear - K log c, and keeps every zero and tie.
bool Regression::rescale(Column& column) {
  double linear = penalty_.diagonal_cost(column.gamma);
  for (Index k = 0; k < problem_.n_groups(); ++k) {
    const auto theta = column.theta.col(k);
    quadratic_[k] = theta.dot(applied_.col(k));
    linear += quadratic_[k] / column.gamma[k] + 2 * theta.dot(target_.col(k)) +
              own_variance_[k] * column.gamma[k];
  }
  for (Index i = 0; i < column.theta.rows(); ++i) {
    for (Index k = 0; k < x_.size(); ++k) x_[k] = column.theta(i, k);
    linear += 2 * penalty_.cost(x_);
  }
  if (!(linear > 0)) return false;
  const double factor = static_cast<double>(problem_.n_groups()) / linear;
  column.theta *= factor;
  column.gamma *= factor;
  applied_ *= factor;
  quadratic_ *= factor * factor;
  return true;
}

// Returns the largest relative change.
double Regression::update_diagonal(Column& column) {
  penalty_.minimise_diagonal(quadratic_, own_variance_, x_);
  const double change = (x_.array() / column.gamma.array() - 1).abs().maxCoeff();
  column.gamma = x_;
  return change;
}

}  // namespace covsel::joint
