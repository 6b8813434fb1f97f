// The joint graphical lasso (Danaher, Wang and Witten 2014) on one connected component:
//
//   minimise  sum_k (tr(S_k Theta_k) - log det Theta_k) + sum_{i != j} P(Theta_.ij),
//
// with P from penalty.hpp. Its dual maximises sum_k (log det W_k + p), where each pair's
// W_.ij - S_.ij is a subgradient of P at zero. At the optimum W_k is the inverse of Theta_k.
#pragma once

#include "joint/penalty.hpp"

namespace covsel::joint {

using Estimate = std::vector<Sparse>;  // one matrix for each group

struct Problem {
  Problem(std::vector<MatrixView> covariances, const Weights& penalty)
      : s(std::move(covariances)), weights(penalty) {
    for (const MatrixView& matrix : s) unit.push_back(matrix.diagonal().cwiseSqrt().cwiseInverse());
  }

  Index size() const { return s[0].cols(); }
  Index n_groups() const { return length(s); }
  PairPenalty pair_penalty() const { return {weights, n_groups()}; }

  // Returns each group's own optimum among estimates with no edge.
  Estimate empty_graph() const {
    Estimate theta;
    for (const Vector& own : unit) theta.push_back(sparse_diagonal(own.cwiseAbs2()));
    return theta;
  }

  const std::vector<MatrixView> s;
  const Weights weights;
  std::vector<Vector> unit;  // takes the variables' units out of an entry of W_k
};

}  // namespace covsel::joint
