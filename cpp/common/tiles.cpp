#include "common/tiles.hpp"

namespace covsel {
namespace {

void visit_stored(const Covariance& s, const std::function<double(int)>& threshold,
                  const PairVisitor& visit, Team& team) {
  team.for_ranges(s.size(), 64, [&](Index begin, Index end, int thread) {
    for (Index j = begin; j < end; ++j) {
      const double* column = s.column(j);
      const double level = threshold(thread);
      for (Index i = j + 1; i < s.size(); ++i) {
        if (std::abs(column[i]) > level) visit(i, j, thread);
      }
    }
  });
}

}  // namespace

void visit_large_pairs(const Covariance& s, const std::function<double(int)>& threshold,
                       const PairVisitor& visit, Team& team) {
  if (s.stored()) return visit_stored(s, threshold, visit, team);

  // The test becomes |correlation_ij| * deviation_j > threshold / deviation_i.
  const Index p = s.size();
  const RoundedTable& unit = s.rounded(team);
  const double greatest = s.deviation().maxCoeff(), error = 2 * unit.columns.largest_error() + 1e-6;
  const Vector ratio = (s.deviation() * greatest).cwiseInverse();

  team.for_ranges(p, kTileColumns, [&](Index begin, Index end, int thread) {
    Eigen::MatrixXf tile(kTileRows, round_up(end - begin, kShortPanel));
    std::vector<std::int32_t> found(kTileRows);
    for (Index first = begin; first < p; first += kTileRows) {
      team.monitor().poll();
      const Index rows = std::min(kTileRows, p - first);
      unit.panels.multiply(first, unit.panels, begin, tile.topRows(round_up(rows, kShortPanel)));
      Eigen::VectorXf limits;
      double level = -1;
      for (Index j = begin; j < end; ++j) {
        if (const double now = threshold(thread); now != level) {
          level = now;
          limits = (ratio.segment(first, rows) * level).cast<float>();
        }
        const double factor = s.deviation()[j] / greatest;
        tile.col(j - begin).head(rows) *= static_cast<float>(factor);
        const Index count = kernels.exceeding(rows, &tile(0, j - begin), limits.data(),
                                              static_cast<float>(-error * factor), found.data());
        for (Index k = 0; k < count; ++k) {
          const Index i = first + found[k];
          if (i > j) visit(i, j, thread);
        }
      }
    }
  });
}

double largest_pair(const Covariance& s, const Penalty& penalty, const Vector& factor, Team& team) {
  std::vector<double> largest(team.size(), 0.0);
  const double greatest_factor = factor.maxCoeff();
  visit_large_pairs(
      s, [&](int thread) { return largest[thread] / greatest_factor; },
      [&](Index i, Index j, int thread) {
        const double value = std::abs(s(i, j)) * (factor[i] + factor[j]) / 2;
        if (value > largest[thread] && penalty(i, j) < kInfinity) largest[thread] = value;
      },
      team);
  return *std::max_element(largest.begin(), largest.end());
}

}  // namespace covsel
