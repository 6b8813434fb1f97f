#include "network/differences.hpp"

#include "common/rounded.hpp"

namespace covsel::network {
namespace {

constexpr Index kDown = 256, kAcross = 64;  // a tile of each group stays in the cache

RoundedPanels rounded(const MatrixView& columns) {
  RoundedColumns result(columns.rows(), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) result.set(j, columns.col(j).data());
  return RoundedPanels(result);
}

}  // namespace

// The spread is summed a group at a time (West 1979). Rounding moves a correlation by about 1e-5,
// for the true labels and the shuffled ones alike.
Differences find_differences(const std::vector<MatrixView>& groups, const Vector& weights,
                             double floor, Monitor& monitor) {
  std::vector<RoundedPanels> columns;
  for (const MatrixView& group : groups) columns.push_back(rounded(group));
  const Index p = groups[0].cols(), padded = round_up(p, kShortPanel);
  Eigen::MatrixXf mean = Eigen::MatrixXf::Zero(kDown, kAcross), step = mean, spread = mean;
  const Eigen::VectorXf zeros = Eigen::VectorXf::Zero(kDown);
  std::int32_t found[kDown];
  Differences result;
  for (Index left = 0; left < p; left += kAcross) {
    monitor.poll();
    for (Index top = left; top < p; top += kDown) {
      const Index rows = std::min(kDown, padded - top), cols = std::min(kAcross, padded - left);
      columns[0].multiply(top, columns[0], left, mean.topLeftCorner(rows, cols));
      double total = weights[0];
      for (Index g = 1; g < length(groups); total += weights[g++]) {
        columns[g].multiply(top, columns[g], left, step.topLeftCorner(rows, cols));
        const double share = weights[g] / (total + weights[g]);
        const auto squares = static_cast<float>(total * share) * (step - mean).cwiseAbs2();
        g == 1 ? spread = squares : spread += squares;
        if (g + 1 < length(groups)) mean += static_cast<float>(share) * (step - mean);
      }
      for (Index j = left; j < std::min(left + kAcross, p); ++j) {
        const float* own = &spread(0, j - left);
        const Index count = kernels.exceeding(std::min(kDown, p - top), own, zeros.data(),
                                              static_cast<float>(floor), found);
        for (Index k = 0; k < count; ++k) {
          if (top + found[k] <= j) continue;
          result.codes.push_back(j * p + top + found[k]);
          result.spreads.push_back(own[found[k]]);
        }
      }
    }
  }
  return result;
}

}  // namespace covsel::network
