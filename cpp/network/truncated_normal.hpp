// The standard normal distribution within an interval, by tables. They are good to about 1e-4,
// which is far below any sampling error, and several times quicker than erfc and its inverse.
#pragma once

#include <array>
#include <cstring>

#include "common/types.hpp"

namespace covsel::network {

class TruncatedNormal {
 public:
  TruncatedNormal() {
    for (size_t k = 0; k < below_.size(); ++k) {
      const double x = static_cast<double>(k) / kSteps - kReach;
      below_[k] = static_cast<float>(exact_below(x));
      density_[k] = static_cast<float>(exact_density(x));
    }
    double x = -6.3;
    for (std::uint32_t k = 0; k < quantile_.size(); ++k) {
      const double share = from_bits(kLeastShareBits + (k << kLowBits));
      for (int step = 0; step < 6; ++step) x -= (exact_below(x) - share) / exact_density(x);
      quantile_[k] = static_cast<float>(x);
    }
  }

  // Returns the value in [a, b] that has this share of the interval's probability on one side of
  // it.
  float at(float a, float b, float share) const {
    const float side = side_of(a, b);
    const float low = std::min(side * a, side * b), high = std::max(side * a, side * b);
    if (high < -kTail) return side * std::max(high - std::log1p(-share) / high, low);
    const float first = read(below_, low), below = first + share * (read(below_, high) - first);
    return side * std::min(std::max(any(below), low), high);
  }

  float any(float share) const {
    return std::copysign(quantile(std::min(share, 1 - share)), share - 0.5f);
  }

  struct Moments {
    float mean, variance;
  };

  Moments moments(float a, float b) const {
    const float side = side_of(a, b);
    const float low = std::max(std::min(side * a, side * b), -kReach);
    const float high = std::min(std::max(side * a, side * b), kReach);
    if (high < -kTail) return {side * std::max(high + 1 / high, std::min(side * a, side * b)), 0};
    if (high - low < 0.1f) return {side * (low + high) / 2, 0};
    const float mass = read(below_, high) - read(below_, low);
    const float left = read(density_, low) / mass, right = read(density_, high) / mass;
    const float mean = std::min(std::max(left - right, low), high);
    return {side * mean, std::max(1 + low * left - high * right - mean * mean, 0.0f)};
  }

 private:
  static constexpr float kReach = 6, kTail = 4.5;  // beyond the second, the tail is exponential
  static constexpr int kSteps = 256;               // per unit
  // The quantiles are tabled by a share's leading bits, so that the far tail has as many as the
  // rest.
  static constexpr std::uint32_t kLowBits = 17, kLeastShareBits = (127 - 32) << 23;
  using Table = std::array<float, 12 * kSteps + 2>;

  static double exact_below(double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; }
  static double exact_density(double x) { return std::exp(-x * x / 2) * 0.3989422804014327; }

  // Returns the sign that mirrors an interval into the lower tail, where shares keep their
  // precision.
  static float side_of(float a, float b) { return 1 - 2 * static_cast<float>(a > -b); }

  static float from_bits(std::uint32_t bits) {
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }

  static float read(const Table& table, float x) {
    const float place = (std::min(std::max(x, -kReach), kReach) + kReach) * kSteps;
    const int k = static_cast<int>(place);
    return table[k] + (place - static_cast<float>(k)) * (table[k + 1] - table[k]);
  }

  float quantile(float share) const {  // of at most a half
    share = std::max(share, 0x1p-32f);
    std::uint32_t bits;
    std::memcpy(&bits, &share, sizeof bits);
    const std::uint32_t k = (bits - kLeastShareBits) >> kLowBits;
    const float rest = static_cast<float>(bits & ((1u << kLowBits) - 1)) / (1u << kLowBits);
    return quantile_[k] + rest * (quantile_[k + 1] - quantile_[k]);
  }

  Table below_, density_;
  std::array<float, (31 << (23 - kLowBits)) + 2> quantile_;
};

}  // namespace covsel::network
