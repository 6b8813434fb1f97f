// The small dense lasso behind one column of block coordinate descent:
//
//   minimise  b' G b / 2 - target' b + sum weight_k |b_k|.
#pragma once

#include "common/monitor.hpp"
#include "common/shuffle.hpp"

namespace covsel::glasso {

class Lasso {
 public:
  // Sizes the public members below, which the caller then fills.
  void resize(Index size);
  Index stride() const { return stride_; }
  double* gram_column(Index k) { return gram_.data() + k * stride_; }

  // Improves `b` until no violation, times its `unit`, is above `tol`. False if G turned out not to
  // be positive definite.
  bool solve(double tol, Shuffler& shuffler, Monitor& monitor);

  std::vector<double> target, weight, unit, b;

 private:
  void refresh_gradient();
  double sweep(Shuffler& shuffler);
  bool solve_on_support(Monitor& monitor);

  Index size_ = 0, stride_ = 0;
  Vector gram_, gradient_;
  std::vector<double> step_;
  Indices order_;
};

}  // namespace covsel::glasso
