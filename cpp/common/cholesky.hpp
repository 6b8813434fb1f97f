// Cholesky for a sparse system whose factor is sparse at first and dense towards the end.
//
// A minimum-degree ordering leaves the variables that fill in for last. The leading ones are
// eliminated by a sparse factorisation, and their Schur complement goes to BLAS.
#pragma once

#include <Eigen/SparseCholesky>

#include "common/team.hpp"

namespace covsel {

class HybridCholesky {
 public:
  // `a` is symmetric, with both triangles. This only plans the work.
  explicit HybridCholesky(const Sparse& a);

  // What factorize() takes, in dense floating-point operations and in bytes.
  double cost() const { return cost_; }
  double memory() const { return memory_; }

  // False unless the matrix is positive definite.
  bool factorize(Team& team);
  Vector solve(const Vector& b) const;

 private:
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index> order_;
  Sparse ordered_;
  Index n_sparse_ = 0;
  double cost_ = 0, memory_ = 0;

  Eigen::SimplicialLLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<Index>> head_;
  Sparse coupling_;  // the head's inverse factor times the block beside it
  Matrix tail_;
};

}  // namespace covsel
