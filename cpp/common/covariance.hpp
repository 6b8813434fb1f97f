// The covariance S, either stored whole or implied by the data as X' X.
#pragma once

#include <memory>

#include "common/kernels.hpp"
#include "common/rounded.hpp"
#include "common/team.hpp"

namespace covsel {

// A view: the host keeps the numbers alive.
class Covariance {
 public:
  // Wraps the caller's array. `numbers` is S if `stored`, and X otherwise.
  Covariance(MatrixView numbers, bool stored);

  Index size() const { return numbers_.cols(); }
  bool stored() const { return stored_; }
  const MatrixView& numbers() const { return numbers_; }
  const double* column(Index j) const { return numbers_.data() + j * numbers_.rows(); }
  const Vector& variance() const { return variance_; }
  const Vector& deviation() const { return deviation_; }

  double operator()(Index i, Index j) const {
    return stored_ ? numbers_(i, j) : kernels.dot(numbers_.rows(), column(i), column(j));
  }

  // Sets out = numbers() * weights: S w if stored, and the residual X w otherwise.
  void apply(const SparseColumn& weights, double* out) const {
    kernels.combine(numbers_.rows(), numbers_.data(), numbers_.rows(), weights.size, weights.rows,
                    weights.values, out);
  }

  // Returns entry j of S w, given the output of apply(w).
  double entry_of_applied(Index j, const double* applied) const {
    return stored_ ? applied[j] : kernels.dot(numbers_.rows(), column(j), applied);
  }

  // Returns S[members, members].
  Matrix block(const Indices& members, Team& team) const;

  // Returns the whole of S, formed in `storage` unless it is stored already.
  MatrixView whole(Matrix& storage, Team& team) const;

  // Returns the columns of X, rounded. They are made once, and then kept.
  const RoundedTable& rounded(Team& team) const;

  // Returns each variable's place in an order that depends on the numbers, and not on how they are
  // arranged: that of the sums of the rows of S. It is found once, and then kept.
  const Indices& ranks() const;

 private:
  struct Kept {
    std::mutex mutex;
    RoundedTable rounded;
    Indices ranks;
  };

  MatrixView numbers_;
  bool stored_;
  Vector variance_, deviation_;
  std::shared_ptr<Kept> kept_ = std::make_shared<Kept>();
};

}  // namespace covsel
