// One column's problem in the ascent on the dual. With V_k as W_k on some of the other variables:
//
//   minimise  sum_k (theta_k' V_k theta_k / gamma_k + 2 s_k' theta_k + S_kjj gamma_k - log gamma_k)
//             + 2 sum_i P(theta_.i) + the diagonal's penalty.
//
// theta_k is the column of Theta_k, and gamma_k its diagonal entry. It is convex in both together.
// Coordinate descent takes one pair in all the groups at once, which is what ties need.
// Where it is slow, Newton's method takes over on the present zeros and ties (newton.cpp).
#pragma once

#include "common/monitor.hpp"
#include "common/shuffle.hpp"
#include "joint/problem.hpp"

namespace covsel::joint {

struct Column {
  Indices rows;
  Matrix theta;  // a row for each of `rows`, and a column for each group
  Vector gamma;
  double last_motion = kInfinity;
  Shuffler shuffler{0};
};

class Regression {
 public:
  Regression(const Problem& problem, Monitor& monitor);

  // Improves column j until no violation on its rows exceeds `accuracy`. False if there is no
  // minimum, which happens only while W is outside the dual's domain.
  bool solve(const std::vector<Matrix>& w, Index j, double accuracy, Column& column);

  // Returns the diagonal entry of W_k that goes with the last solution. It keeps W_k positive
  // definite.
  double variance(Index k, const Column& column) const {
    return (1 + quadratic_[k] / column.gamma[k]) / column.gamma[k];
  }

 private:
  void gather(const std::vector<Matrix>& w, Index j, const Column& column);
  double sweep(Column& column);
  bool rescale(Column& column);
  double update_diagonal(Column& column);
  void multiply(const Column& column);

  bool newton_step(Column& column);
  Matrix newton_direction(const Column& column, const Matrix& point);
  double objective(const Matrix& point);

  const Problem& problem_;
  Monitor& monitor_;
  PairPenalty penalty_;
  Indices order_;
  std::vector<Matrix> gram_;
  Matrix target_, units_, applied_;  // shaped like theta: s, the pairs' units, and V theta
  Vector own_variance_, quadratic_;  // S_kjj, and theta_k' V_k theta_k
  Vector a_, b_, x_;
};

}  // namespace covsel::joint
