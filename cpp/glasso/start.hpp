// Starting points for the methods that work on the dual.
#pragma once

#include "common/team.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

// Returns a positive definite W in the box, as near to the inverse of `init` as a straight line
// allows. `init` is positive definite, or null. Throws Singular if the box holds no such W.
Matrix feasible_covariance(const Problem& problem, const Sparse* init, Team& team);

// Returns the same, from any positive definite `anchor` in place of that inverse, or an empty one.
Matrix feasible_covariance(const Problem& problem, Matrix anchor, Team& team);

// Throws Singular if the problem has no optimum.
void require_optimum(const Problem& problem, Team& team);

}  // namespace covsel::glasso
