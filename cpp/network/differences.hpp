// The pairs of variables whose correlation differs between groups of samples.
#pragma once

#include "common/team.hpp"

namespace covsel::network {

struct Differences {
  Indices codes;  // i * p + j, for i < j
  std::vector<double> spreads;
};

// Returns the pairs whose spread is above `floor`: the weighted sum of squares of their
// correlations about their weighted mean. Each group's columns have unit length, or none.
Differences find_differences(const std::vector<MatrixView>& groups, const Vector& weights,
                             double floor, Monitor& monitor);

}  // namespace covsel::network
