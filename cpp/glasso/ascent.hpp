// Block coordinate ascent on the dual, one row and column of W at a time (Friedman, Hastie and
// Tibshirani 2008). The best column j is W b, where b solves a lasso with Gram matrix W.
// column_ascent.hpp and small_ascent.hpp sweep in this way; here is what they take and report.
#pragma once

#include "common/types.hpp"

namespace covsel::glasso {

struct Pace {
  double accuracy;        // of each column's lasso, as a scale-free violation
  double relaxation = 1;  // above 1, entries inside the box move further than the lasso says
  // The least share of a variance that its column leaves unexplained. W's diagonal is raised if
  // need be, which keeps W positive definite even when it is outside the box.
  double floor = 1e-13;

  // Going further off the support leaves b' W b alone, and costs the unexplained variance a share
  // of about motion * (relaxation - 1)^2. A column's last motion stands in for its present one.
  double extra(double last_motion) const { return last_motion < 0.1 ? relaxation - 1 : 0; }
};

// Returns young's formula for the best relaxation, from the rate that the present one achieves.
// Early sweeps flatter that rate, and too much relaxation costs less than too little, so it is
// marked up.
inline double better_relaxation(double relaxation, double rate) {
  if (rate >= 1) return 1 + (relaxation - 1) / 2;
  if (!(rate > relaxation - 1)) return relaxation;
  rate = std::pow(rate, 0.82);
  const double jacobi = (rate + relaxation - 1) / (relaxation * std::sqrt(rate));
  return std::clamp(2 / (1 + std::sqrt(std::max(1 - jacobi * jacobi, 0.0))), relaxation, 1.8);
}

// Of one column, or of a sweep.
struct Outcome {
  double change = 0;       // estimates the KKT residual from how far the columns moved
  double motion = 0;       // the sum of squares of all moves
  double least_share = 1;  // the smallest unexplained share of a variance
  bool floored = false;
  bool broke_down = false;  // W is no longer positive definite

  void include(const Outcome& other) {
    change = std::max(change, other.change);
    motion += other.motion;
    least_share = std::min(least_share, other.least_share);
    floored |= other.floored;
    broke_down |= other.broke_down;
  }
};

// What the sweeps so far say about the ones to come.
class Forecast {
 public:
  double rate = 0;       // at which the moves shrink
  double remaining = 0;  // the residual that the last sweep is likely to have left

  void update(const Outcome& sweep) {
    rate = sweep.motion > 0 ? std::sqrt(sweep.motion / earlier_motion_) : 0;
    remaining = sweep.change * std::min(1.0, 0.1 + 2.5 * rate * rate);
    earlier_motion_ = sweep.motion;
  }

 private:
  double earlier_motion_ = kInfinity;
};

}  // namespace covsel::glasso
