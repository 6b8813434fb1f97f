// The symmetric weight matrix Lambda. An infinite weight forces a zero.
#pragma once

#include <utility>

#include "common/types.hpp"

namespace covsel {

// Either a full matrix, which the host keeps alive, or one number with sparse exceptions.
class Penalty {
 public:
  explicit Penalty(MatrixView full) : full_(full.data()), diagonal_(full.diagonal()) {}

  // Gives every pair the `usual` weight, but for some exceptions. `exceptions` is symmetric and off
  // the diagonal. Its explicit zeros count.
  Penalty(double usual, Vector diagonal, const Sparse& exceptions)
      : usual_(usual), diagonal_(std::move(diagonal)), exceptions_(exceptions) {}

  Index size() const { return diagonal_.size(); }
  const Vector& diagonal() const { return diagonal_; }
  bool is_full() const { return full_ != nullptr; }
  // Returns whether every weight off the diagonal is usual().
  bool is_uniform() const { return !full_ && exceptions_.nonZeros() == 0; }
  bool allows_only_exceptions() const { return !is_full() && usual() == kInfinity; }
  double usual() const { return usual_; }
  const Sparse& exceptions() const { return exceptions_; }

  double operator()(Index i, Index j) const {
    if (full_) return full_[i + j * size()];
    if (i == j) return diagonal_[i];
    const SparseColumn listed = column_of(exceptions_, j);
    const Index* at = std::lower_bound(listed.rows, listed.rows + listed.size, i);
    return at != listed.rows + listed.size && *at == i ? listed.values[at - listed.rows] : usual_;
  }

  // Returns column j, written to `scratch` unless the matrix is stored in full.
  const double* column(Index j, Vector& scratch) const {
    if (full_) return full_ + j * size();
    scratch.setConstant(size(), usual_);
    for (Sparse::InnerIterator it(exceptions_, j); it; ++it) scratch[it.row()] = it.value();
    scratch[j] = diagonal_[j];
    return scratch.data();
  }

  // Returns the weights among `members`, as a view of `storage` unless they are uniform.
  Penalty block(const Indices& members, Matrix& storage) const;

  // Returns the sum of Lambda_ij |estimate_ij|
  double cost(const Sparse& estimate) const;

  // Returns the other variables that j is paired with at weight zero.
  Indices free_partners(Index j) const;

  // Returns the same free pairs, with every other pair forced to zero.
  Penalty free_pairs_only() const;

 private:
  const double* full_ = nullptr;
  double usual_ = 0;
  Vector diagonal_;
  Sparse exceptions_;
};

}  // namespace covsel
