#include "concord/proximal_point.hpp"

namespace covsel::concord {
namespace {

// A reach of 1 is one step of coordinate descent. Past the longest, rounding spoils the step.
constexpr double kFirstReach = 100, kLongestReach = 1e11, kGrowth = 8;
constexpr int kMaxSteps = 150;  // for one working set
constexpr int kEasySteps = 8;   // a centre that took more than this lengthens the reach less

}  // namespace

ProximalPoint::ProximalPoint(const Problem& problem, const Sparse& start, Team& team)
    : problem_(problem),
      team_(team),
      pattern_(start),
      link_at_(start.nonZeros()),
      grams_(problem.size()),
      centre_((start.nonZeros() + problem.size()) / 2) {
  Indices next(start.outerIndexPtr(), start.outerIndexPtr() + problem.size());
  for (Index i = 0; i < problem.size(); ++i) {
    for (Index k = start.outerIndexPtr()[i]; k < start.outerIndexPtr()[i + 1]; ++k) {
      const Index j = start.innerIndexPtr()[k], twin = next[j]++;
      if (j < i) continue;
      link_at_[k] = link_at_[twin] = length(links_);
      centre_[length(links_)] = start.valuePtr()[k];
      const double curvature = problem.variance[i] + (i == j ? 0 : problem.variance[j]);
      links_.push_back({i, j, 2 * problem.penalty(j, i), curvature});
    }
  }
  best_ = centre_;
  team.for_indices(problem.size(), 16, [&](Index i) {
    const SparseColumn w = column_of(pattern_, i);
    Team alone(1, team.monitor());
    grams_[i] = problem.s.block(Indices(w.rows, w.rows + w.size), alone);
    grams_[i].diagonal().array() += problem.ridge;
  });
}

Vector ProximalPoint::times_hessian(const Vector& x) const {
  Vector product = Vector::Zero(x.size()), column;
  for (Index i = 0; i < problem_.size(); ++i) {
    const Index size = grams_[i].cols(), *links = &link_at_[pattern_.outerIndexPtr()[i]];
    column.setZero(size);
    for (Index a = 0; a < size; ++a) {
      if (x[links[a]] != 0) kernels.axpy(size, x[links[a]], &grams_[i](0, a), column.data());
    }
    for (Index a = 0; a < size; ++a) product[links[a]] += column[a];
  }
  return product;
}

double ProximalPoint::residual(const Vector& x) const {
  const Vector gradient = times_hessian(x);
  double worst = 0;
  for (Index e = 0; e < x.size(); ++e) {
    const auto [i, j, weight, curvature] = links_[e];
    if (!std::isfinite(x[e]) || (i == j && x[e] <= 0)) return kInfinity;
    const double entry = i == j ? gradient[e] - 1 / x[e] : gradient[e] / 2;
    worst = std::max(worst, problem_.residual(i, j, entry, x[e], weight / 2));
  }
  return worst;
}

// The link's best value if the quadratic term were linear, with this gradient.
inline double ProximalPoint::proximal_step(Index e, double gradient) const {
  const Link& link = links_[e];
  const double stiffness = link.curvature / reach_, pull = stiffness * centre_[e] - gradient;
  return link.i == link.j ? diagonal_minimiser(stiffness, -pull)
                          : soft_threshold(pull, link.weight) / stiffness;
}

Vector ProximalPoint::proximal_steps(const Vector& gradient) const {
  return Vector::NullaryExpr(gradient.size(),
                             [&](Index e) { return proximal_step(e, gradient[e]); });
}

Indices ProximalPoint::support_of(const Vector& w) const {
  Indices support;
  for (Index e = 0; e < w.size(); ++e) {
    if (w[e] != 0) support.push_back(e);
  }
  return support;
}

NewtonSystem ProximalPoint::newton_system(const Vector& w, const Indices& support) const {
  Indices position(w.size(), -1), slots;
  Vector diagonal(length(support));
  for (Index k = 0; k < length(support); ++k) {
    const Link& link = links_[support[k]];
    position[support[k]] = k;
    diagonal[k] = link.curvature / reach_ + (link.i == link.j ? std::pow(w[support[k]], -2) : 0);
  }
  std::vector<NewtonSystem::Block> blocks(problem_.size());
  for (Index i = 0; i < problem_.size(); ++i) {
    const Index* links = &link_at_[pattern_.outerIndexPtr()[i]];
    slots.clear();
    for (Index a = 0; a < grams_[i].cols(); ++a) {
      if (position[links[a]] < 0) continue;
      slots.push_back(a);
      blocks[i].at.push_back(position[links[a]]);
    }
    blocks[i].gram = grams_[i](slots, slots);
  }
  return {std::move(diagonal), std::move(blocks), team_};
}

NewtonSystem::Price ProximalPoint::price() {
  reach_ = kLongestReach / 1e3;
  return newton_system(centre_, support_of(centre_)).price();
}

// The dual is convex along the line, so its slope is bisected. `bend` is the Hessian times
// `direction`.
double ProximalPoint::line_search(const Vector& v, const Vector& gradient, const Vector& direction,
                                  const Vector& bend) const {
  const auto rises = [&](double t) {
    double slope = 0;
    for (Index e = 0; e < v.size(); ++e) {
      slope += bend[e] * (v[e] + t * direction[e] - proximal_step(e, gradient[e] + t * bend[e]));
    }
    return slope > 0;
  };
  double low = 0, high = 1;
  if (!rises(high)) return high;
  for (int k = 0; k < 50 && high - low > 1e-3 * high; ++k) {
    const double middle = (low + high) / 2;
    (rises(middle) ? high : low) = middle;
  }
  return high;
}

// Keeps the best point so far, and says whether it is good enough.
bool ProximalPoint::consider(const Vector& x, double tol) {
  if (const double own = residual(x); own < best_residual_) {
    best_ = x;
    best_residual_ = own;
  }
  return best_residual_ <= tol;
}

// The dual point is X v. It is optimal when the proximal steps from its gradient lead back to v.
double ProximalPoint::solve(double tol, double memory, Progress& progress) {
  // New edges change the face, so the reach that suited the last working set is too long.
  reach_ = std::max(progress.reach / (kGrowth * kGrowth), kFirstReach);
  Vector v = centre_, gradient = times_hessian(v);
  for (int step = 0, since_centring = 0; step < kMaxSteps; ++step, ++since_centring) {
    team_.monitor().poll();
    if (team_.monitor().out_of_time()) break;
    Vector w = proximal_steps(gradient), mismatch = times_hessian(v - w);
    double moved = 0;
    for (Index e = 0; e < w.size(); ++e)
      moved += links_[e].curvature * std::pow(w[e] - centre_[e], 2);
    if (since_centring > 0 && (v - w).dot(mismatch) <= moved / reach_) {
      if (consider(w, tol)) break;
      centre_ = w;
      reach_ = std::min(reach_ * (since_centring <= kEasySteps ? kGrowth : 1.5), kLongestReach);
      since_centring = 0;
      w = proximal_steps(gradient);
      mismatch = times_hessian(v - w);
    }

    const Indices support = support_of(w);
    const std::optional<Vector> change = newton_system(w, support).solve(mismatch(support), memory);
    ++progress.steps;
    if (!change) {
      reach_ /= kGrowth;
      if (reach_ < kFirstReach) break;
      continue;
    }
    w(support) += *change;
    if (consider(w, tol)) break;
    const Vector direction = w - v, bend = times_hessian(direction);
    if (direction.dot(bend) <= std::pow(4 * kEpsilon, 2) * v.dot(gradient)) break;  // only rounding
    v += line_search(v, gradient, direction, bend) * direction;
    gradient = times_hessian(v);
  }
  progress.reach = reach_;
  return best_residual_;
}

Sparse ProximalPoint::values() const {
  Sparse result = pattern_;
  for (Index k = 0; k < result.nonZeros(); ++k) result.valuePtr()[k] = best_[link_at_[k]];
  return result;
}

}  // namespace covsel::concord
