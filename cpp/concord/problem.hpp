// CONCORD (Khare, Oh and Rajaratnam 2015):
//
//   minimise  -sum log w_ii + tr(W (S + ridge I) W) / 2 + sum_{i != j} Lambda_ij |w_ij|
//
// over symmetric W, called omega in the code. With M = (SW + WS) / 2 + ridge W, the gradient of the
// smooth part is M - diag(1 / w_ii).
#pragma once

#include "common/covariance.hpp"
#include "common/penalty.hpp"

namespace covsel::concord {

struct Problem {
  Problem(const Covariance& covariance, const Penalty& weights, double added_variance)
      : s(covariance),
        penalty(weights),
        ridge(added_variance),
        variance(s.variance().array() + ridge),
        scale(variance.cwiseSqrt()) {}

  Index size() const { return s.size(); }

  // Returns the KKT violation at (i, j), free of the variables' units.
  double residual(Index i, Index j, double gradient, double value, double weight) const {
    return 2 * violation(gradient, value, weight) / (scale[i] + scale[j]);
  }

  // Returns the optimum among estimates with no edge.
  Sparse empty_graph() const { return sparse_diagonal(scale.cwiseInverse()); }

  const Covariance& s;
  const Penalty& penalty;  // zero on the diagonal
  const double ridge;
  const Vector variance, scale;  // the diagonal of S + ridge I, and its square root
};

// Returns the positive root of a x^2 + b x = 1: the minimiser of -log x + a x^2 / 2 + b x.
inline double diagonal_minimiser(double a, double b) {
  const double root = std::sqrt(b * b + 4 * a);
  return b > 0 ? 2 / (root + b) : (root - b) / (2 * a);
}

}  // namespace covsel::concord
