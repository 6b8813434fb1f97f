#include "posterior/prior.hpp"

#include <numeric>

namespace covsel::posterior {
namespace {

// The weakest rung is at two standard errors, since the data cannot tell a weaker one from zero.
// The next ones rise by a fixed ratio, and the last in longer steps, up to the entry between two
// variables that are all but identical.
constexpr double kRatio = 1.6, kStrongest = 3e4;
// A rung's standard deviation as a share of its mean. With narrower rungs the chain mixes slowly.
constexpr double kSpread = 0.5;
// The sizes of a class's edges are shrunk to those of all edges as if by this many more edges, and
// those in turn to the base measure.
constexpr double kClassShrinkage = 20, kBaseShrinkage = 4;
// No class has a larger share of edges. Among collinear variables the data says little of a weak
// edge, and the prior alone would otherwise make every one of them probable.
constexpr double kMostEdges = 2.0 / 3;
// The counts are averaged over one more sweep for each ten that have passed, and over six at most.
constexpr double kSweepsToSettle = 10, kLongestMemory = 6;

}  // namespace

int Odds::rung_at(float share) const {
  float rest = share * edge();
  for (int k = 1; k < kComponents; ++k) {
    if ((rest -= terms[k]) < 0) return k;
  }
  return static_cast<int>(std::max_element(terms.begin() + 1, terms.end()) - terms.begin());
}

Prior::Prior(Index p, double n) : p_(p) {
  const double weakest = 2 / std::sqrt(n), last = kRungs - 1;
  const double shortfall = std::max(kStrongest / weakest / std::pow(kRatio, last), 1.0);
  double total = 0;
  for (int k = 1; k < kComponents; ++k) {
    const double rung = (k - 1) / 2;
    const double size =
        weakest * std::pow(kRatio, rung) * std::pow(shortfall, std::pow(rung / last, 4));
    mean_[k] = static_cast<float>(k % 2 ? size : -size);
    variance_[k] = static_cast<float>(kSpread * kSpread * size * size);
    total += base_[k] = static_cast<float>(1 / (1 + 2 * size));
  }
  const float share = std::min(2.0f / static_cast<float>(p), 0.5f);
  for (float& weight : base_) weight /= static_cast<float>(total);
  for (Mixture& weights : weights_) {
    for (int k = 0; k < kComponents; ++k) weights[k] = k == 0 ? 1 - share : share * base_[k];
  }
  edge_odds_.fill(share / (1 - share));
}

Odds Prior::given(int pair_class, Normal likelihood) const {
  Odds odds;
  const double x = std::clamp(likelihood.mean, -2 * kStrongest, 2 * kStrongest);
  odds.total = kernels.mixture_terms(
      static_cast<float>(x), static_cast<float>(std::max(likelihood.variance, 1e-12)),
      weights_[pair_class].data(), mean_.data(), variance_.data(), odds.terms.data());
  return odds;
}

float Prior::against_estimate(const Odds& odds, Normal likelihood) const {
  const double pull = std::abs(likelihood.mean) / likelihood.variance;
  float weight = 0;
  for (int k = likelihood.mean > 0 ? 2 : 1; k < kComponents; k += 2) {
    if (std::abs(mean_[k]) < pull * variance_[k]) break;
    weight += odds.terms[k];
  }
  return weight;
}

void Prior::learn() {
  // At first the prior has far to go, and follows each sweep. Later it averages over several.
  const double step = 1 / std::min(1 + n_sweeps_++ / kSweepsToSettle, kLongestMemory);
  for (int c = 0; c < kClasses; ++c) {
    for (int k = 0; k < kComponents; ++k)
      averages_[c][k] += step * (counts_[c][k] - averages_[c][k]);
  }
  counts_ = {};

  std::array<double, kComponents> pooled{};
  for (const auto& counts : averages_) {
    for (int k = 0; k < kComponents; ++k) pooled[k] += counts[k];
  }
  const double edges = std::accumulate(pooled.begin() + 1, pooled.end(), 0.0);
  // Each class has one more edge, among as many pairs as the whole graph has for each of its own.
  const double pairs_per_edge = (pooled[0] + edges + static_cast<double>(p_)) / (edges + 0.5);
  for (int c = 0; c < kClasses; ++c) {
    const auto& counts = averages_[c];
    const double own = std::accumulate(counts.begin() + 1, counts.end(), 0.0);
    const double share = std::min((own + 1) / (own + counts[0] + pairs_per_edge), kMostEdges);
    double total = 0;
    for (int k = 1; k < kComponents; ++k) {
      const double usual = (pooled[k] + kBaseShrinkage * base_[k]) / (edges + kBaseShrinkage);
      const double weight = (counts[k] + kClassShrinkage * usual) / (own + kClassShrinkage);
      total += weights_[c][k] = static_cast<float>(share * weight);
    }
    weights_[c][0] = static_cast<float>(1 - share);
    edge_odds_[c] = static_cast<float>(total / (1 - share));
  }
}

}  // namespace covsel::posterior
