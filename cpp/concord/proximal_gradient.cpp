// CONCORD-ISTA and CONCORD-FISTA: Algorithms 1 and 2 of Oh, Dalal, Khare and Rajaratnam (2014).
//
// From a point Theta, step against the gradient, soft-threshold, and halve the step until the
// quadratic bound (8) holds. ISTA takes the last estimate as Theta; FISTA extrapolates past it.
#include "concord/gradient.hpp"
#include "concord/optimality.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {
namespace {

constexpr double kBacktrack = 0.5;

// Takes the longest of step, step / 2, ... that satisfies (8), and leaves that length in `step`.
// Both sides of (8) are taken relative to their linear terms, which would otherwise cancel.
Sparse line_search(const Problem& problem, const Candidates& from, double& step, Team& team) {
  const Vector diagonal = from.theta.diagonal();
  Sparse next = from.theta, change;
  for (;; step *= kBacktrack) {
    team.monitor().poll();
    change = from.theta;
    for (Index k = 0; k < next.nonZeros(); ++k) {
      const double value = from.theta.valuePtr()[k];
      next.valuePtr()[k] = soft_threshold(value - step * from.gradient[k], step * from.weight[k]);
      change.valuePtr()[k] = next.valuePtr()[k] - value;
    }
    const Eigen::ArrayXd growth = Vector(change.diagonal()).cwiseQuotient(diagonal);
    if (!(growth > -1).all()) continue;
    change.prune(0.0);
    const double curvature =
        quadratic_term(problem, change, team) / 2 + (growth - growth.log1p()).sum();
    if (curvature <= change.squaredNorm() / (2 * step)) return next.pruned();
  }
}

// Equation (9).
double barzilai_borwein(const Problem& problem, const Sparse& before, const Sparse& after,
                        Team& team) {
  const Sparse change = after - before;
  const Eigen::ArrayXd old = Vector(before.diagonal()), now = Vector(after.diagonal());
  return change.squaredNorm() /
         (quadratic_term(problem, change, team) + ((now - old).square() / (now * old)).sum());
}

Result proximal_gradient(const Problem& problem, const Sparse& start, const Settings& settings,
                         bool accelerated, Team& team) {
  Iterations iterations(settings, team);
  const double unit_step = 1 / problem.variance.mean();  // the paper's 1, on standardised data
  double step = unit_step, alpha = 1, momentum = 0;
  Sparse omega = start, previous;
  Matrix m, previous_m;
  quadratic_gradient(problem, omega, m, team);
  Candidates candidates = find_candidates(problem, omega, m, team);
  Standing standing = assess(problem, candidates, team);

  while (true) {
    if (standing.residual <= settings.tol) {
      const Certificate certificate = certify(problem, omega, team);
      if (certificate.final(settings.tol)) return iterations.finish(omega, certificate);
    }
    if (!iterations.next()) return iterations.finish(omega, certify(problem, omega, team));

    Sparse theta = momentum > 0 ? Sparse(omega + momentum * (omega - previous)) : omega;
    if (!(Vector(theta.diagonal()).array() > 0).all()) {  // outside the domain: restart
      theta = omega;
      alpha = 1;
      momentum = 0;
    }
    if (momentum > 0) {  // M is linear, so Theta's needs no product
      team.for_indices(problem.size(), 64, [&](Index j) {
        previous_m.col(j) = m.col(j) + momentum * (m.col(j) - previous_m.col(j));
      });
      candidates = find_candidates(problem, theta, previous_m, team);
    }
    previous.swap(omega);
    omega = line_search(problem, candidates, step, team);

    if (accelerated) previous_m.swap(m);
    quadratic_gradient(problem, omega, m, team);
    const double earlier_objective = standing.objective;
    candidates = find_candidates(problem, omega, m, team);
    standing = assess(problem, candidates, team);
    iterations.record(standing.residual, {{"objective", standing.objective},
                                          {"kkt_residual", standing.residual},
                                          {"relative_subgradient", standing.relative_subgradient},
                                          {"step", step}});
    if (accelerated) {
      // FISTA's guarantee needs steps that never grow. The other rules restart after an ascent.
      if (settings.step != Step::kPrevious && standing.objective > earlier_objective) alpha = 1;
      const double next_alpha = (1 + std::sqrt(1 + 4 * alpha * alpha)) / 2;
      momentum = (alpha - 1) / next_alpha;
      alpha = next_alpha;
    }
    if (settings.step == Step::kConstant) step = unit_step;
    if (settings.step == Step::kBarzilaiBorwein) {
      const double secant = barzilai_borwein(problem, previous, omega, team);
      step = secant > 0 ? std::min(secant, 1e10 * unit_step) : unit_step;
    }
  }
}

}  // namespace

Result ista(const Problem& problem, const Sparse& start, const Settings& settings, Team& team) {
  return proximal_gradient(problem, start, settings, false, team);
}

Result fista(const Problem& problem, const Sparse& start, const Settings& settings, Team& team) {
  return proximal_gradient(problem, start, settings, true, team);
}

}  // namespace covsel::concord
