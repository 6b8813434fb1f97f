// The variables that correlate most with each variable, found without storing all large pairs.
#pragma once

#include "common/tiles.hpp"

namespace covsel::network {

// Returns up to `count` of them for each variable, among those with |S_ij| above the threshold, as
// i * p + j. The result does not depend on the threads.
inline Indices companions(const Covariance& s, double threshold, Index count, Index n_threads,
                          Team& team) {
  using Candidate = std::pair<double, Index>;
  const Index p = s.size();
  // Each thread keeps each variable's best so far, from the smallest up.
  std::vector<std::vector<Candidate>> best(n_threads,
                                           std::vector<Candidate>(p * count, {threshold, p}));
  const auto offer = [&](Index thread, Index i, Candidate candidate) {
    Candidate* own = &best[thread][i * count];
    if (candidate <= own[0]) return;
    own[0] = candidate;
    std::sort(own, own + count);
  };
  const auto confirm = [&](Index j, Index i, int thread) {
    const double size = std::abs(s(i, j));
    offer(thread, i, {size, j});
    offer(thread, j, {size, i});
  };
  visit_large_pairs(s, [&](int) { return threshold; }, confirm, team);

  for (Index thread = 1; thread < n_threads; ++thread) {
    for (Index k = 0; k < p * count; ++k) offer(0, k / count, best[thread][k]);
  }
  Indices codes;
  for (Index k = 0; k < p * count; ++k) {
    if (best[0][k].second < p) codes.push_back(k / count * p + best[0][k].second);
  }
  return codes;
}

}  // namespace covsel::network
