// Cholesky for a sparse matrix whose factor is sparse at first and dense towards the end.
//
// Variables are eliminated sparsely, in minimum-degree order, while that causes little fill. The
// rest form a core, whose Schur complement goes to BLAS. Either part may be empty.
#pragma once

#include "common/team.hpp"

namespace covsel {

class HybridCholesky {
 public:
  enum class Purpose { kSolve, kInvert };

  // Plans the factorisation of `a`. `a` is symmetric, with both triangles. This only plans the
  // work.
  explicit HybridCholesky(Sparse a, Purpose purpose = Purpose::kSolve);

  // Returns what the purpose takes, in dense floating-point operations, and the factor's size in
  // bytes.
  double cost() const { return cost_; }
  double memory() const { return memory_; }

  // Computes the factor, which the members below need. Returns false if there is none.
  bool factorize(Team& team);
  Vector solve(const Vector& b) const;
  double log_det() const;

  const Indices& position() const { return position_; }  // of each variable in the factor
  const Sparse& first_columns() const { return sparse_; }
  const Matrix& core() const { return core_; }

 private:
  Indices plan(Purpose purpose);
  bool eliminate(Team& team);

  Sparse a_, sparse_;
  Matrix core_;
  Indices position_;
  double cost_ = 0, memory_ = 0;
};

}  // namespace covsel
