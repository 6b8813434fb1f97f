#include "posterior/chain.hpp"

#include <Eigen/Cholesky>

namespace covsel::posterior {
namespace {

// Added to each variance. It covers single precision, and bounds the entry between two copies.
constexpr double kRidge = 1e-5;
// A variable is in a near-linear relation if the others leave less than this of its variance.
constexpr double kTight = 0.2;
// The samples are drawn only once the graph has had this many sweeps to take shape.
constexpr int kFirstSweeps = 4;
// After the first sweeps, a variable outside the core is drawn in one sweep of this many.
constexpr int kSweepsPerOuterDraw = 3;

// The prior leaves an entry of the two weakest rungs little room, so it can be held fixed while the
// others are drawn. Real tables have many such entries, and that makes them several times cheaper.
bool is_weak(int component) { return component <= 4; }

// Returns the chance with which a pair that is no edge is looked at, so that most are passed over.
// It is about the most that its probability could be: no Bayes factor exceeds exp(chi_squared / 2),
// and a usual one is a small part of that.
float chance_of_a_look(float prior_odds, double chi_squared) {
  const float root = 1 + std::min(static_cast<float>(chi_squared) / 28, 100.0f);
  const float square = root * root, fourth = square * square, eighth = fourth * fourth;
  return std::min(0.25f * prior_odds * eighth * eighth, 1.0f);
}

// Returns the likelihood widened, so that its estimate is as rare under a normal distribution as it
// is in the long tail of one with this skewness (Wilson and Hilferty 1931).
Normal allowing_for_skew(Normal likelihood, double skewness) {
  const double shift = skewness * std::abs(likelihood.mean);
  if (!(shift * shift > 0.01 * likelihood.variance)) return likelihood;  // it would gain under 2%
  const double product = shift / std::sqrt(likelihood.variance);
  const double widening = product / (6 * (std::cbrt(1 + product / 2) - 1));
  return {likelihood.mean, likelihood.variance * widening * widening};
}

Normal posterior_of(Normal prior, Normal likelihood) {
  const double trust = prior.variance / (prior.variance + likelihood.variance);
  return {prior.mean + trust * (likelihood.mean - prior.mean), trust * likelihood.variance};
}

}  // namespace

Chain::Chain(Model model, std::optional<Samples> samples, std::uint64_t seed)
    : model_(std::move(model)),
      p_(model_.covariance.cols()),
      random_(seed, 0),
      samples_(std::move(samples)),
      precision_(Matrix::Identity(p_, p_)),
      inverse_(Matrix::Identity(round_up(p_, kPadding), p_)),
      prior_(p_, model_.n),
      graph_(p_),
      column_(p_),
      components_(p_) {
  model_.covariance.diagonal().array() += kRidge;
}

Matrix Chain::run(int sweeps, Monitor& monitor) {
  Matrix sums = Matrix::Zero(kMoments, p_ * p_);
  for (int k = 0; k < sweeps; ++k, ++sweep_) {
    const bool is_early = sweep_ < kFirstSweeps;
    if (samples_ && !is_early && sweep_ % model_.sweeps_per_draw == 0) draw_samples();
    graph_.set_degree_levels();
    for (Index i = 0; i < p_; ++i) {
      if (i % 32 == 0) monitor.poll();
      if (i >= model_.n_core && !is_early && (i + sweep_) % kSweepsPerOuterDraw != 0) continue;
      draw_column(i, sums);
      if (precision_(i, i) > 1 / kTight) rescale_relation(i);
    }
    prior_.learn();
  }
  return sums / sweeps;
}

void Chain::draw_samples() {
  Vector rescaling;
  model_.covariance = samples_->redraw(precision_, rescaling, random_);
  model_.covariance.diagonal().array() += kRidge;
  const Matrix products = rescaling * rescaling.transpose();
  precision_.array() *= products.array();
  inverse_.topRows(p_).array() /= products.array();
}

void Chain::draw_column(Index i, Matrix& sums) {
  graph_.list_neighbours(i, neighbours_);
  graph_.focus(i, neighbours_);
  std::fill(components_.begin(), components_.end(), 0);
  weak_.clear();
  for (const Index j : neighbours_) {
    const int orientation = graph_.orientation(j);
    const Odds odds = prior_.given_value(graph_.class_of(j), -orientation * precision_(j, i));
    components_[j] = oriented(odds.rung_at(random_.uniform()), orientation);
    if (is_weak(components_[j])) weak_.push_back(j);
  }
  column_.start(i, weak_, precision_, inverse_, model_.covariance, model_.n);
  for (const Index j : neighbours_) {
    if (!is_weak(components_[j])) column_.set_prior(j, prior_.component(components_[j]));
  }

  for (Index j = 0; j < p_; ++j) {
    if (!model_.allowed(j, i)) continue;
    const int pair_class = graph_.class_of(j);
    const float share = random_.uniform();
    if (components_[j] != 0 ||
        share < chance_of_a_look(prior_.edge_odds(pair_class), column_.chi_squared(j))) {
      draw_edge(i, j, share, &sums(0, i * p_ + j));
    }
    prior_.count(pair_class, oriented(components_[j], graph_.orientation(j)));
  }

  graph_.list_neighbours(i, neighbours_);
  column_.draw(neighbours_, precision_, random_);
  for (const Index j : neighbours_) {
    const double value = -precision_(j, i) / std::sqrt(precision_(i, i) * precision_(j, j));
    graph_.set_sign(j, value > 0 ? 1 : -1);
    sums(kLinked, i * p_ + j) += 1;
    sums(kMean, i * p_ + j) += value;
    sums(kMeanSquare, i * p_ + j) += value * value;
  }
  sums(kMean, i * p_ + i) += precision_(i, i);
  sums(kLinked, i * p_ + i) += 1;
}

// This is a Gibbs step, except that an edge can only be born when its pair is looked at. Where that
// makes births rarer, deaths are made rarer by as much.
void Chain::draw_edge(Index i, Index j, float share, double* sums) {
  const int pair_class = graph_.class_of(j), orientation = graph_.orientation(j);
  const Normal likelihood = column_.likelihood(j);
  Normal judged = allowing_for_skew(likelihood, model_.skew[i] * model_.skew[j]);
  judged.mean *= orientation;
  const Odds odds = prior_.given(pair_class, judged);
  const float edge = odds.edge(), against = prior_.against_estimate(odds, judged);
  const float probability = edge / odds.total;
  const float chance = chance_of_a_look(prior_.edge_odds(pair_class),
                                        likelihood.mean * likelihood.mean / likelihood.variance);
  int& k = components_[j];
  const float weight = 1 / (odds.total * (k == 0 ? chance : 1));
  sums[likelihood.mean > 0 ? kPositive : kNegative] += weight * (edge - against);
  sums[likelihood.mean > 0 ? kNegative : kPositive] += weight * against;

  if (k == 0) {
    if (share >= probability) return;
    k = oriented(odds.rung_at(share / std::min(chance, probability)), orientation);
  } else if (share * probability <= (1 - probability) * std::min(chance, probability)) {
    k = 0;
  } else if (!is_weak(k)) {
    return;  // its value is integrated out, and will be drawn with the whole column
  }
  Normal prior = prior_.component(k);
  if (k != 0 && is_weak(k)) {
    const Normal posterior = posterior_of(prior, likelihood);
    prior = {posterior.mean + std::sqrt(posterior.variance) * random_.normal(), 0};
  }
  column_.set_prior(j, prior);
  graph_.set_sign(j, (prior.mean > 0) - (prior.mean < 0));
  precision_(j, i) = precision_(i, j) = 0;
}

std::pair<Indices, Vector> Chain::relation_of(Index i) const {
  const Matrix& s = model_.covariance;
  Indices clique{i}, candidates;
  graph_.list_neighbours(i, candidates);
  Vector v = Vector::Ones(1);
  double unexplained = s(i, i);
  while (!candidates.empty()) {
    // The next is the candidate that correlates most with the residual so far.
    const Vector covariances = s(candidates, clique) * v;
    Index best;
    covariances.cwiseAbs().maxCoeff(&best);
    const Index next = candidates[best];
    clique.push_back(next);
    const Vector first = Matrix(s(clique, clique)).llt().solve(Vector::Unit(length(clique), 0));
    if (length(clique) > 2 && 1 / first[0] > 0.9 * unexplained) {
      clique.pop_back();
      break;
    }
    v = first / first[0], unexplained = 1 / first[0];
    const auto is_apart = [&](Index j) { return graph_.sign(next, j) == 0; };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_apart),
                     candidates.end());
  }
  return {clique, v};
}

// A column's step holds the other diagonal entries fixed, so it moves an entry of size x by only
// about sqrt(x / n), where its posterior has a spread of x / sqrt(n). This adds t v v' instead, for
// the v that gives variable i's residual on a clique of its neighbours. The likelihood of t is a
// gamma density, and the prior decides whether that draw is accepted.
void Chain::rescale_relation(Index i) {
  const auto [clique, v] = relation_of(i);
  const double unexplained = v.dot(model_.covariance(clique, clique) * v);
  if (unexplained > kTight) return;

  const Index size = length(clique), padded = inverse_.rows();
  Vector applied(padded);
  kernels.combine(padded, inverse_.data(), padded, size, clique.data(), v.data(), applied.data());
  const double variance = v.dot(applied(clique));
  const double growth = random_.gamma(model_.n / 2 + 1) * 2 * variance / (model_.n * unexplained);
  const double t = (growth - 1) / variance;
  if (precision_(i, i) + t <= 1 / kTight) return;  // the move could not be reversed from there
  double ratio = 1;
  for (Index a = 0; a < size; ++a) {
    graph_.list_neighbours(clique[a], neighbours_);
    graph_.focus(clique[a], neighbours_);
    for (Index b = 0; b < a; ++b) {
      const int pair_class = graph_.class_of(clique[b]), sign = -graph_.orientation(clique[b]);
      const double entry = precision_(clique[a], clique[b]), moved = entry + t * v[a] * v[b];
      if (entry * moved <= 0) return;
      ratio *= prior_.given_value(pair_class, sign * moved).edge() /
               prior_.given_value(pair_class, sign * entry).edge();
    }
  }
  if (random_.uniform() > ratio) return;
  precision_(clique, clique) += t * v * v.transpose();
  applied *= std::sqrt(std::abs(t) / growth);
  const Vector none = Vector::Zero(padded);
  kernels.rank_two_update(padded, p_, (t < 0 ? applied : none).data(),
                          (t < 0 ? none : applied).data(), inverse_.data());
}

}  // namespace covsel::posterior
