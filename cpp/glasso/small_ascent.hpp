// Sweeps over the columns of a small W (ascent.hpp), each regressed on all the others in place.
// It has none of column_ascent.hpp's bookkeeping, and gives up on a lasso that is slow to converge.
#pragma once

#include "glasso/ascent.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

class SmallAscent {
 public:
  static constexpr Index kLargest = 48;

  SmallAscent(const Problem& problem, const Matrix& w, const Sparse* guess);

  Outcome sweep(const Pace& pace);
  Sparse precision() const;
  Matrix release_covariance() { return w_.topRows(w_.cols()); }
  void adopt_covariance(const Matrix& w) { w_.topRows(w_.cols()) = w; }

 private:
  bool regress(Index j, double tol, double* product);

  const Problem& problem_;
  Matrix w_;  // its columns are padded to whole registers
  Matrix b_, weights_;
  Vector step_, unexplained_, precision_diagonal_, last_motion_;
};

}  // namespace covsel::glasso
