// The joint graphical lasso: screen it into components, and ascend on each until it is certified.
#pragma once

#include "common/covariance.hpp"
#include "common/solver.hpp"
#include "joint/problem.hpp"

namespace covsel::joint {

struct Solution {
  Estimate precisions;
  Certificate certificate;
  Index n_iter = 0;
};

// Returns the connected components. The optimum links no two of these. A pair needs no link if
// S_.ij is a subgradient at zero.
std::vector<Indices> find_components(const std::vector<Covariance>& s, const Weights& weights,
                                     Team& team);

// Solves the joint graphical lasso. `init` is null, or has a positive diagonal.
Solution solve(const std::vector<Covariance>& s, const Weights& weights, const Estimate* init,
               const Options& options, Team& team);

}  // namespace covsel::joint
