// The optimality test that all graphical lasso solvers share.
#pragma once

#include "common/solver.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

// The certificate of any symmetric estimate; all infinite unless it is positive definite.
Certificate certify(const Problem& problem, const Sparse& theta, Team& team);

// The same, for a solver that has the inverse and the determinant at hand.
Certificate certify(const Problem& problem, const Sparse& theta, const Matrix& inverse,
                    double log_det, Team& team);

// For a solver that has to stop early: scales theta's edges down until it is positive definite,
// and certifies that.
Certificate repair_and_certify(const Problem& problem, Sparse& theta, Team& team);

// tr(S theta) + sum Lambda_ij |theta_ij|: the objective without its determinant.
double linear_terms(const Problem& problem, const Sparse& theta);

}  // namespace covsel::glasso
