// Dense products and factorisations, split into BLAS calls that the team shares.
#pragma once

#include "common/blas.hpp"
#include "common/team.hpp"

namespace covsel {

// Returns x' x, exactly symmetric.
Matrix gram_matrix(blas::In x, Team& team);

// Copies the lower triangle into the upper one.
void mirror_lower(blas::Out a, Team& team);

// Overwrites the lower triangle with its Cholesky factor; false unless a is positive definite.
bool cholesky(Matrix& a, Team& team);

// Returns (l l')^-1 from the lower triangle of l, exactly symmetric.
Matrix cholesky_inverse(const Matrix& l, Team& team);

inline double cholesky_log_det(const Matrix& l) { return 2 * l.diagonal().array().log().sum(); }

}  // namespace covsel
