// The graphical lasso solvers, and the one way in to them.
#pragma once

#include "common/covariance.hpp"
#include "common/solver.hpp"
#include "glasso/spectrum.hpp"

namespace covsel::glasso {

// Connected components to solve, largest first.
struct Parts {
  const std::vector<Indices>& components;
  const Sparse* init;       // among all the variables, or null
  double gap_per_variable;  // under bounds, sets each one's gap_allowed
};

// Solves components elsewhere, through solve_parts().
using Delegate = std::function<std::vector<Result>(const Parts&)>;

struct Settings : Options {
  Bounds bounds;           // only smacs and vsmacs honour them
  double gap_allowed = 0;  // under bounds, an absolute gap to reach in place of the relative one

  // If set, bcd finds here the W that came with `init`, or an empty matrix, and leaves its own.
  Matrix* covariance = nullptr;

  // For reproducing the papers, which solve the whole matrix and stop on their own criterion.
  bool screen = true;
  double stop_at_own_gap = -kInfinity;

  Delegate delegate;  // if set, solve() finds and joins the components, and this solves them

  // Returns whether a fit under bounds has converged.
  bool gap_is_small(const Certificate& certificate) const {
    const double relative = tol * std::max(1.0, std::abs(certificate.objective));
    return certificate.gap < kInfinity &&
           certificate.gap <= (gap_allowed > 0 ? gap_allowed : relative);
  }
};

// Solves one component. `init` is null, or positive definite with a finite objective.
using Solver = Result(const Problem& problem, const Sparse* init, const Settings& settings,
                      Team& team);

Solver bcd, quic, bcgd, bcgd_primal, smacs, vsmacs;

// The components' W from one fit of a path, which spares the next an inversion of its start.
struct Memo {
  std::vector<Indices> members;
  std::vector<Matrix> blocks;
};

// Screens, solves each component and joins the results. `init` is any symmetric matrix, or null.
// `memo` is null, or empty, or as the fit that gave `init` left it.
// Throws Singular if there is no optimum, and TooLarge if a component does not fit in memory.
Result solve(const std::string& solver, const Covariance& s, const Penalty& penalty,
             const Sparse* init, const Settings& settings, Memo* memo, Team& team);

// Does the step of solve() between screening and joining: one result for each component.
std::vector<Result> solve_parts(const std::string& solver, const Covariance& s,
                                const Penalty& penalty, const Parts& parts,
                                const Settings& settings, Team& team);

}  // namespace covsel::glasso
