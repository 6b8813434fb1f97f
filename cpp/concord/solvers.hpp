// The CONCORD solvers, and the one way in to them.
#pragma once

#include "common/solver.hpp"
#include "concord/optimality.hpp"

namespace covsel::concord {

// The first trial step of ista and fista.
enum class Step { kConstant, kPrevious, kBarzilaiBorwein };

struct Settings : Options {
  Step step = Step::kConstant;
  Scanner scanner;  // if set, working_set has its scans done by this
  Memo* memo =
      nullptr;  // if set, working_set finds there the scans of earlier fits, and leaves its own
  // If set, the result needs no certificate. A fit on a path then ends once it has solved for the
  // violators that it saw, and another fit may be a sketch.
  bool rough = false;
};

// `start` has a finite objective.
using Solver = Result(const Problem& problem, const Sparse& start, const Settings& settings,
                      Team& team);

Solver working_set, coordinate, pnopt;
Solver ista, fista;  // these need S stored

// Its result has no certificate, and `converged` says only that it settled.
Solver sketch;
bool can_sketch(const Problem& problem);

// Solves the problem with the named solver. `init` is any symmetric matrix, or null. Throws
// Singular if the problem has no optimum.
Result solve(const std::string& solver, const Problem& problem, const Sparse* init,
             const Settings& settings, Team& team);

// Throws Singular if the pairs with no penalty let the objective fall without bound.
void require_optimum(const Problem& problem, const Settings& settings, Team& team);

}  // namespace covsel::concord
