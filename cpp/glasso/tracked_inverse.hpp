// The inverse Y of a positive definite X whose rows and columns change one at a time, in O(p^2)
// each (Yun, Tseng and Toh 2010, section 6.1).
//
// With row and column j last, X = [V u; u' w] moves along D = [0 d; d' r], and the Schur complement
// w - u' V^-1 u becomes a3 - a1 t^2 - 2 a2 t at X + t D. V^-1 is a rank-one correction of Y.
#pragma once

#include "common/team.hpp"

namespace covsel::glasso {

class TrackedInverse {
 public:
  struct Line {
    double a1, a2, a3;
  };

  explicit TrackedInverse(Team& team) : team_(team) {}

  // Inverts x afresh, which clears the rounding that the updates gather. Returns log det x, or NaN
  // if x is not positive definite.
  double reset(const Matrix& x);

  // Returns the whole of Y; current only just after reset().
  const Matrix& matrix() const { return base_; }
  const Vector& diagonal() const { return diagonal_; }

  // One step is these three calls in order. `direction` holds d, with r at position j.
  const Vector& select_column(Index j);
  Line line_along(const Vector& direction);
  void advance(double t);

 private:
  // Y = base + left * right'. The corrections are folded into the base a few dozen at a time.
  static constexpr Index kPending = 64;

  Team& team_;
  Matrix base_, left_, right_;
  Index n_pending_ = 0, j_ = 0;
  Vector diagonal_, column_, solved_;  // solved_ is V^-1 d
  Line line_{};
};

}  // namespace covsel::glasso
