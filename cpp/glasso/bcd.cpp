// The graphical lasso by block coordinate descent: the default solver.
//
// Sweeps of column updates (column_ascent.hpp) run from a positive definite start inside the box,
// over-relaxed to suit the rate at which they converge. How far a sweep moved says when the
// certificate, which needs an inverse, is worth computing.
#include "glasso/certificate.hpp"
#include "glasso/column_ascent.hpp"
#include "glasso/solvers.hpp"
#include "glasso/start.hpp"

namespace covsel::glasso {
namespace {

constexpr Index kLeastSizeForSingle = 256;  // a smaller W is in the cache either way

// Young's formula for the best relaxation, from the rate that the present one achieves.
double better_relaxation(double relaxation, double rate) {
  if (rate >= 1) return 1 + (relaxation - 1) / 2;
  if (!(rate > relaxation - 1)) return relaxation;
  const double jacobi = (rate + relaxation - 1) / (relaxation * std::sqrt(rate));
  return std::clamp(2 / (1 + std::sqrt(std::max(1 - jacobi * jacobi, 0.0))), relaxation, 1.8);
}

// Whether W is so near singular, or its moves so small, that single precision would show.
bool needs_double_precision(const ColumnAscent::Outcome& outcome, double rate) {
  const double move = outcome.change * outcome.least_share;
  return outcome.least_share < 1e-3 || move < 2e-7 || (move < 1e-5 && rate > 0.95);
}

// How boldly to ascend. Each is tried if W lost its definiteness under the one before.
struct Manner {
  double accuracy;  // of the columns, as a share of the last sweep's change
  bool single_precision, relaxed;
};
constexpr Manner kManners[] = {{0.03, true, true}, {1e-4, false, true}, {1e-9, false, false}};

// Returns false if W did not stay positive definite.
bool ascend(const Problem& problem, const Sparse* init, const Manner& manner,
            const Settings& settings, Iterations& iterations, Team& team, Sparse& theta,
            Certificate& certificate) {
  Matrix* memo = settings.covariance;
  Matrix start = init && memo && memo->size() > 0
                     ? feasible_covariance(problem, std::move(*memo), team)
                     : feasible_covariance(problem, init, team);
  ColumnAscent ascent(problem, std::move(start), init, team);
  ascent.store_in_single_precision(manner.single_precision &&
                                   problem.size() >= kLeastSizeForSingle);
  ColumnAscent::Pace pace{manner.accuracy};
  CertificateSchedule schedule(settings.tol);
  double earlier_motion = kInfinity;
  while (iterations.next()) {
    const ColumnAscent::Outcome outcome = ascent.sweep(pace);
    if (outcome.broke_down || (outcome.floored && manner.relaxed)) return false;
    const double rate = outcome.motion > 0 ? std::sqrt(outcome.motion / earlier_motion) : 0;
    const double remaining = outcome.change * std::min(1.0, 0.1 + 2.5 * rate * rate);
    earlier_motion = outcome.motion;
    iterations.record(remaining, {{"relaxation", pace.relaxation}});

    if (schedule.due(remaining)) {
      theta = ascent.precision();
      certificate = certify(problem, theta, team);
      iterations.amend(certificate);
      if (schedule.passed(remaining, certificate)) {
        if (memo) *memo = ascent.release_covariance();
        return true;
      }
    }
    pace.accuracy = std::min(pace.accuracy, std::max(manner.accuracy, 1e-3) * outcome.change);
    if (rate > 0.9) pace.accuracy /= 4;  // the columns' own errors may be what keeps W moving
    // The formula describes the linear regime, which begins once the moves are small.
    const bool relax = manner.relaxed && outcome.change < 0.5;
    pace.relaxation = relax ? better_relaxation(pace.relaxation, rate) : 1;
    if (needs_double_precision(outcome, rate)) ascent.store_in_single_precision(false);
  }
  theta = iterations.count() == 0 && init ? *init : ascent.precision();
  certificate = repair_and_certify(problem, theta, team);
  return true;
}

}  // namespace

Result bcd(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  Iterations iterations(settings, team);
  Sparse theta = problem.empty_graph();
  Certificate certificate;
  for (const Manner& manner : kManners) {
    if (ascend(problem, std::exchange(init, nullptr), manner, settings, iterations, team, theta,
               certificate)) {
      return iterations.finish(theta, certificate);
    }
  }
  certificate = repair_and_certify(problem, theta, team);
  return iterations.finish(theta, certificate);
}

}  // namespace covsel::glasso
