// The graphical lasso on one connected component:
//
//   minimise  -log det Theta + tr(S Theta) + sum Lambda_ij |Theta_ij|.
//
// Its dual maximises log det W + p over the box |W - S| <= Lambda, and W = Theta^-1 at the optimum.
#pragma once

#include "common/penalty.hpp"

namespace covsel::glasso {

struct Problem {
  Problem(MatrixView covariance, const Penalty& weights)
      : s(covariance),
        penalty(weights),
        variance(s.diagonal() + penalty.diagonal()),
        inverse_scale(variance.cwiseSqrt().cwiseInverse()) {}

  Index size() const { return s.cols(); }

  // Returns the optimum among estimates with no edge.
  Sparse empty_graph() const { return sparse_diagonal(variance.cwiseInverse()); }

  const MatrixView s;
  const Penalty& penalty;
  const Vector variance;       // the diagonal of the optimal W
  const Vector inverse_scale;  // takes the variables' units out of an entry of W
};

}  // namespace covsel::glasso
