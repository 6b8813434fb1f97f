// Minimises sum (f_k(x_k) + shift x_k) + coupling sum_{k<l} |x_k - x_l|, for convex f_k.
//
// Tie all the values at their best common level. Those that belong above it are the ones whose
// slopes there outweigh the ties that they must break (Hochbaum 2001). Each side then sees the
// other as a linear term, and is solved in the same way. Sorting and isotonic regression would do
// only if the f_k had one curvature.
#pragma once

#include "common/types.hpp"

namespace covsel::joint {

// Some of the groups, as a stretch of an array that may be reordered.
struct Members {
  Index* first;
  Index size;

  Index* begin() const { return first; }
  Index* end() const { return first + size; }
  Members head(Index n) const { return {first, n}; }
  Members after(Index n) const { return {first + n, size - n}; }
};

// f_k(x) = a_k x^2 / 2 - b_k x
struct Quadratics {
  const Vector &a, &b;

  double slope(Index k, double x) const { return a[k] * x - b[k]; }
  double common_level(Members members, double shift) const {
    double curvature = 0, pull = 0;
    for (Index k : members) {
      curvature += a[k];
      pull += b[k] - shift;
    }
    return pull / curvature;
  }
};

// f_k(x) = q_k / x + s_k x - log x
struct DiagonalTerms {
  const Vector &q, &s;

  double slope(Index k, double x) const { return s[k] - (q[k] / x + 1) / x; }
  double common_level(Members members, double shift) const {
    double quadratic = 0, linear = 0;
    for (Index k : members) {
      quadratic += q[k];
      linear += s[k] + shift;
    }
    const auto n = static_cast<double>(members.size);
    return (n + std::sqrt(n * n + 4 * linear * quadratic)) / (2 * linear);
  }
};

// Puts first the members that gain by rising together, up to `most`, and says how many they are.
template <class Slope>
Index bring_forward_rising(Members members, Index most, double coupling, Slope&& slope) {
  for (Index* at = members.begin() + 1; at < members.end(); ++at) {  // few, and nearly sorted
    for (Index* k = at; k > members.begin() && slope(k[0]) < slope(k[-1]); --k)
      std::swap(k[0], k[-1]);
  }
  Index best = 0;
  double sum = 0, least = 0;
  for (Index m = 1; m <= most; ++m) {
    sum += slope(members.first[m - 1]);
    const double total = sum + coupling * static_cast<double>(m * (members.size - m));
    if (total < least) {
      least = total;
      best = m;
    }
  }
  return best;
}

// The answer is known to lie in [low, high], which keeps rounding from upsetting its order.
template <class Terms>
void fuse(const Terms& terms, Members members, double shift, double coupling, double low,
          double high, Vector& x) {
  if (members.size == 0) return;
  const double level = std::clamp(terms.common_level(members, shift), low, high);
  const Index n_rising = bring_forward_rising(
      members, members.size - 1, coupling, [&](Index k) { return terms.slope(k, level) + shift; });
  if (n_rising == 0) {
    for (Index k : members) x[k] = level;
    return;
  }
  const auto above = static_cast<double>(n_rising),
             below = static_cast<double>(members.size - n_rising);
  fuse(terms, members.head(n_rising), shift + coupling * below, coupling, level, high, x);
  fuse(terms, members.after(n_rising), shift - coupling * above, coupling, low, level, x);
}

// The same with alpha sum |x_k| in place of the shift. The first level is then zero.
inline void fuse_and_threshold(const Quadratics& terms, Members members, double alpha,
                               double coupling, Vector& x) {
  for (Index k : members) x[k] = 0;
  for (double sign : {1.0, -1.0}) {
    const Index count = bring_forward_rising(members, members.size, coupling,
                                             [&](Index k) { return alpha - sign * terms.b[k]; });
    const double shift = sign * (alpha + coupling * static_cast<double>(members.size - count));
    fuse(terms, members.head(count), shift, coupling, sign > 0 ? 0 : -kInfinity,
         sign > 0 ? kInfinity : 0, x);
  }
}

}  // namespace covsel::joint
