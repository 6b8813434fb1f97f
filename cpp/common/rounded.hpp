// Columns rounded to 16-bit integers, whose products cost half of what single precision does.
//
// Each column is stored at unit length, so no sum can overflow. A product of two unit columns errs
// by no more than the sum of their error().
#pragma once

#include "common/kernels.hpp"
#include "common/types.hpp"

namespace covsel {

struct Estimate {
  double value, error;
};

// For one product at a time.
class RoundedColumns {
 public:
  RoundedColumns() = default;
  RoundedColumns(Index rows, Index cols);

  Index rows() const { return numbers_.rows(); }
  Index cols() const { return numbers_.cols(); }
  const std::int16_t* column(Index j) const { return &numbers_(0, j); }
  double length(Index j) const { return sizes_(0, j); }
  double error(Index j) const { return sizes_(1, j); }
  double largest_error() const { return sizes_.row(1).maxCoeff(); }

  // Threads may set different columns.
  void set(Index j, const double* values);

  // Returns our column i times their column j, both at their own lengths.
  Estimate product(Index i, const RoundedColumns& theirs, Index j) const {
    const double size = length(i) * theirs.length(j);
    return {kernels.dot_short(rows(), column(i), theirs.column(j)) * size / (kOne * kOne),
            (error(i) + theirs.error(j)) * size};
  }

  static constexpr double kOne = 32767;

 private:
  Eigen::Matrix<std::int16_t, Eigen::Dynamic, Eigen::Dynamic> numbers_;
  Eigen::Matrix2Xd sizes_;
};

// The same, packed for a tile of products at a time.
class RoundedPanels {
 public:
  RoundedPanels() = default;
  explicit RoundedPanels(const RoundedColumns& columns);

  // Multiplies two panels. out(i, j) is our unit column first + i times their their_first + j. Both
  // start at a multiple of kShortPanel, and `out` has a multiple of it in each direction; what is
  // past the end is zero.
  void multiply(Index first, const RoundedPanels& theirs, Index their_first,
                Eigen::Ref<Eigen::MatrixXf> out) const;

 private:
  const std::int16_t* panel(Index j) const { return &numbers_[j * 2 * pairs_]; }

  Index pairs_ = 0;
  std::vector<std::int16_t> numbers_;  // in the panels of Kernels::short_product
};

// The columns of a table, in both forms.
struct RoundedTable {
  RoundedColumns columns;
  RoundedPanels panels;
};

}  // namespace covsel
