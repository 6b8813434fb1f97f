// Block coordinate gradient descent on the dual: section 6.1 of Yun, Tseng and Toh (2010).
//
// Each step takes one row and column of W, moves it along the projected gradient scaled by the
// diagonal Hessian (39), and minimises -log det W along that line in closed form. An iteration is
// p such steps. A known zero has an infinite weight, which leaves its entry of W unconstrained.
#include "glasso/certificate.hpp"
#include "glasso/solvers.hpp"
#include "glasso/start.hpp"
#include "glasso/tracked_inverse.hpp"

namespace covsel::glasso {
namespace {

// Column j of W - gradient / H, as an offset from S: what the direction projects onto the box.
Eigen::ArrayXd dual_proposal(const Problem& problem, const Matrix& w, const Vector& y_j,
                             const Vector& h, Index j) {
  return (w.col(j) - problem.s.col(j)).array() + y_j.array() / (h.array() * h[j]);
}

Vector dual_direction(const Problem& problem, const Matrix& w, const Vector& y_j, const Vector& h,
                      Index j) {
  Vector scratch;
  const Eigen::Map<const Eigen::ArrayXd> weight(problem.penalty.column(j, scratch), h.size());
  Vector d = dual_proposal(problem, w, y_j, h, j).min(weight).max(-weight) -
             (w.col(j) - problem.s.col(j)).array();
  d[j] = 0;  // the diagonal starts at its upper bound, which is optimal
  return d;
}

// W^-1, with the zeros that complementary slackness calls for: where the box does not bind.
Sparse primal_estimate(const Problem& problem, const Matrix& w, const Matrix& y) {
  const Vector h = y.diagonal();
  Triplets entries;
  for (Index j = 0; j < problem.size(); ++j) {
    const Eigen::ArrayXd proposal = dual_proposal(problem, w, y.col(j), h, j);
    entries.emplace_back(j, j, y(j, j));
    for (Index i = 0; i < j; ++i) {
      if (binds(proposal[i], y(i, j), problem.penalty(i, j))) add_pair(entries, i, j, y(i, j));
    }
  }
  return from_triplets(problem.size(), entries);
}

}  // namespace

Result bcgd(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  const Index p = problem.size();
  Iterations iterations(settings, team);
  CertificateSchedule schedule(settings.tol);
  Matrix w = feasible_covariance(problem, init, team);
  TrackedInverse inverse(team);
  if (std::isnan(inverse.reset(w))) throw Singular();

  while (iterations.next()) {
    for (Index j = 0; j < p; ++j) {
      const Vector d = dual_direction(problem, w, inverse.select_column(j), inverse.diagonal(), j);
      const auto [a1, a2, a3] = inverse.line_along(d);
      if (!(a1 > 0 && a2 < 0)) continue;
      const double step = std::min(1.0, -a2 / a1);
      inverse.advance(step);
      w.col(j) += step * d;
      w.row(j) = w.col(j).transpose().eval();
    }
    const double log_det = inverse.reset(w);
    if (std::isnan(log_det)) break;

    // The paper's two stopping criteria, (43) and (44), are recorded for comparison.
    const Matrix& y = inverse.matrix();
    double largest = 0, squares = 0, linear = 0;
    for (Index j = 0; j < p; ++j) {
      const Eigen::ArrayXd d = dual_direction(problem, w, y.col(j), inverse.diagonal(), j);
      largest = std::max(
          largest, (d * problem.inverse_scale.array()).abs().maxCoeff() * problem.inverse_scale[j]);
      squares += (d.square() * inverse.diagonal().array()).sum() * y(j, j);
      for (Index i = 0; i < p; ++i) {
        const double weight = problem.penalty(i, j);
        linear += problem.s(i, j) * y(i, j) + (weight < kInfinity ? weight * std::abs(y(i, j)) : 0);
      }
    }
    const double size = static_cast<double>(p);
    iterations.record(
        largest, {{"steps", size * static_cast<double>(iterations.count())},
                  {"dual_objective", log_det + size},
                  {"direction_norm", std::sqrt(squares)},
                  {"relative_gap", std::abs(linear - size) / (1 + std::abs(log_det + linear))}});
    if (!schedule.due(largest)) continue;
    const Sparse theta = primal_estimate(problem, w, y);
    const Certificate certificate = certify(problem, theta, team);
    iterations.amend(certificate);
    if (schedule.passed(largest, certificate)) return iterations.finish(theta, certificate);
  }
  Sparse theta = primal_estimate(problem, w, inverse.matrix());
  const Certificate certificate = repair_and_certify(problem, theta, team);
  return iterations.finish(theta, certificate);
}

}  // namespace covsel::glasso
