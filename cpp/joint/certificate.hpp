// The joint graphical lasso's optimality test.
#pragma once

#include "common/solver.hpp"
#include "joint/problem.hpp"

namespace covsel::joint {

// Returns the certificate of any symmetric estimate; all infinite unless each matrix is positive
// definite.
Certificate certify(const Problem& problem, const Estimate& theta, Team& team);

}  // namespace covsel::joint
