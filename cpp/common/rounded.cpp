#include "common/rounded.hpp"

namespace covsel {
namespace {

constexpr double kOne = 32767;
constexpr Index kPairsPerPass = 160;  // of samples: two panels of them fit the first cache

}  // namespace

RoundedColumns::RoundedColumns(Index rows, Index cols)
    : rows_(rows),
      pairs_((rows + 1) / 2),
      numbers_(2 * pairs_ * round_up(cols, kShortPanel)),
      errors_(cols) {}

void RoundedColumns::set(Index j, const double* values, double factor) {
  std::int16_t* out = &numbers_[(j - j % kShortPanel) * 2 * pairs_ + 2 * (j % kShortPanel)];
  double squares = 0;
  for (Index i = 0; i < rows_; ++i) {
    // Truncating a positive number rounds it down. In this order, NaN becomes a number too.
    const double exact = std::max(-kOne, std::min(kOne, values[i] * factor * kOne));
    const int whole = static_cast<int>(exact + (kOne + 1.5)) - static_cast<int>(kOne + 1);
    out[i / 2 * 2 * kShortPanel + i % 2] = static_cast<std::int16_t>(whole);
    squares += (exact - whole) * (exact - whole);
  }
  // With errors a and b, the product errs by a + b + ab; and each pass is rounded to a float.
  const double own = std::sqrt(squares) / kOne;
  errors_[j] = own * (1 + own) + 2e-7 * static_cast<double>(2 + pairs_ / kPairsPerPass);
}

void RoundedColumns::multiply(Index first, const RoundedColumns& theirs, Index their_first,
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
