// Block coordinate ascent on the dual, one column of every W_k at a time.
//
// A column is regressed on a few rows of its own (regression.hpp). The new column of W_k is then
// -W_k theta_k / gamma_k. Rows where that breaks the dual's constraint join the regression.
#pragma once

#include "common/team.hpp"
#include "glasso/ascent.hpp"
#include "joint/regression.hpp"

namespace covsel::joint {

class Ascent {
 public:
  // `guess` is null, or any estimate.
  Ascent(const Problem& problem, const Estimate* guess, Team& team);

  // The share of the way from S to a well-conditioned matrix that the start could go.
  double margin() const { return margin_; }

  // The outcome has broken down if a column had no solution, and was left as it was.
  glasso::Outcome sweep(const glasso::Pace& pace);

  Estimate estimate() const;

 private:
  void start_columns(const Estimate* guess);
  bool propose(Index j, double accuracy);
  bool admit_violators(Index j, double accuracy);
  glasso::Outcome accept(Index j, const glasso::Pace& pace);
  void copy_pending_rows_into(Index i);

  const Problem& problem_;
  Team& team_;
  PairPenalty penalty_;
  Regression regression_;
  std::vector<Matrix> w_;
  double margin_;
  std::vector<Column> columns_;
  Matrix proposal_, diagonals_;  // a column for each group: of W, and Theta's diagonal
  Vector last_motion_;           // of each column
  // Writing a row of W misses the cache at every entry. So columns in [first, end) are copied to
  // their rows together, and before that only where they are needed.
  Index first_pending_ = 0, end_pending_ = 0;
  Vector radius_;
  std::vector<std::int32_t> outside_;
  Indices seen_in_;  // the last search for violators that dealt with each row
  Index n_searches_ = 0;
};

}  // namespace covsel::joint
