// The joint graphical lasso's penalty on one pair, whose entries in the K groups are x:
//
//   group:  alpha sum |x_k| + coupling sqrt(sum x_k^2)
//   fused:  alpha sum |x_k| + coupling sum_{k<l} |x_k - x_l|
//
// Zeros and ties in what it computes are exact.
#pragma once

#include "common/types.hpp"

namespace covsel::joint {

struct Weights {
  bool fused;
  double alpha, coupling;
  bool fuse_diagonal;  // the fused term also acts on the diagonal
};

// It holds scratch space, so each thread needs its own.
class PairPenalty {
 public:
  PairPenalty(const Weights& weights, Index n_groups);

  double cost(const Vector& x) const;
  double diagonal_cost(const Vector& x) const;

  // Returns whether z is a subgradient at zero.
  bool contains(const Vector& z);

  // Finds the x that minimises sum (a_k x_k^2 / 2 - b_k x_k) plus the penalty.
  void minimise(const Vector& a, const Vector& b, Vector& x);

  // Finds the x that minimises sum (q_k / x_k + s_k x_k - log x_k) plus the diagonal's penalty.
  void minimise_diagonal(const Vector& q, const Vector& s, Vector& x);

  // Finds z less the nearest subgradient at x, which is zero when x is optimal.
  void excess(const Vector& z, const Vector& x, Vector& out);
  void diagonal_excess(const Vector& z, const Vector& x, Vector& out);

 private:
  void minimise_group(const Vector& a, const Vector& b, Vector& x) const;
  void fused_excess(const Vector& z, const Vector& x, double alpha, Vector& out);

  const Weights weights_;
  Indices order_;  // of the groups; any order will do to start from
  const Vector ones_;
  Vector scratch_;
};

}  // namespace covsel::joint
