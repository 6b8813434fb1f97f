// Columns rounded to 16-bit integers, whose products cost half of what single precision does.
//
// Each column has at most unit length, so no sum can overflow. A product of two columns errs by no
// more than the sum of their error().
#pragma once

#include "common/kernels.hpp"
#include "common/types.hpp"

namespace covsel {

class RoundedColumns {
 public:
  RoundedColumns() = default;
  RoundedColumns(Index rows, Index cols);

  Index cols() const { return length(errors_); }
  double error(Index j) const { return errors_[j]; }
  double largest_error() const { return *std::max_element(errors_.begin(), errors_.end()); }

  // Column j becomes `values` times `factor`. Threads may set different columns.
  void set(Index j, const double* values, double factor);

  // out(i, j) is our column first + i times their column their_first + j. Both start at a multiple
  // of kShortPanel, and `out` has a multiple of it in each direction; what is past the end is zero.
  void multiply(Index first, const RoundedColumns& theirs, Index their_first,
                Eigen::Ref<Eigen::MatrixXf> out) const;

 private:
  const std::int16_t* panel(Index j) const { return &numbers_[j * 2 * pairs_]; }

  Index rows_ = 0, pairs_ = 0;
  std::vector<std::int16_t> numbers_;  // in the panels of Kernels::short_product
  std::vector<double> errors_;
};

}  // namespace covsel
