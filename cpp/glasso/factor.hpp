// The Cholesky factorisation of a sparse estimate.
//
// Variables are eliminated sparsely while that causes little fill. The rest form a core, which is
// factored as a dense matrix. Either part may be empty.
#pragma once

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
  bool eliminate(const Sparse& theta);
  void substitute(const Indices& variables, const Matrix& core_inverse, Matrix& inverse) const;

  Team& team_;
  Indices position_;  // of each variable in the order of elimination
  Sparse sparse_;     // the factor's first columns
  Matrix core_;       // and its last ones
  bool positive_definite_ = false;
};

}  // namespace covsel::glasso
