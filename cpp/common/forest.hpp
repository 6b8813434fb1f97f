// Connected components by union-find, in which a set is named by its smallest member.
#pragma once

#include <numeric>

#include "common/types.hpp"

namespace covsel {

class Forest {
 public:
  explicit Forest(Index size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }

  Index size() const { return length(parent_); }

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

// Returns what the forests link between them: largest first, each with its members in order.
inline std::vector<Indices> components_of(std::vector<Forest>& forests) {
  Forest& all = forests[0];
  for (Forest& forest : forests) {
    for (Index i = 0; i < all.size(); ++i) all.join(i, forest.root(i));
  }
  std::vector<Indices> components;
  Indices label(all.size());
  for (Index i = 0; i < all.size(); ++i) {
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

}  // namespace covsel
