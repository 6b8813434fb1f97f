#include "glasso/components.hpp"

#include <numeric>

#include "common/tiles.hpp"

namespace covsel::glasso {
namespace {

// Union-find in which a set is named by its smallest member.
class Forest {
 public:
  explicit Forest(Index size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }

  Index root(Index i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }

  void join(Index i, Index j) {
    const auto [low, high] = std::minmax({root(i), root(j)});
    parent_[high] = low;
  }

 private:
  Indices parent_;
};

}  // namespace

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

  Forest& all = forests[0];
  for (Forest& forest : forests) {
    for (Index i = 0; i < p; ++i) all.join(i, forest.root(i));
  }
  std::vector<Indices> components;
  Indices label(p);
  for (Index i = 0; i < p; ++i) {
    if (all.root(i) == i) {
      label[i] = length(components);
      components.emplace_back();
    }
    components[label[all.root(i)]].push_back(i);
  }
  std::stable_sort(components.begin(), components.end(),
                   [](const Indices& a, const Indices& b) { return a.size() > b.size(); });
  return components;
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

}  // namespace covsel::glasso
