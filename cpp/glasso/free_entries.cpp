#include "glasso/free_entries.hpp"

#include "common/dense.hpp"

namespace covsel::glasso {
namespace {

constexpr int kMostSteps = 3, kMostHalvings = 8;

struct Inside {
  Index i, j;
  double low, high;
};

// Those that the gradient, which is W's inverse, does not hold against a face of the box.
std::vector<Inside> inside_the_box(const Problem& problem, const Sparse& theta, const Matrix& w,
                                   const Matrix& inverse) {
  std::vector<Inside> entries;
  for (Index j = 0; j < problem.size(); ++j) {
    for (Index i = 0; i < j; ++i) {
      const double weight = problem.penalty(i, j), s = problem.s(i, j);
      const bool held = inverse(i, j) > 0 ? w(i, j) >= s + weight : w(i, j) <= s - weight;
      if (!held && theta.coeff(i, j) == 0) entries.push_back({i, j, s - weight, s + weight});
    }
  }
  return entries;
}

// Empty if the Hessian is singular to rounding.
Vector newton_direction(const std::vector<Inside>& entries, const Matrix& inverse, Team& team) {
  Matrix hessian(length(entries), length(entries));
  Vector direction(length(entries));
  team.for_indices(length(entries), 64, [&](Index b) {
    const Index k = entries[b].i, l = entries[b].j;
    direction[b] = inverse(k, l);
    for (Index a = b; a < length(entries); ++a) {
      const Index i = entries[a].i, j = entries[a].j;
      hessian(a, b) = inverse(i, k) * inverse(j, l) + inverse(i, l) * inverse(j, k);
    }
  });
  if (entries.empty() || !cholesky(hessian, team)) return {};
  blas::potrs(hessian, direction);
  return direction;
}

}  // namespace

bool has_few_free_entries(const Sparse& theta) {
  const Index p = theta.cols();
  return (p * p - theta.nonZeros()) / 2 <= std::min<Index>(10 * p, 3000);
}

void settle_free_entries(const Problem& problem, const Sparse& theta, Matrix& w, Team& team) {
  Matrix factor = w;
  if (!cholesky(factor, team)) return;
  for (int step = 0; step < kMostSteps; ++step) {
    const Matrix inverse = cholesky_inverse(factor, team);
    const std::vector<Inside> entries = inside_the_box(problem, theta, w, inverse);
    const Vector direction = newton_direction(entries, inverse, team);
    const double log_det = cholesky_log_det(factor);
    for (int halvings = 0;; ++halvings) {
      if (direction.size() == 0 || halvings == kMostHalvings) return;
      Matrix trial = w;
      for (Index a = 0; a < direction.size(); ++a) {
        const auto [i, j, low, high] = entries[a];
        trial(i, j) = trial(j, i) =
            std::clamp(w(i, j) + std::ldexp(direction[a], -halvings), low, high);
      }
      factor = trial;
      if (!cholesky(factor, team) || cholesky_log_det(factor) < log_det) continue;
      w.swap(trial);
      break;
    }
  }
}

}  // namespace covsel::glasso
