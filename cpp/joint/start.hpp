// Where the ascent on the dual begins.
#pragma once

#include "common/team.hpp"
#include "joint/problem.hpp"

namespace covsel::joint {

// Makes `w` positive definite and feasible, on the segment from S to the inverse of `guess`, or to
// S's diagonal. Returns how far along that it is.
double feasible_start(const Problem& problem, const Estimate* guess, std::vector<Matrix>& w,
                      Team& team);

}  // namespace covsel::joint
