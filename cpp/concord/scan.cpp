#include "concord/scan.hpp"

#include "common/memory.hpp"
#include "common/tiles.hpp"

namespace covsel::concord {
namespace {

// One column's suspects. When they outgrow the cap the weaker ones go, and the ceiling rises.
void trim(ScannedColumn& column, Index cap) {
  auto& suspects = column.suspects;
  if (length(suspects) <= cap) return;
  std::nth_element(suspects.begin(), suspects.begin() + cap, suspects.end(),
                   [](const Suspect& a, const Suspect& b) {
                     return a.excess > b.excess || (a.excess == b.excess && a.row < b.row);
                   });
  column.ceiling = std::max<double>(column.ceiling, suspects[cap].excess);
  suspects.resize(cap);
}

// Turns single-precision values of (S w_i)_j / sqrt(S_jj) into suspects.
class Sieve {
 public:
  Sieve(const Covariance& s, const Penalty& penalty, const ScanRequest& request)
      : error(length(request.nodes)),
        s_(s),
        penalty_(penalty),
        request_(request),
        usual_limits_((penalty.usual() / s.deviation().array()).cast<float>()) {}

  // Takes rows [first, first + count) of the request's column c.
  void sift(Index c, Index first, Index count, const float* values, ScannedColumn& column) const {
    const Index node = request_.nodes[c];
    float own_limits[kTileRows];
    const float* limits = usual_limits_.data() + first;
    if (penalty_.is_full()) {
      for (Index k = 0; k < count; ++k) {
        own_limits[k] = static_cast<float>(penalty_(first + k, node) / s_.deviation()[first + k]);
      }
      limits = own_limits;
    }
    std::int32_t found[kTileRows];
    const auto cut = static_cast<float>(column.ceiling - error[c]);
    const Index n_found = kernels.exceeding(count, values, limits, cut, found);
    if (n_found > 0) column.suspects.reserve(32);
    for (Index k = 0; k < n_found; ++k) {
      const Index at = found[k];
      if (first + at == node) continue;
      column.suspects.push_back({static_cast<std::int32_t>(first + at),
                                 std::abs(values[at]) - limits[at] + static_cast<float>(error[c])});
    }
    if (length(column.suspects) > 2 * request_.caps[c]) trim(column, request_.caps[c]);
  }

  Vector error;  // bounds the rounding in each column's values

 private:
  const Covariance& s_;
  const Penalty& penalty_;
  const ScanRequest& request_;
  const Eigen::VectorXf usual_limits_;
};

// A few columns: read just the columns of S that they use.
void scan_by_columns(const Covariance& s, const ScanRequest& request, Sieve& sieve,
                     std::vector<ScannedColumn>& result, Team& team) {
  const Vector inverse_deviation = s.deviation().cwiseInverse();
  team.for_ranges(length(result), 16, [&](Index begin, Index end, int) {
    Vector product(s.size());
    Eigen::VectorXf values(s.size());
    for (Index c = begin; c < end; ++c) {
      const SparseColumn w = column_of(request.columns, c);
      const bool is_alone = w.size == 1;  // as every node is at the start
      if (!is_alone) s.apply(w, product.data());
      kernels.scaled_floats(s.size(), is_alone ? w.values[0] : 1,
                            is_alone ? s.column(w.rows[0]) : product.data(),
                            inverse_deviation.data(), values.data());
      for (Index first = 0; first < s.size(); first += kTileRows) {
        sieve.sift(c, first, std::min(kTileRows, s.size() - first), &values[first], result[c]);
      }
    }
  });
}

// Many columns: pack a strip of the correlation matrix that fits the cache, and run all of them
// past it. S is then read from memory once, instead of once per edge.
void scan_by_panels(const Covariance& s, const ScanRequest& request, Sieve& sieve,
                    std::vector<ScannedColumn>& result, Team& team) {
  constexpr Index kRows = kPanelRows<float>, kBatch = 32;
  const Index p = s.size(), m = length(result);
  const Sparse& omega = request.columns;
  const Vector inverse_deviation = s.deviation().cwiseInverse();
  Eigen::VectorXf weights(omega.nonZeros());
  for (Index k = 0; k < weights.size(); ++k) {
    weights[k] = static_cast<float>(omega.valuePtr()[k] * s.deviation()[omega.innerIndexPtr()[k]]);
  }

  std::vector<Eigen::MatrixXf> panels(team.size());
  std::vector<std::vector<ScannedColumn>> shares(team.size());
  team.for_ranges(p, kRows, [&](Index first, Index end, int thread) {
    Eigen::MatrixXf& panel = panels[thread];
    if (panel.size() == 0) {
      panel.setZero(kRows, p);
      shares[thread] = result;
    }
    const Index rows = end - first;
    for (Index k = 0; k < p; ++k) {
      if (k + 8 < p) prefetch(s.column(k + 8) + first, rows);
      kernels.scaled_floats(rows, inverse_deviation[k], s.column(k) + first,
                            inverse_deviation.data() + first, &panel(0, k));
    }
    float values[kRows * kBatch];
    for (Index c0 = 0; c0 < m; c0 += kBatch) {
      const Index batch = std::min(kBatch, m - c0);
      kernels.panel_product_float(panel.data(), batch, omega.outerIndexPtr() + c0,
                                  omega.innerIndexPtr(), weights.data(), values, kRows);
      for (Index c = 0; c < batch; ++c) {
        sieve.sift(c0 + c, first, rows, values + c * kRows, shares[thread][c0 + c]);
      }
    }
  });

  team.for_indices(m, 256, [&](Index c) {
    for (std::vector<ScannedColumn>& share : shares) {
      if (share.empty()) continue;
      const std::vector<Suspect> found = std::move(share[c].suspects);
      result[c].suspects.insert(result[c].suspects.end(), found.begin(), found.end());
      result[c].ceiling = std::max(result[c].ceiling, share[c].ceiling);
    }
  });
}

void scan_stored(const Covariance& s, const ScanRequest& request, Sieve& sieve,
                 std::vector<ScannedColumn>& result, Team& team) {
  for (Index c = 0; c < length(result); ++c) {
    const SparseColumn w = column_of(request.columns, c);
    double size = request.slack;
    for (Index k = 0; k < w.size; ++k) size += std::abs(w.values[k]) * s.deviation()[w.rows[k]];
    sieve.error[c] = float_error(w.size + 6) * size;
  }
  if (request.columns.nonZeros() <= 2 * s.size()) {
    scan_by_columns(s, request, sieve, result, team);
  } else {
    scan_by_panels(s, request, sieve, result, team);
  }
}

void finish(ScannedColumn& column, Index cap) {
  trim(column, cap);
  column.suspects.shrink_to_fit();
}

// S is not stored: S w_i = X' (X w_i), a tile at a time.
void scan_data(const Covariance& s, const ScanRequest& request, Sieve& sieve,
               std::vector<ScannedColumn>& result, Team& team) {
  const Index n = s.numbers().rows(), p = s.size();
  const RoundedTable& unit = s.rounded(team);
  const double error = unit.columns.largest_error() + float_error(2);
  const Index share = round_up(length(result) / (2 * team.size()) + 1, kShortPanel);
  team.for_ranges(length(result), std::min(share, kTileColumns), [&](Index begin, Index end, int) {
    RoundedColumns residuals(n, end - begin);
    Eigen::MatrixXf tile(kTileRows, round_up(end - begin, kShortPanel));
    Vector residual(n);
    for (Index c = begin; c < end; ++c) {
      s.apply(column_of(request.columns, c), residual.data());
      residuals.set(c - begin, residual.data());
      sieve.error[c] = (error + residuals.error(c - begin)) * residuals.length(c - begin) +
                       float_error(2) * request.slack;
    }
    const RoundedPanels panels(residuals);
    for (Index first = 0; first < p; first += kTileRows) {
      team.monitor().poll();
      const Index rows = std::min(kTileRows, p - first);
      unit.panels.multiply(first, panels, 0, tile.topRows(round_up(rows, kShortPanel)));
      for (Index c = begin; c < end; ++c) {
        tile.col(c - begin).head(rows) *= static_cast<float>(residuals.length(c - begin));
        sieve.sift(c, first, rows, &tile(0, c - begin), result[c]);
      }
    }
    for (Index c = begin; c < end; ++c) finish(result[c], request.caps[c]);
  });
}

// All columns of a graph with no edge: each tile of the correlations then serves its mirror image.
void scan_empty_graph(const Covariance& s, const ScanRequest& request, Sieve& sieve,
                      std::vector<ScannedColumn>& result, Team& team) {
  static_assert(kTileRows == kTileColumns);
  const Index p = s.size();
  const RoundedTable& unit = s.rounded(team);
  const Vector lengths = Vector(request.columns.diagonal()).cwiseProduct(s.deviation());
  sieve.error = (2 * unit.columns.largest_error() + float_error(2)) * lengths.array().abs() +
                float_error(2) * request.slack;
  std::vector<std::mutex> locks(p / kTileRows + 1);
  const auto sift = [&](Index first, Index begin, Eigen::MatrixXf& tile) {
    const std::lock_guard lock(locks[begin / kTileRows]);
    for (Index c = begin; c < std::min(begin + kTileRows, p); ++c) {
      tile.col(c - begin) *= static_cast<float>(lengths[c]);
      sieve.sift(c, first, std::min(kTileRows, p - first), &tile(0, c - begin), result[c]);
    }
  };
  team.for_ranges(p, kTileRows, [&](Index begin, Index end, int) {
    Eigen::MatrixXf tile = Eigen::MatrixXf::Zero(kTileRows, kTileRows), mirror = tile;
    const Index columns = round_up(end - begin, kShortPanel);
    for (Index first = begin; first < p; first += kTileRows) {
      team.monitor().poll();
      const Index rows = round_up(std::min(kTileRows, p - first), kShortPanel);
      unit.panels.multiply(first, unit.panels, begin, tile.topLeftCorner(rows, columns));
      if (first > begin) {
        for (Index i = 0; i < kTileRows; i += 8) {
          for (Index j = 0; j < kTileRows; j += 8) {
            mirror.block<8, 8>(j, i) = tile.block<8, 8>(i, j).transpose();
          }
        }
        sift(begin, first, mirror);
      }
      sift(first, begin, tile);
    }
  });
  team.for_indices(p, 256, [&](Index c) {  // in an order that the threads had no part in
    finish(result[c], request.caps[c]);
    std::sort(result[c].suspects.begin(), result[c].suspects.end(),
              [](const Suspect& a, const Suspect& b) { return a.row < b.row; });
  });
}

// The sieve tests against the usual weight, so pairs with a smaller one are always suspects.
void apply_exceptions(const Penalty& penalty, Index node, ScannedColumn& column) {
  auto& suspects = column.suspects;
  const auto is_exception = [&](const Suspect& suspect) {
    return penalty(suspect.row, node) != penalty.usual();
  };
  suspects.erase(std::remove_if(suspects.begin(), suspects.end(), is_exception), suspects.end());
  for (Sparse::InnerIterator it(penalty.exceptions(), node); it; ++it) {
    if (it.value() < kInfinity)
      suspects.push_back({static_cast<std::int32_t>(it.row()), HUGE_VALF});
  }
}

}  // namespace

std::vector<ScannedColumn> scan(const Covariance& s, const Penalty& penalty,
                                const ScanRequest& request, Team& team) {
  const bool all_forbidden = penalty.allows_only_exceptions();
  std::vector<ScannedColumn> result(request.nodes.size(),
                                    {{}, all_forbidden ? -kInfinity : -request.slack});
  if (!all_forbidden) {
    Sieve sieve(s, penalty, request);
    const bool is_empty = length(result) == s.size() && request.columns.nonZeros() == s.size();
    (s.stored() ? scan_stored
     : is_empty ? scan_empty_graph
                : scan_data)(s, request, sieve, result, team);
  }
  team.for_indices(length(result), 256, [&](Index c) {
    trim(result[c], request.caps[c]);
    if (penalty.exceptions().nonZeros() > 0) apply_exceptions(penalty, request.nodes[c], result[c]);
  });
  return result;
}

}  // namespace covsel::concord
