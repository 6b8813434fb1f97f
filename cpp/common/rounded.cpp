#include "common/rounded.hpp"

#include <cstring>

#include "common/memory.hpp"

namespace covsel {
namespace {

constexpr double kOne = RoundedColumns::kOne;
constexpr Index kPairsPerPass = 160;  // of samples: two panels of them fit the first cache

}  // namespace

RoundedColumns::RoundedColumns(Index rows, Index cols)
    : numbers_(large_matrix<decltype(numbers_)>(rows, cols)), sizes_(2, cols) {}

void RoundedColumns::set(Index j, const double* values) {
  const double size = std::sqrt(kernels.dot(rows(), values, values));
  const double squares =
      kernels.scaled_shorts(rows(), size > 0 ? kOne / size : 0, values, &numbers_(0, j));
  // With errors a and b, the product errs by a + b + ab; and each pass is rounded to a float.
  const double own = std::sqrt(squares) / kOne;
  const Index passes = 1 + rows() / (2 * kPairsPerPass);
  sizes_.col(j) << size, own * (1 + own) + 2e-7 * static_cast<double>(2 + passes);
}

RoundedPanels::RoundedPanels(const RoundedColumns& columns)
    : pairs_((columns.rows() + 1) / 2),
      numbers_(2 * pairs_ * round_up(columns.cols(), kShortPanel)) {
  const Index rows = columns.rows();
  for (Index j = 0; j < columns.cols(); ++j) {
    std::int16_t* out = &numbers_[(j - j % kShortPanel) * 2 * pairs_ + 2 * (j % kShortPanel)];
    const std::int16_t* column = columns.column(j);
    for (Index i = 0; i + 1 < rows; i += 2) std::memcpy(out + i * kShortPanel, column + i, 4);
    if (rows % 2) out[(rows - 1) * kShortPanel] = column[rows - 1];
  }
}

void RoundedPanels::multiply(Index first, const RoundedPanels& theirs, Index their_first,
                             Eigen::Ref<Eigen::MatrixXf> out) const {
  const Index passes = (pairs_ + kPairsPerPass - 1) / kPairsPerPass;
  for (Index pass = 0; pass < passes; ++pass) {
    const Index begin = pairs_ * pass / passes, count = pairs_ * (pass + 1) / passes - begin;
    const Index offset = begin * 2 * kShortPanel;
    for (Index j = 0; j < out.cols(); j += kShortPanel) {
      for (Index i = 0; i < out.rows(); i += kShortPanel) {
        kernels.short_product(
            count, panel(first + i) + offset, theirs.panel(their_first + j) + offset,
            static_cast<float>(1 / (kOne * kOne)), pass > 0, &out(i, j), out.outerStride());
      }
    }
  }
}

}  // namespace covsel
