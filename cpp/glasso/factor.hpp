// The Cholesky factorisation of a sparse estimate: sparse where the fill is low, dense otherwise.
#pragma once

#include <Eigen/SparseCholesky>
#include <memory>

#include "common/team.hpp"

namespace covsel::glasso {

class Factor {
 public:
  Factor(const Sparse& theta, Team& team);

  // The other members need this to hold.
  bool positive_definite() const { return positive_definite_; }
  double log_det() const;
  Matrix inverse() const;

 private:
  struct SparseCholesky : Eigen::SimplicialLLT<Sparse> {
    // Known once the pattern has been analysed.
    const VectorI& column_counts() const { return m_nonZerosPerCol; }
    const Sparse& lower() const { return m_matrix; }
  };

  bool try_sparse(const Sparse& theta);
  Matrix sparse_inverse() const;

  Team& team_;
  std::unique_ptr<SparseCholesky> sparse_;
  Matrix dense_;
  bool positive_definite_ = false;
};

}  // namespace covsel::glasso
