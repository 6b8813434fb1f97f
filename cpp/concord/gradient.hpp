// The dense gradient, for the methods of Oh et al. (2014) that work on all pairs at once.
#pragma once

#include "common/team.hpp"
#include "concord/problem.hpp"

namespace covsel::concord {

// Sets m = (S omega + omega S) / 2 + ridge omega: the gradient without its term -diag(1 /
// omega_ii). S is stored.
void quadratic_gradient(const Problem& problem, const Sparse& omega, Matrix& m, Team& team);

// The entries that a step from Theta can leave nonzero, whatever its length. All others meet the
// optimality conditions.
struct Candidates {
  Sparse theta;  // with explicit zeros
  Vector gradient, weight;
};

// Finds the entries that a step may move. `m` is the quadratic gradient at `theta`.
Candidates find_candidates(const Problem& problem, const Sparse& theta, const Matrix& m,
                           Team& team);

struct Standing {
  double objective;
  double residual;              // the KKT residual
  double relative_subgradient;  // the paper's criterion: |smallest subgradient|_F / |omega|_F
};

Standing assess(const Problem& problem, const Candidates& at, Team& team);

}  // namespace covsel::concord
