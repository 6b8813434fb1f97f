// Newton's method on the entries of W that are inside the box.
//
// A nearly complete graph leaves few of them. Between duplicate variables they are tied together so
// closely that sweeps, which move one column at a time, take hundreds of rounds to settle them.
#pragma once

#include "common/team.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

// Returns whether `theta` has so few zeros that a step costs no more than a few sweeps.
bool has_few_free_entries(const Sparse& theta);

// Raises log det W by moving the entries at which `theta` is zero, within the box.
void settle_free_entries(const Problem& problem, const Sparse& theta, Matrix& w, Team& team);

}  // namespace covsel::glasso
