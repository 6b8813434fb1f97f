// CONCORD-PNOPT, the proximal Newton method: Algorithm 3 of Oh et al. (2014).
//
// Replace -log w_ii by its second-order expansion, solve the resulting lasso (32) by coordinate
// descent, and backtrack along the direction until the objective has fallen enough.
#include "common/newton.hpp"
#include "common/shuffle.hpp"
#include "concord/dense_iterate.hpp"
#include "concord/optimality.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {
namespace {

constexpr int kMaxLassoRounds = 100, kSupportSweeps = 10;

// The minimiser of the quadratic model at omega. Passes over all pairs alternate with cheaper ones
// over the nonzero pairs.
Sparse newton_target(const Problem& problem, const Sparse& omega, double tol, Team& team) {
  DenseIterate target(problem, omega, team);
  const Vector centre = omega.diagonal();
  const auto update_diagonal = [&] {
    double worst = 0;
    for (Index i = 0; i < problem.size(); ++i) {
      const double curvature = 1 / (centre[i] * centre[i]);
      const double g = target.gradient(i, i) + curvature * (target(i, i) - 2 * centre[i]);
      target.set(i, i, target(i, i) - g / (problem.variance[i] + curvature));
      worst = std::max(worst, std::abs(g) / problem.scale[i]);
    }
    return worst;
  };

  Shuffler shuffler(0);
  for (int round = 0; round < kMaxLassoRounds && !team.monitor().out_of_time(); ++round) {
    const double on_pairs = target.update_all_pairs();
    if (std::max(on_pairs, update_diagonal()) <= tol) break;
    std::vector<Pair> support;
    for (Index j = 0; j < problem.size(); ++j) {
      for (Index i = 0; i < j; ++i) {
        if (target(i, j) != 0) support.push_back({i, j});
      }
    }
    for (int sweep = 0; sweep < kSupportSweeps; ++sweep) {
      shuffler.shuffle(support);
      double worst = 0;
      for (const auto [i, j] : support) {
        team.monitor().poll();
        worst = std::max(worst, target.update_pair(i, j));
      }
      if (std::max(worst, update_diagonal()) <= tol / 2) break;
    }
  }
  return target.sparse();
}

}  // namespace

Result pnopt(const Problem& problem, const Sparse& start, const Settings& settings, Team& team) {
  Iterations iterations(settings, team);
  Sparse omega = start;
  Certificate certificate = certify(problem, omega, team);
  while (!certificate.final(settings.tol) && iterations.next()) {
    const double tol = newton_accuracy(certificate.residual, settings.tol);
    const Sparse target = newton_target(problem, omega, tol, team), direction = target - omega;

    // The sufficient descent Delta; tr(direction S omega) comes from three quadratic forms.
    const double quadratic_slope =
        (quadratic_term(problem, target, team) - quadratic_term(problem, omega, team) -
         quadratic_term(problem, direction, team)) /
        2;
    const double predicted =
        quadratic_slope -
        Vector(direction.diagonal()).cwiseQuotient(Vector(omega.diagonal())).sum() +
        problem.penalty.cost(target) - problem.penalty.cost(omega);

    Sparse trial;
    const double step =
        armijo(certificate.objective, predicted, problem.size(), [&](double length) {
          trial = length == 1 ? target : Sparse((omega + length * direction).pruned());
          return objective(problem, trial, team);
        });
    if (step == 0) break;
    omega.swap(trial);
    certificate = certify(problem, omega, team);
    iterations.record(certificate, {{"step", step}});
  }
  return iterations.finish(omega, certificate);
}

}  // namespace covsel::concord
