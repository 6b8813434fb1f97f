// The graphical lasso solvers, and the one way in to them.
#pragma once

#include "common/covariance.hpp"
#include "common/solver.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

struct Settings : Options {};

// Solves one component. `init` is null, or positive definite with a finite objective.
using Solver = Result(const Problem& problem, const Sparse* init, const Settings& settings,
                      Team& team);

Solver bcd;

// Screens, solves each component and joins the results. `init` is any symmetric matrix, or null.
// Throws Singular if there is no optimum, and TooLarge if a component does not fit in memory.
Result solve(const std::string& solver, const Covariance& s, const Penalty& penalty,
             const Sparse* init, const Settings& settings, Team& team);

}  // namespace covsel::glasso
