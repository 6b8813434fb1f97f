// Passes over all pairs of variables, a tile at a time, that never store a p x p matrix.
// Tiles are computed from rounded columns; what they find is confirmed in double precision.
#pragma once

#include "common/covariance.hpp"
#include "common/penalty.hpp"

namespace covsel {

inline constexpr Index kTileRows = 256, kTileColumns = 256;

// Returns a bound on the error of a single-precision sum of `terms` products, inputs rounded too,
// relative to the sum of their sizes.
inline double float_error(Index terms) {
  return static_cast<double>(terms + 4) * std::numeric_limits<float>::epsilon();
}

// Told of a pair i > j.
using PairVisitor = std::function<void(Index i, Index j, int thread)>;

// Visits at least every pair with |S_ij| > threshold(thread). The threshold may rise as the pass
// goes on.
void visit_large_pairs(const Covariance& s, const std::function<double(int thread)>& threshold,
                       const PairVisitor& visit, Team& team);

// Returns the largest |S_ij| (factor_i + factor_j) / 2 among the pairs that `penalty` does not
// forbid.
double largest_pair(const Covariance& s, const Penalty& penalty, const Vector& factor, Team& team);

}  // namespace covsel
