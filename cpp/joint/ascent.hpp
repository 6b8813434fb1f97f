// Block coordinate ascent on the dual, one column of every W_k at a time (proposal.hpp).
//
// Columns that do not regress on each other read the same W. So a run of them is solved in parallel
// and written back together, with the result of taking them one after another.
#pragma once

#include "common/team.hpp"
#include "joint/proposal.hpp"

namespace covsel::joint {

class Ascent {
 public:
  // Starts the ascent. `guess` is null, or any estimate.
  Ascent(const Problem& problem, const Estimate* guess, Team& team);

  // Returns the share of the way from S to a well-conditioned matrix that the start could go.
  double margin() const { return margin_; }

  // Updates every column once. The outcome has broken down if a column had no solution.
  glasso::Outcome sweep(const glasso::Pace& pace);

  Estimate estimate() const;

 private:
  void start_column(Index j, const Estimate* guess);
  bool regresses_on(Index j, Index first) const;
  bool reconcile(Index first, Index j, double accuracy);
  void write_back(Index first, Index end);

  const Problem& problem_;
  Team& team_;
  std::vector<Matrix> w_;
  const double margin_;
  std::vector<Column> columns_;
  Matrix diagonals_;                 // of each Theta_k, as last written back
  std::vector<Proposer> proposers_;  // one for each thread
  std::vector<Proposal> proposals_;  // one for each column of a run
};

}  // namespace covsel::joint
