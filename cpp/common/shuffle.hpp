// Reproducible random orders for coordinate descent.
//
// On variables that share a strong factor, as genes and stocks do, a fixed order converges at a
// rate set by the largest eigenvalue and a fresh random order does not.
#pragma once

#include <utility>

#include "common/types.hpp"

namespace covsel {

class Shuffler {
 public:
  explicit Shuffler(std::uint64_t seed) : state_(seed) {}

  template <class T>
  void shuffle(std::vector<T>& items) {
    // Linear congruential steps with Knuth's constants; std::shuffle costs as much as the sweep.
    std::uint64_t state = state_;
    for (std::uint64_t n = items.size(); n > 1; --n) {
      state = state * 6364136223846793005ULL + 1442695040888963407ULL;
      std::swap(items[n - 1], items[((state >> 32) * n) >> 32]);
    }
    state_ = state;
  }

 private:
  std::uint64_t state_;
};

}  // namespace covsel
