// What the graphical lasso needs of a sparse estimate's Cholesky factor.
#pragma once

#include "common/cholesky.hpp"

namespace covsel::glasso {

class Factor {
 public:
  Factor(const Sparse& theta, Team& team)
      : team_(team),
        factor_(theta, HybridCholesky::Purpose::kInvert),
        positive_definite_(factor_.factorize(team)) {}

  // Returns whether the factor exists, which the other members need.
  bool positive_definite() const { return positive_definite_; }
  double log_det() const { return factor_.log_det(); }
  Matrix inverse() const;

 private:
  void substitute(const Indices& variables, const Matrix& core_inverse, Matrix& inverse) const;

  Team& team_;
  HybridCholesky factor_;
  bool positive_definite_;
};

}  // namespace covsel::glasso
