#include "joint/penalty.hpp"

#include <numeric>

#include "joint/fusion.hpp"

namespace covsel::joint {
namespace {

double sum_of_differences(const Vector& x) {
  double sum = 0;
  for (Index k = 0; k < x.size(); ++k) {
    for (Index l = 0; l < k; ++l) sum += std::abs(x[k] - x[l]);
  }
  return sum;
}

Members all_of(Indices& order) { return {order.data(), length(order)}; }

}  // namespace

PairPenalty::PairPenalty(const Weights& weights, Index n_groups)
    : weights_(weights), order_(n_groups), ones_(Vector::Ones(n_groups)), scratch_(n_groups) {
  std::iota(order_.begin(), order_.end(), 0);
}

double PairPenalty::cost(const Vector& x) const {
  return weights_.alpha * x.lpNorm<1>() +
         weights_.coupling * (weights_.fused ? sum_of_differences(x) : x.norm());
}

double PairPenalty::diagonal_cost(const Vector& x) const {
  return weights_.fuse_diagonal ? weights_.coupling * sum_of_differences(x) : 0;
}

bool PairPenalty::contains(const Vector& z) {
  double largest = 0, sum = 0, squares = 0;
  for (double value : z) {
    largest = std::max(largest, std::abs(value));
    sum += value;
    squares += std::pow(soft_threshold(value, weights_.alpha), 2);
  }
  if (!weights_.fused) return std::sqrt(squares) <= weights_.coupling;
  if (std::abs(sum) > static_cast<double>(z.size()) * weights_.alpha) return false;
  if (largest <= weights_.alpha + weights_.coupling) return true;
  minimise(ones_, z, scratch_);
  return scratch_.isZero(0);
}

void PairPenalty::minimise(const Vector& a, const Vector& b, Vector& x) {
  if (!weights_.fused) return minimise_group(a, b, x);
  fuse_and_threshold({a, b}, all_of(order_), weights_.alpha, weights_.coupling, x);
}

// With v the soft-thresholded b, x_k = v_k r / (a_k r + coupling), where r is x's length. The
// reciprocal of |x| / r is concave in r, so Newton's method rises to the root.
void PairPenalty::minimise_group(const Vector& a, const Vector& b, Vector& x) const {
  const double coupling = weights_.coupling;
  for (Index k = 0; k < x.size(); ++k) x[k] = soft_threshold(b[k], weights_.alpha);
  double r = (x.norm() - coupling) / a.maxCoeff();
  if (r <= 0) {
    x.setZero();
    return;
  }
  for (double step = r; coupling > 0 && step > 1e-9 * r; r += step) {
    double squares = 0, slope = 0;
    for (Index k = 0; k < x.size(); ++k) {
      const double inverse = 1 / (a[k] * r + coupling), share = x[k] * inverse;
      squares += share * share;
      slope += share * share * a[k] * inverse;
    }
    step = (std::sqrt(squares) - 1) * squares / slope;
  }
  for (Index k = 0; k < x.size(); ++k) x[k] *= r / (a[k] * r + coupling);
}

void PairPenalty::minimise_diagonal(const Vector& q, const Vector& s, Vector& x) {
  const DiagonalTerms terms{q, s};
  if (weights_.fuse_diagonal)
    return fuse(terms, all_of(order_), 0, weights_.coupling, 0, kInfinity, x);
  for (Index k = 0; k < x.size(); ++k) x[k] = terms.common_level({&k, 1}, 0);
}

// What projecting onto a set of subgradients leaves over is the proximal step (Moreau 1965).
void PairPenalty::excess(const Vector& z, const Vector& x, Vector& out) {
  if (weights_.fused) return fused_excess(z, x, weights_.alpha, out);
  if (x.isZero(0)) return minimise_group(ones_, z, out);
  const double pull = weights_.coupling / x.norm();
  for (Index k = 0; k < x.size(); ++k) {
    out[k] = x[k] == 0 ? soft_threshold(z[k], weights_.alpha)
                       : z[k] - pull * x[k] - std::copysign(weights_.alpha, x[k]);
  }
}

void PairPenalty::diagonal_excess(const Vector& z, const Vector& x, Vector& out) {
  if (weights_.fuse_diagonal) return fused_excess(z, x, 0, out);
  out = z;
}

// The subgradient is fixed between unequal values, so each set of tied ones stands alone.
void PairPenalty::fused_excess(const Vector& z, const Vector& x, double alpha, Vector& out) {
  std::sort(order_.begin(), order_.end(), [&](Index k, Index l) { return x[k] < x[l]; });
  const double coupling = weights_.coupling;
  for (Index below = 0, end = 0; below < x.size(); below = end) {
    const double value = x[order_[below]];
    while (end < x.size() && x[order_[end]] == value) ++end;
    const Members tied{&order_[below], end - below};
    scratch_ = z.array() - coupling * static_cast<double>(below - (x.size() - end));
    const Quadratics terms{ones_, scratch_};
    if (value == 0) {
      fuse_and_threshold(terms, tied, alpha, coupling, out);
    } else {
      fuse(terms, tied, std::copysign(alpha, value), coupling, -kInfinity, kInfinity, out);
    }
  }
}

}  // namespace covsel::joint
