// The graphical lasso by block coordinate descent: the default solver.
//
// Sweeps of column updates (ascent.hpp) run from a positive definite start inside the box,
// over-relaxed to suit the rate at which they converge. How far a sweep moved says when the
// certificate, which needs an inverse, is worth computing.
#include <optional>

#include "glasso/certificate.hpp"
#include "glasso/column_ascent.hpp"
#include "glasso/free_entries.hpp"
#include "glasso/small_ascent.hpp"
#include "glasso/solvers.hpp"
#include "glasso/start.hpp"

namespace covsel::glasso {
namespace {

constexpr Index kSweepsPerSettling = 10;

// How boldly to ascend. Each is tried if W lost its definiteness under the one before.
struct Manner {
  double accuracy;  // of the columns, as a share of the last sweep's change
  bool single_precision, relaxed;
};
constexpr Manner kManners[] = {{0.03, true, true}, {1e-4, false, true}, {1e-9, false, false}};

// Nothing if W did not stay positive definite.
template <class Ascent>
std::optional<Result> ascend(const Problem& problem, Ascent ascent, const Sparse* init,
                             const Manner& manner, const Settings& settings, Iterations& iterations,
                             Team& team) {
  Pace pace{manner.accuracy};
  // A large problem's certificate costs several sweeps, so it waits until it is likely to pass.
  CertificateSchedule schedule(settings.tol, problem.size() < 200 ? 1 : 0.4);
  Forecast forecast;
  while (iterations.next()) {
    const Outcome outcome = ascent.sweep(pace);
    if (outcome.broke_down || (outcome.floored && manner.relaxed)) return std::nullopt;
    forecast.update(outcome);
    const double rate = forecast.rate, remaining = forecast.remaining;
    iterations.record(remaining, {{"relaxation", pace.relaxation}});

    if (schedule.due(remaining)) {
      const Sparse theta = ascent.precision();
      const Certificate certificate = certify(problem, theta, team);
      iterations.amend(certificate);
      if (schedule.passed(remaining, certificate)) {
        if (settings.covariance) *settings.covariance = ascent.release_covariance();
        return iterations.finish(theta, certificate);
      }
    }
    if (iterations.count() % kSweepsPerSettling == 0 && rate > 0.75) {
      if (const Sparse theta = ascent.precision(); has_few_free_entries(theta)) {
        Matrix w = ascent.release_covariance();
        settle_free_entries(problem, theta, w, team);
        ascent.adopt_covariance(std::move(w));
      }
    }
    pace.accuracy = std::min(pace.accuracy, std::max(manner.accuracy / 3, 1e-3) * outcome.change);
    if (rate > 0.9) pace.accuracy /= 4;  // the columns' own errors may be what keeps W moving
    // The formula describes the linear regime, which begins once the moves are small.
    const bool relax = manner.relaxed && outcome.change < 0.5;
    pace.relaxation = relax ? better_relaxation(pace.relaxation, rate) : 1;
  }
  Sparse theta = iterations.count() == 0 && init ? *init : ascent.precision();
  const Certificate certificate = repair_and_certify(problem, theta, team);
  return iterations.finish(theta, certificate);
}

}  // namespace

Result bcd(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  Iterations iterations(settings, team);
  const auto start = [&] {
    Matrix* memo = settings.covariance;
    return init && memo && memo->size() > 0 ? feasible_covariance(problem, std::move(*memo), team)
                                            : feasible_covariance(problem, init, team);
  };
  if (problem.size() <= SmallAscent::kLargest) {
    std::optional<Result> result = ascend(problem, SmallAscent(problem, start(), init), init,
                                          kManners[0], settings, iterations, team);
    if (result) return std::move(*result);
  }
  for (const Manner& manner : kManners) {
    std::optional<Result> result =
        ascend(problem, ColumnAscent(problem, start(), init, team, manner.single_precision), init,
               manner, settings, iterations, team);
    if (result) return std::move(*result);
    init = nullptr;
  }
  const Sparse theta = problem.empty_graph();
  return iterations.finish(theta, certify(problem, theta, team));
}

}  // namespace covsel::glasso
