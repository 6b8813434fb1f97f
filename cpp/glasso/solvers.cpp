#include "glasso/solvers.hpp"

#include <cstdio>

#include "glasso/certificate.hpp"
#include "glasso/components.hpp"
#include "glasso/factor.hpp"

namespace covsel::glasso {
namespace {

struct Entry {
  const char* name;
  Solver* run;
  double matrices;  // dense copies of a component that it holds at once, S included
};

constexpr Entry kSolvers[] = {{"bcd", bcd, 5}};

constexpr Index kSharedSize = 200;  // from this size on, a component gets the whole team

void require_memory(const Entry& solver, Index size, double limit) {
  const double needed = solver.matrices * std::pow(size, 2) * sizeof(double);
  if (needed <= limit) return;
  char message[320];
  std::snprintf(message, sizeof message,
                "At this alpha %lld variables form one connected component, for which the "
                "graphical lasso needs %.3g GB of memory; %.3g GB is available. Use a larger "
                "alpha, or CONCORD, which needs no dense matrix.",
                static_cast<long long>(size), needed / 1e9, limit / 1e9);
  throw TooLarge(message);
}

// Whether a start is positive definite and better than the empty graph.
bool is_useful(const Problem& problem, const Sparse& start, Team& team) {
  const Factor factor(start, team);
  const double empty = problem.variance.array().log().sum() + static_cast<double>(problem.size());
  return factor.positive_definite() && linear_terms(problem, start) - factor.log_det() < empty;
}

Result solve_component(const Entry& solver, const Covariance& s, const Penalty& penalty,
                       const Indices& members, const Sparse* init, const Settings& settings,
                       Team& team) {
  const bool in_place = s.stored() && length(members) == s.size();
  const Matrix s_block = in_place ? Matrix() : s.block(members, team);
  Matrix weights;
  const Penalty block_penalty = in_place ? penalty : penalty.block(members, weights);
  const Problem problem(in_place ? s.numbers() : view(s_block), block_penalty);
  if (init) {
    Sparse start = sparse_block(*init, members);
    start.prune([&](Index i, Index j, double value) {
      return value != 0 && block_penalty(i, j) < kInfinity;
    });
    if (is_useful(problem, start, team)) return solver.run(problem, &start, settings, team);
  }
  return solver.run(problem, nullptr, settings, team);
}

}  // namespace

// Between components W is zero and |S_ij| <= Lambda_ij, so those pairs add nothing to the
// certificate.
Result solve(const std::string& name, const Covariance& s, const Penalty& penalty,
             const Sparse* init, const Settings& settings, Team& team) {
  const Entry& solver = find_solver(kSolvers, name);
  const std::vector<Indices> components = find_components(s, penalty, team);
  require_memory(solver, length(components[0]), settings.memory_limit);
  const auto count_from = [&](Index size) {
    return std::count_if(components.begin(), components.end(),
                         [&](const Indices& members) { return length(members) >= size; });
  };
  const Index n_shared = count_from(kSharedSize), n_linked = count_from(2);

  std::vector<Result> parts(n_linked);
  for (Index c = 0; c < n_shared; ++c) {
    parts[c] = solve_component(solver, s, penalty, components[c], init, settings, team);
  }
  team.for_each(n_linked - n_shared, [&](Index task, int) {
    const Index c = n_shared + task;
    Team alone(1, team.monitor());
    parts[c] = solve_component(solver, s, penalty, components[c], init, settings, alone);
  });

  Result whole;
  Certificate& total = whole.certificate = {0, 32 * kEpsilon, 0, 32 * kEpsilon};
  Triplets entries;
  for (Index c = 0; c < n_linked; ++c) {
    const Result& part = parts[c];
    for (Index b = 0; b < part.precision.cols(); ++b) {
      for (Sparse::InnerIterator it(part.precision, b); it; ++it) {
        entries.emplace_back(components[c][it.row()], components[c][b], it.value());
      }
    }
    total.objective += part.certificate.objective;
    total.gap += part.certificate.gap;
    total.residual = std::max(total.residual, part.certificate.residual);
    whole.n_iter = std::max(whole.n_iter, part.n_iter);
    whole.history.append(part.history, "component", static_cast<double>(c));
  }
  for (Index c = n_linked; c < length(components); ++c) {
    const Index i = components[c][0];
    const double variance = s.variance()[i] + penalty.diagonal()[i];
    entries.emplace_back(i, i, 1 / variance);
    total.objective += std::log(variance) + 1;
  }
  whole.precision = from_triplets(s.size(), entries);
  return whole;
}

}  // namespace covsel::glasso
