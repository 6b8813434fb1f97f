// The best new column j of every W_k.
//
// The column is regressed on a few rows of its own (regression.hpp), which makes it
// -W_k theta_k / gamma_k. Rows where that breaks the dual's constraint join the regression.
#pragma once

#include "glasso/ascent.hpp"
#include "joint/regression.hpp"

namespace covsel::joint {

struct Proposal {
  Matrix w;  // a column for each group
  glasso::Outcome outcome;
};

class Proposer {
 public:
  Proposer(const Problem& problem, const std::vector<Matrix>& w, Monitor& monitor);

  // Proposes a new column j for every group. `diagonals` has a column for each Theta_k, and weighs
  // the moves.
  void propose(Index j, const glasso::Pace& pace, const Matrix& diagonals, Column& column,
               Proposal& proposal);

  // Returns how far entry i of a proposal for column j is outside the constraint, free of units.
  double violation(Index i, Index j, const Matrix& proposed);

 private:
  bool admit_violators(Index j, double accuracy, const Matrix& proposed, Column& column);

  const Problem& problem_;
  const std::vector<Matrix>& w_;
  PairPenalty penalty_;
  Regression regression_;
  const Vector radius_, zero_;
  Vector z_, excess_;
  Matrix weights_, exact_;
  std::vector<std::int32_t> outside_;
  std::vector<std::pair<double, Index>> violators_;
  Indices seen_in_;  // the last search for violators that dealt with each row
  Index n_searches_ = 0;
};

}  // namespace covsel::joint
