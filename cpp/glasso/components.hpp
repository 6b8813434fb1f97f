// Screening: the optimum is block diagonal over the connected components of |S_ij| > Lambda_ij
// (Witten, Friedman and Simon 2011; Mazumder and Hastie 2012).
#pragma once

#include "common/covariance.hpp"
#include "common/penalty.hpp"

namespace covsel::glasso {

// Returns the connected components, largest first, each with its members in order.
std::vector<Indices> find_components(const Covariance& s, const Penalty& penalty, Team& team);

// Returns matrix[members, members], where members is sorted.
Sparse sparse_block(const Sparse& matrix, const Indices& members);

// The reverse: lists a block's entries at its members' places.
void add_block(Triplets& entries, const Sparse& block, const Indices& members);

// Returns how many of the components have at least `size` variables.
Index count_from(const std::vector<Indices>& components, Index size);

inline constexpr Index kSharedSize = 200;  // from this size on, a component gets the whole team

// Runs solve(c, crew) for each component: the large ones in turn, and the others side by side.
template <class Solve>
void for_each_component(const std::vector<Indices>& components, Team& team, Solve&& solve) {
  const Index n_shared = count_from(components, kSharedSize);
  for (Index c = 0; c < n_shared; ++c) solve(c, team);
  team.for_each(length(components) - n_shared, [&](Index task, int) {
    Team alone(1, team.monitor());
    solve(n_shared + task, alone);
  });
}

}  // namespace covsel::glasso
