// What the proximal Newton methods of both models share.
#pragma once

#include "common/types.hpp"

namespace covsel {

// Returns how accurately to solve the quadratic model at a point with this residual. An error that
// shrinks faster than the residual keeps the convergence superlinear.
inline double newton_accuracy(double residual, double tol) {
  const double share = std::min(0.3, 3 * std::sqrt(residual));
  return std::max({share * std::min(residual, 1.0), tol / 4, 8 * kEpsilon});
}

// Returns the first of 1, 1/2, 1/4, ... at which objective_at(step) falls from `objective` by a
// share of `predicted`, or 0 if there is none. It allows for rounding in an objective of `size`
// variables.
template <class Objective>
double armijo(double objective, double predicted, Index size, Objective&& objective_at) {
  constexpr double kSufficientShare = 1e-3;
  const double rounding = 64 * kEpsilon * (std::abs(objective) + static_cast<double>(size));
  for (double step = 1; step > 1e-12; step /= 2) {
    if (objective_at(step) <= objective + kSufficientShare * step * predicted + rounding)
      return step;
  }
  return 0;
}

}  // namespace covsel
