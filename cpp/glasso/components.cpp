#include "glasso/components.hpp"

#include "common/forest.hpp"
#include "common/tiles.hpp"

namespace covsel::glasso {

std::vector<Indices> find_components(const Covariance& s, const Penalty& penalty, Team& team) {
  const Index p = s.size();
  std::vector<Forest> forests(team.size(), Forest(p));
  const auto join_if_linked = [&](Index i, Index j, int thread) {
    Forest& forest = forests[thread];
    if (forest.root(i) != forest.root(j) && std::abs(s(i, j)) > penalty(i, j)) forest.join(i, j);
  };
  if (penalty.usual() < kInfinity) {
    const auto usual = [&](int) { return penalty.usual(); };
    visit_large_pairs(s, usual, join_if_linked, team);
  }
  for (Index j = 0; j < penalty.exceptions().cols(); ++j) {
    for (Sparse::InnerIterator it(penalty.exceptions(), j); it; ++it) {
      if (it.value() < penalty.usual()) join_if_linked(it.row(), j, 0);
    }
  }
  return components_of(forests);
}

Sparse sparse_block(const Sparse& matrix, const Indices& members) {
  Sparse block(length(members), length(members));
  for (Index b = 0; b < length(members); ++b) {
    block.startVec(b);
    for (Sparse::InnerIterator it(matrix, members[b]); it; ++it) {
      const auto at = std::lower_bound(members.begin(), members.end(), it.row());
      if (at != members.end() && *at == it.row()) {
        block.insertBack(at - members.begin(), b) = it.value();
      }
    }
  }
  block.finalize();
  return block;
}

void add_block(Triplets& entries, const Sparse& block, const Indices& members) {
  for (Index b = 0; b < block.cols(); ++b) {
    for (Sparse::InnerIterator it(block, b); it; ++it) {
      entries.emplace_back(members[it.row()], members[b], it.value());
    }
  }
}

Index count_from(const std::vector<Indices>& components, Index size) {
  return std::count_if(components.begin(), components.end(),
                       [&](const Indices& members) { return length(members) >= size; });
}

}  // namespace covsel::glasso
