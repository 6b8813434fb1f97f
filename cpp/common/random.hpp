// Random numbers that depend only on a seed and a stream, and so not on threads or on the compiler.
#pragma once

#include "common/types.hpp"

namespace covsel {

// SplitMix64 (Steele, Lea and Flood 2014). It costs nothing to start, so every update of a sampler
// can have a stream of its own.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mixed(seed + mixed(stream))) {}

  // Returns a uniform number, strictly between 0 and 1.
  float uniform() {
    return (static_cast<float>(mixed(state_ += 0x9e3779b97f4a7c15) >> 41) + 0.5f) * 0x1p-23f;
  }

  // Returns a standard normal number, by the polar method.
  double normal() {
    if (has_spare_) return has_spare_ = false, spare_;
    double x, y, square;
    do {
      x = 2.0 * uniform() - 1, y = 2.0 * uniform() - 1, square = x * x + y * y;
    } while (square >= 1);
    const double scale = std::sqrt(-2 * std::log(square) / square);
    has_spare_ = true, spare_ = y * scale;
    return x * scale;
  }

  // Returns a gamma number of unit scale, whose shape is at least 1 (Marsaglia and Tsang 2000).
  double gamma(double shape) {
    const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
    while (true) {
      const double x = normal(), root = 1 + c * x, v = root * root * root, u = uniform();
      if (v <= 0) continue;
      if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
        return d * v;
      }
    }
  }

 private:
  static std::uint64_t mixed(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace covsel
