#include "concord/solvers.hpp"

#include "concord/optimality.hpp"

namespace covsel::concord {
namespace {

constexpr Listed<Solver> kSolvers[] = {
    {"working_set", working_set, 0},
    {"coordinate", coordinate, 2},
    {"ista", ista, 2},
    {"fista", fista, 3},
    {"pnopt", pnopt, 2},
};

// `init` without its forbidden pairs, if that beats the empty graph.
Sparse starting_point(const Problem& problem, const Sparse* init, const Memo* memo, Team& team) {
  Sparse empty = problem.empty_graph();
  if (!init) return empty;
  Sparse start = *init;
  start.prune([&](Index i, Index j, double value) {
    return value != 0 && problem.penalty(i, j) < kInfinity;
  });
  // An earlier fit of a path will do, and testing it would take two passes over the data.
  if (memo && !memo->neighbourhoods.empty()) return start;
  return objective(problem, start, team) < objective(problem, empty, team) ? start : empty;
}

}  // namespace

Result solve(const std::string& solver, const Problem& problem, const Sparse* init,
             const Settings& settings, Team& team) {
  const Listed<Solver>& entry = find_solver(kSolvers, solver);
  entry.require_memory(problem.size(), settings, "Use working_set, which needs no dense matrix.");
  require_optimum(problem, settings, team);
  Result rough;
  if (settings.rough && !settings.memo && can_sketch(problem)) {
    rough = sketch(problem, init ? *init : problem.empty_graph(), settings, team);
    if (rough.converged) return rough;
    init = &rough.precision;
  }
  return entry.run(problem, starting_point(problem, init, settings.memo, team), settings, team);
}

}  // namespace covsel::concord
