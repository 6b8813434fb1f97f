// Solves CONCORD on a working set, by whichever of three methods suits it.
//
// Coordinate descent is the fastest on all but degenerate problems. If it crawls, the splitting
// method takes over, until it has cost about as much as the exact method would; and then that does.
#pragma once

#include "concord/proximal_point.hpp"
#include "concord/solvers.hpp"
#include "concord/splitting.hpp"
#include "concord/subproblem.hpp"

namespace covsel::concord {

class InnerSolver {
 public:
  InnerSolver(const Problem& problem, const Settings& settings, Team& team)
      : problem_(problem), settings_(settings), team_(team) {}

  // Returns about the residual that it reached on the working set.
  double solve(Subproblem& subproblem, double tol);

  // Returns whether all pairs should join the working set. The exact method pays for the support
  // alone, so in a small problem it may as well see all.
  bool wants_every_pair() const { return method_ == Method::kExact && problem_.size() <= 100; }

  double sweeps() const { return sweeps_ + static_cast<double>(splitting_.iterations); }
  double newton_steps() const { return static_cast<double>(exact_.steps); }

 private:
  enum class Method { kDescent, kSplitting, kExact };

  double descend(Subproblem& subproblem, double tol);
  bool exact_method_is_due(Subproblem& subproblem);
  double split(Subproblem& subproblem, double tol);
  double solve_exactly(Subproblem& subproblem, double tol);
  double polish(Subproblem& subproblem, double tol);

  const Problem& problem_;
  const Settings& settings_;
  Team& team_;
  Method method_ = Method::kDescent;
  Splitting::Progress splitting_;
  ProximalPoint::Progress exact_;
  double sweeps_ = 0;
  double spent_ = 0, next_review_ = 0;  // in dense floating-point operations
};

}  // namespace covsel::concord
