// Bounds on the eigenvalues of the estimate (Lu 2007).
#pragma once

#include "common/solver.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

struct Bounds {
  double low = 0, high = kInfinity;

  bool any() const { return low > 0 || high < kInfinity; }
  double clamp(double x) const { return std::clamp(x, low, high); }

  // Returns the least objective within the bounds among estimates with no edge.
  double empty_graph_objective(const Problem& problem) const {
    double sum = 0;
    for (double variance : problem.variance) {
      sum += variance * clamp(1 / variance) - std::log(clamp(1 / variance));
    }
    return sum;
  }
};

// Returns finite bounds that leave the optimum under `given` unchanged. Throws Singular if there is
// none.
Bounds enclosing_bounds(const Problem& problem, Bounds given, Team& team);

// Scales and shifts theta, which keeps its zeros, until its eigenvalues lie within the bounds.
// The gap in its certificate is measured from `lower_bound`, a value of the dual.
Certificate confine_and_certify(const Problem& problem, Sparse& theta, Bounds bounds,
                                double lower_bound, Team& team);

}  // namespace covsel::glasso
