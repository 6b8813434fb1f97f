#include "glasso/spectrum.hpp"

#include "common/dense.hpp"
#include "glasso/certificate.hpp"
#include "glasso/start.hpp"

namespace covsel::glasso {
namespace {

Vector eigenvalues_of(Matrix a) { return blas::syevd(a, false); }

// Proposition 3.1, which needs the same positive weight rho on every entry.
Bounds uniform_penalty_bounds(const Problem& problem, double rho, Team& team) {
  const double n = static_cast<double>(problem.size());
  const Vector spectrum = eigenvalues_of(problem.s);
  const double low = 1 / (spectrum.maxCoeff() + n * rho);
  const bool invertible = spectrum[0] > 1e-10 * spectrum.maxCoeff();
  Matrix factor = problem.s;
  if (!invertible) factor.diagonal().array() += rho / 2;
  double eta = kInfinity;
  if (cholesky(factor, team)) {
    const Matrix inverse = cholesky_inverse(factor, team);
    eta = invertible ? std::min(inverse.cwiseAbs().sum(),
                                (n - rho * std::sqrt(n) * low) / spectrum[0] - (n - 1) * low)
                     : 2 * inverse.cwiseAbs().sum() - inverse.trace();
  }
  return {low, std::min((n - low * problem.s.trace()) / rho, eta)};
}

}  // namespace

// For other weights, take any positive definite W in the box. Any feasible Theta has a duality gap
// with W of at least sum(x - 1 - log x) over the eigenvalues x of W Theta, and the optimum has the
// smallest gap. So the empty graph's gap g gives x <= 1 + g + sqrt(2 g) at the optimum.
Bounds enclosing_bounds(const Problem& problem, Bounds given, Team& team) {
  if (given.high < kInfinity) return given;
  const Penalty& penalty = problem.penalty;
  if (!given.any() && penalty.is_uniform() && penalty.usual() > 0 &&
      (penalty.diagonal().array() == penalty.usual()).all()) {
    return uniform_penalty_bounds(problem, penalty.usual(), team);
  }
  const Vector spectrum = eigenvalues_of(feasible_covariance(problem, nullptr, team));
  if (!(spectrum[0] > 0)) throw Singular();
  const double n = static_cast<double>(problem.size());
  const double gap =
      std::max(given.empty_graph_objective(problem) - spectrum.array().log().sum() - n, 0.0);
  const double x = 1 + gap + std::sqrt(2 * gap);
  if (given.any()) return {given.low, std::max(given.low, x / spectrum[0])};
  // With no constraint the x also sum to at most n, and the trace of Theta^-1 is known.
  return {1 / problem.variance.sum(), std::min(x, n) / spectrum[0]};
}

Certificate confine_and_certify(const Problem& problem, Sparse& theta, Bounds bounds,
                                double lower_bound, Team& team) {
  const Vector spectrum = eigenvalues_of(Matrix(theta));
  const double least = spectrum[0], greatest = spectrum[spectrum.size() - 1];
  // Aim inside the bounds by more than the eigenvalues' rounding error.
  const double margin = std::min(16 * kEpsilon * std::sqrt(problem.size()) * std::abs(greatest),
                                 (bounds.high - bounds.low) / 2);
  const double floor = std::max(bounds.low + margin, std::min(greatest, bounds.high) * 1e-10);
  const Bounds inner{floor, std::max(floor, bounds.high - margin)};
  const double low = inner.clamp(least), high = inner.clamp(greatest);
  if (low != least || high != greatest) {
    const double scale = greatest > least ? (high - low) / (greatest - least) : 0;
    const Sparse shift = sparse_diagonal(Vector::Constant(problem.size(), low - scale * least));
    theta = (scale * theta + shift).pruned();
  }
  Certificate certificate = certify(problem, theta, team);
  certificate.gap = std::max(certificate.objective - lower_bound, 0.0);
  return certificate;
}

}  // namespace covsel::glasso
