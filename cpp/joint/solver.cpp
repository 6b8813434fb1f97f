#include "joint/solver.hpp"

#include <optional>

#include "common/forest.hpp"
#include "common/tiles.hpp"
#include "glasso/certificate.hpp"
#include "glasso/components.hpp"
#include "joint/ascent.hpp"
#include "joint/certificate.hpp"

namespace covsel::joint {
namespace {

constexpr double kColumnAccuracy = 0.01;  // as a share of the last sweep's change

// Nothing if it was over-relaxed and broke down, since W may then have lost its definiteness.
std::optional<Solution> ascend_until_certified(const Problem& problem, const Estimate* init,
                                               bool relaxed, double tol, Iterations& iterations,
                                               Team& team) {
  Ascent ascent(problem, init, team);
  glasso::CertificateSchedule schedule(tol);
  glasso::Pace pace{kColumnAccuracy * 0.3 * std::max(ascent.margin(), 1e-4)};
  glasso::Forecast forecast;
  while (iterations.next()) {
    const glasso::Outcome outcome = ascent.sweep(pace);
    if (outcome.broke_down && relaxed) return std::nullopt;
    forecast.update(outcome);
    // A sweep that changes nothing may only have been too coarse.
    const double rate = forecast.rate, remaining = std::max(forecast.remaining, pace.accuracy);
    iterations.record(remaining);
    if (!outcome.broke_down && schedule.due(remaining)) {
      Estimate theta = ascent.estimate();
      const Certificate certificate = certify(problem, theta, team);
      if (schedule.passed(remaining, certificate))
        return Solution{std::move(theta), certificate, iterations.count()};
    }
    if (outcome.broke_down || rate > 0.9)
      pace.accuracy /= 4;  // the columns' errors may be the cause
    pace.accuracy =
        std::max(std::min(pace.accuracy, kColumnAccuracy * outcome.change), 16 * kEpsilon);
    pace.relaxation =
        relaxed && outcome.change < 0.5 ? glasso::better_relaxation(pace.relaxation, rate) : 1;
  }
  Estimate theta = ascent.estimate();
  const Certificate certificate = glasso::repair_and_certify(problem, theta, team);
  return Solution{std::move(theta), certificate, iterations.count()};
}

Solution solve_among(const std::vector<Covariance>& s, const Weights& weights,
                     const Indices& members, const Estimate* init, const Options& options,
                     Team& team) {
  std::vector<Matrix> blocks(s.size());
  std::vector<MatrixView> views;
  Estimate start;
  for (Index k = 0; k < length(s); ++k) {
    const bool in_place = s[k].stored() && length(members) == s[k].size();
    if (!in_place) blocks[k] = s[k].block(members, team);
    views.push_back(in_place ? s[k].numbers() : view(blocks[k]));
    if (init) start.push_back(glasso::sparse_block((*init)[k], members));
  }
  const Problem problem(std::move(views), weights);
  Iterations iterations(options, team);
  const auto attempt = [&](const Estimate* guess, bool relaxed) {
    return ascend_until_certified(problem, guess, relaxed, options.tol, iterations, team);
  };
  std::optional<Solution> solution = attempt(init ? &start : nullptr, true);
  return solution ? std::move(*solution) : *attempt(nullptr, false);
}

}  // namespace

std::vector<Indices> find_components(const std::vector<Covariance>& s, const Weights& weights,
                                     Team& team) {
  const Index n_groups = length(s);
  std::vector<Forest> forests(team.size(), Forest(s[0].size()));
  std::vector<PairPenalty> penalties(team.size(), {weights, n_groups});
  std::vector<Vector> entries(team.size(), Vector(n_groups));
  const auto join_if_linked = [&](Index i, Index j, int thread) {
    if (forests[thread].root(i) == forests[thread].root(j)) return;
    for (Index k = 0; k < n_groups; ++k) entries[thread][k] = s[k](i, j);
    if (!penalties[thread].contains(entries[thread])) forests[thread].join(i, j);
  };
  for (const Covariance& group : s) {
    visit_large_pairs(group, [&](int) { return weights.alpha; }, join_if_linked, team);
  }
  return components_of(forests);
}

Solution solve(const std::vector<Covariance>& s, const Weights& weights, const Estimate* init,
               const Options& options, Team& team) {
  const std::vector<Indices> components = find_components(s, weights, team);
  const Index largest = length(components[0]);
  // Each group has S, W and an inverse, and the factorisations take turns.
  options.require_memory(
      static_cast<double>((3 * length(s) + 2) * largest * largest) * sizeof(double),
      "A joint fit on " + std::to_string(largest) + " connected variables",
      "Use a larger alpha, or keep fewer variables.");
  std::vector<Solution> parts(components.size());
  glasso::for_each_component(components, team, [&](Index c, Team& crew) {
    parts[c] = solve_among(s, weights, components[c], init, options, crew);
  });

  Solution whole{{}, {0, 0, 0, 0}};
  std::vector<Triplets> entries(s.size());
  for (Index c = 0; c < length(parts); ++c) {
    for (Index k = 0; k < length(s); ++k)
      glasso::add_block(entries[k], parts[c].precisions[k], components[c]);
    whole.certificate.include(parts[c].certificate);
    whole.n_iter = std::max(whole.n_iter, parts[c].n_iter);
  }
  for (const Triplets& group : entries)
    whole.precisions.push_back(from_triplets(s[0].size(), group));
  return whole;
}

}  // namespace covsel::joint
