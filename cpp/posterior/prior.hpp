// The prior of one entry of a standardised precision matrix, which is learnt from the table.
//
// An entry is zero, or comes from one of a ladder of normal distributions on either side of zero,
// as in adaptive shrinkage (Stephens 2017). The weights of that mixture depend on the pair's class,
// which says where the pair lies in the current graph. They are learnt by stochastic EM: the
// sampler counts what it drew in a sweep, and learn() sets the next sweep's weights from that.
//
// All values here have the sign of the partial correlation, so they are minus the entries.
#pragma once

#include <array>

#include "common/kernels.hpp"
#include "common/random.hpp"

namespace covsel::posterior {

// Component 0 is the spike at zero. The odd components are the positive rungs from the weakest up,
// and the even ones their mirror images.
using Mixture = std::array<float, kMixtureSize>;
inline constexpr int kRungs = 15, kComponents = 1 + 2 * kRungs;

// Returns the component as it is seen from the other side of zero, if `orientation` is negative.
inline int oriented(int component, int orientation) {
  return component == 0 || orientation > 0 ? component : ((component - 1) ^ 1) + 1;
}

// graph.hpp gives each pair its class.
inline constexpr int kDegreeLevels = 4, kPathLevels = 4, kClasses = kDegreeLevels * kPathLevels;

struct Normal {
  double mean, variance;
};

// The posterior of an entry's component, as weights that sum to `total`.
struct Odds {
  Mixture terms;
  float total;

  // Returns the weight of all the rungs.
  float edge() const {
    return Eigen::Map<const Eigen::Array<float, kComponents - 1, 1>>(terms.data() + 1).sum();
  }

  // Returns the rung at this point between 0 and 1, among the rungs alone.
  int rung_at(float share) const;
};

class Prior {
 public:
  // Sets up the prior for p variables and n samples. Until it has learnt, it expects two neighbours
  // of each variable.
  Prior(Index p, double n);

  Normal component(int k) const { return {mean_[k], variance_[k]}; }

  // Returns the prior odds that a pair of this class is an edge.
  float edge_odds(int pair_class) const { return edge_odds_[pair_class]; }

  // Returns the posterior of an entry's component.
  Odds given(int pair_class, Normal likelihood) const;
  // Returns the same for an entry that is known. If it is not zero, edge() is its prior density.
  Odds given_value(int pair_class, double value) const { return given(pair_class, {value, 0}); }

  // Returns the weight of those rungs under which the entry's sign is not that of its estimate. The
  // rungs reach across zero, so the data can overrule a rung's own sign.
  float against_estimate(const Odds& odds, Normal likelihood) const;

  // Notes that a pair of this class came from this component. A sweep sees it from both its ends.
  void count(int pair_class, int k) { counts_[pair_class][k] += 0.5; }

  // Sets the weights from the counts, and starts to count again.
  void learn();

 private:
  Index p_;
  Mixture mean_{}, variance_{}, base_{};
  std::array<Mixture, kClasses> weights_{};
  std::array<float, kClasses> edge_odds_{};
  std::array<std::array<double, kComponents>, kClasses> counts_{}, averages_{};
  int n_sweeps_ = 0;
};

}  // namespace covsel::posterior
