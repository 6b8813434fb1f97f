// One column of the precision matrix, given all the others (Wang 2015).
//
// Let A be the inverse of the precision matrix without variable i, and b be minus the rest of
// column i. The likelihood of b is that of a regression, exp(n s'b - n s_ii b'Ab / 2), where s is
// column i of the sample covariance. Each entry of b has a normal prior. This class integrates the
// entries out, so that their priors can be chosen one at a time, each by a rank-one update as in
// Tipping and Faul (2003). A prior with no variance holds its entry fixed, which costs far less.
#pragma once

#include "posterior/prior.hpp"

namespace covsel::posterior {

class Column {
 public:
  explicit Column(Index p);

  // Starts on column i, with these entries fixed at their present values and all others at zero.
  // `inverse` is that of the precision matrix, with its rows padded to a multiple of kPadding.
  void start(Index i, const Indices& fixed, const Matrix& precision, Matrix& inverse,
             const Matrix& covariance, double n);

  // Returns the square of entry j's estimate over its standard error, for an entry that is zero.
  double chi_squared(Index j) const { return scale_ * residual_[j] * residual_[j] / diagonal_[j]; }

  // Returns what the data says of entry j, with the other entries integrated out.
  Normal likelihood(Index j) const {
    const double inverse = 1 / diagonal_[j];
    return {residual_[j] * inverse + mean_[j], (inverse - spread_[j]) / scale_};
  }

  // Gives entry j that prior. A mean and a variance of zero remove the edge.
  void set_prior(Index j, Normal prior);

  // Draws the entries of these neighbours and the diagonal, and writes the column and its row to
  // `precision`. Updates the inverse to match.
  void draw(const Indices& neighbours, Matrix& precision, Random& random);

 private:
  // Sets product_ to A b, for the b that is mean_ at these entries and zero elsewhere.
  void multiply(const Indices& entries);
  // Sets mean_ at the entries in free_ to a draw. product_ is that of all the other entries.
  void draw_free_entries(Random& random);

  Index p_, padded_, i_ = 0, count_ = 0;
  Matrix* inverse_ = nullptr;
  const double* covariances_ = nullptr;
  double n_ = 0, scale_ = 0;  // the second is n s_ii
  bool has_had_edges_ = false;
  // What is left of A once the entries are integrated out is the inverse, less the sum over the
  // first count_ vectors of weight * vector * vector'. The first of them makes A itself.
  Matrix vectors_;
  Vector weights_;
  Vector diagonal_, residual_;  // of that matrix, and what is left of s / s_ii
  Vector mean_, spread_;        // of each entry's prior; the second is scale_ times its variance
  Vector factor_, values_, product_, old_column_;  // workspace, as are the next
  Indices fixed_, free_;
};

}  // namespace covsel::posterior
