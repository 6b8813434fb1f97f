// Block coordinate gradient descent on the primal: Remark 2 of Yun, Tseng and Toh (2010).
//
// Each step takes one row and column of Theta, soft-thresholds a gradient step scaled by the
// diagonal Hessian (39), and backtracks by the Armijo rule (17). An iteration is p such steps.
#include "glasso/certificate.hpp"
#include "glasso/solvers.hpp"
#include "glasso/start.hpp"
#include "glasso/tracked_inverse.hpp"

namespace covsel::glasso {
namespace {

constexpr double kArmijoShare = 0.1;

// Entry (i, j) of Theta + D, where w is Theta^-1 and h its diagonal.
double primal_target(const Problem& problem, Index i, Index j, double theta, double w,
                     const Vector& h) {
  const double step = 1 / (h[i] * h[j]);
  return soft_threshold(theta - step * (problem.s(i, j) - w), step * problem.penalty(i, j));
}

void primal_column_step(const Problem& problem, Matrix& theta, TrackedInverse& inverse, Index j) {
  const Index p = problem.size();
  const Vector& w_j = inverse.select_column(j);
  Vector d(p);
  Indices moving;
  for (Index i = 0; i < p; ++i) {
    d[i] = primal_target(problem, i, j, theta(i, j), w_j[i], inverse.diagonal()) - theta(i, j);
    if (d[i] != 0) moving.push_back(i);
  }
  const TrackedInverse::Line line = inverse.line_along(d);

  // The change in tr(S Theta) plus the penalty, written so that small steps lose no digits.
  const auto linear_change = [&](double t) {
    double sum = 0;
    for (Index i : moving) {
      const double old = theta(i, j), move = t * d[i];
      const double growth =
          old * (old + move) > 0 ? (old > 0 ? move : -move) : std::abs(old + move) - std::abs(old);
      sum += (i == j ? 1 : 2) * (problem.s(i, j) * move + problem.penalty(i, j) * growth);
    }
    return sum;
  };
  const double predicted = 2 * line.a2 / line.a3 + linear_change(1);
  for (double t = 1; t > 1e-12 && predicted < 0; t /= 2) {
    const double lost = t * (line.a1 * t + 2 * line.a2) / line.a3;
    if (lost >= 1 || -std::log1p(-lost) + linear_change(t) > kArmijoShare * t * predicted) continue;
    inverse.advance(t);
    for (Index i : moving) theta(j, i) = theta(i, j) += t * d[i];
    return;
  }
}

// Short steps only ever approach zero, so the entries that a full step would zero are dropped.
Sparse without_vanishing(const Problem& problem, const Matrix& theta, const Matrix& w) {
  const Vector h = w.diagonal();
  Sparse kept = theta.sparseView();
  kept.prune([&](Index i, Index j, double value) {
    return i == j || primal_target(problem, i, j, value, w(i, j), h) != 0;
  });
  return kept;
}

}  // namespace

Result bcgd_primal(const Problem& problem, const Sparse* init, const Settings& settings,
                   Team& team) {
  require_optimum(problem, team);
  Iterations iterations(settings, team);
  CertificateSchedule schedule(settings.tol);
  Matrix theta = init ? *init : problem.empty_graph();
  TrackedInverse inverse(team);
  inverse.reset(theta);

  while (iterations.next()) {
    for (Index j = 0; j < problem.size(); ++j) primal_column_step(problem, theta, inverse, j);
    const double log_det = inverse.reset(theta);
    if (std::isnan(log_det)) break;

    const Sparse estimate = without_vanishing(problem, theta, inverse.matrix());
    // With the iterate's own inverse this is only a forecast of the estimate's certificate.
    const double forecast = certify(problem, estimate, inverse.matrix(), log_det, team).residual;
    const double steps = static_cast<double>(problem.size() * iterations.count());
    iterations.record(
        forecast,
        {{"steps", steps}, {"objective", linear_terms(problem, theta.sparseView()) - log_det}});
    if (!schedule.due(forecast)) continue;
    const Certificate certificate = certify(problem, estimate, team);
    iterations.amend(certificate);
    if (schedule.passed(forecast, certificate)) return iterations.finish(estimate, certificate);
  }
  Sparse estimate = theta.sparseView();
  const Certificate certificate = repair_and_certify(problem, estimate, team);
  return iterations.finish(estimate, certificate);
}

}  // namespace covsel::glasso
