// The pass over S * omega that finds where an edge may be missing.
//
// M_ij averages (S w_i)_j and (S w_j)_i, so it can exceed Lambda_ij only if one of those does. That
// lets each column be scanned alone, on any thread or machine. The scan runs in reduced precision
// and reports proven upper bounds on the excess
//
//   (|(S w_i)_j| - Lambda_ij) / sqrt(S_jj).
#pragma once

#include <functional>

#include "common/covariance.hpp"
#include "common/penalty.hpp"

namespace covsel::concord {

struct ScanRequest {
  Indices nodes;   // the columns to scan
  Sparse columns;  // those columns of omega, p x nodes.size()
  Indices caps;    // for each, about how many rows to list at most
  double slack;    // rows whose excess is above -slack are listed
};

struct Suspect {
  std::int32_t row;
  float excess;
};

struct ScannedColumn {
  std::vector<Suspect> suspects;
  double ceiling = kInfinity;  // bounds the excess of every row not listed
};

using Scanner = std::function<std::vector<ScannedColumn>(const ScanRequest&)>;

std::vector<ScannedColumn> scan(const Covariance& s, const Penalty& penalty,
                                const ScanRequest& request, Team& team);

}  // namespace covsel::concord
