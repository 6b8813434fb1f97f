// CONCORD by working sets: the default solver.
//
// Solve the problem on a small set of edges, scan all pairs for violations, add each node's worst
// violators, and repeat until there are none. inner.hpp solves the subproblems.
#include "concord/inner.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {
namespace {

constexpr double kInnerShare = 0.015;  // of the outer violation, as the subproblem's tolerance
constexpr Index kTiny = 24;  // variables; up to here, one round on all pairs is the quickest
constexpr double kBytesPerEdge = 400;  // its place in the working set, its suspects, and copies

std::vector<Pair> allowed_pairs(const Problem& problem) {
  std::vector<Pair> pairs;
  const auto add = [&](Index i, Index j) {
    if (i < j && problem.penalty(i, j) < kInfinity) pairs.push_back({i, j});
  };
  for (Index j = 0; j < problem.size(); ++j) {
    if (problem.penalty.allows_only_exceptions()) {
      for (Sparse::InnerIterator it(problem.penalty.exceptions(), j); it; ++it) add(it.row(), j);
    } else {
      for (Index i = 0; i < j; ++i) add(i, j);
    }
  }
  return pairs;
}

// Along a path, the edges go on as they did in the last step, as far as zero.
Sparse predicted(const Problem& problem, Sparse start, Memo* memo) {
  if (!memo || !problem.penalty.is_uniform()) return start;
  const double now = problem.penalty.usual(), last = std::exchange(memo->weights[1], now);
  const double ratio = (now - last) / (last - std::exchange(memo->weights[0], last));
  const Sparse earlier = std::exchange(memo->start, start);
  if (!(now < last && ratio > 0 && ratio < 4)) return start;
  for (Index j = 0; j < start.cols(); ++j) {
    Sparse::InnerIterator old(earlier, j);
    for (Sparse::InnerIterator it(start, j); it; ++it) {
      while (old && old.row() < it.row()) ++old;
      const double before = old && old.row() == it.row() ? old.value() : 0;
      const double growth = 1 + ratio * (1 - before / it.value());
      it.valueRef() *= std::max(growth, it.row() == j ? 0.5 : 0.0);
    }
  }
  return start;
}

}  // namespace

Result working_set(const Problem& problem, const Sparse& start, const Settings& settings,
                   Team& team) {
  Iterations iterations(settings, team);
  Subproblem subproblem(problem, predicted(problem, start, settings.memo),
                        settings.memo ? &settings.memo->neighbourhoods : nullptr, settings.rough,
                        team);
  InnerSolver inner(problem, settings, team);
  if (settings.rough && problem.penalty.allows_only_exceptions()) {  // no pair is left to look for
    subproblem.extend(allowed_pairs(problem));
    inner.solve(subproblem, settings.tol / 2);
    return iterations.finish(subproblem.values().pruned(), {});
  }

  Optimality optimality(problem, team, settings.scanner, settings.memo);
  Sparse omega = start;
  double inside = start.nonZeros() > problem.size() ? kInfinity : 0;  // the working set's residual
  const bool is_tiny = problem.size() <= kTiny;
  double final_tol = settings.tol / 2;

  optimality.move_to(omega);
  const bool in_passing = settings.rough && settings.memo;
  Index scanned = optimality.has_scans() && !in_passing ? 0 : optimality.rescan();
  Absentees absentees = optimality.examine_absentees();
  while (true) {
    if (inside <= final_tol && absentees.residual() <= std::max(settings.tol, final_tol)) {
      const Certificate certificate = optimality.certificate(absentees);
      if (iterations.count() > 0) iterations.amend(certificate);
      if (certificate.final(settings.tol)) return iterations.finish(omega, certificate);
      final_tol /= 2;
    }
    if (!iterations.next()) {
      if (scanned == 0 && optimality.rescan() > 0) absentees = optimality.examine_absentees();
      return iterations.finish(omega, optimality.certificate(absentees));
    }

    const double n_edges = static_cast<double>(omega.nonZeros() / 2 + length(absentees.wanted));
    settings.require_memory(kBytesPerEdge * n_edges, "A graph this dense", "Use a larger alpha.");
    subproblem.extend(is_tiny || inner.wants_every_pair() ? allowed_pairs(problem)
                                                          : absentees.wanted);
    final_tol = std::max(final_tol, 8 * kEpsilon);
    inside = inner.solve(subproblem,
                         is_tiny ? final_tol : std::max(final_tol, kInnerShare * absentees.worst));
    omega = subproblem.values().pruned();

    optimality.move_to(omega);
    // Few violators are new since the last look, and the path's next fit will meet those.
    if (in_passing && 10 * absentees.n_passed_over <= length(absentees.wanted) &&
        inside <= 2 * settings.tol) {
      return iterations.finish(omega, {});
    }

    // From the data a scan is the dearest step, so the suspects in hand are used up first.
    if (!problem.s.stored()) absentees = optimality.examine_absentees();
    if (problem.s.stored() || absentees.worst <= settings.tol ||
        20 * length(absentees.wanted) < problem.size()) {
      scanned += optimality.rescan();
      absentees = optimality.examine_absentees();
    }
    iterations.record(
        std::max(inside, absentees.residual()),
        {{"working_set", static_cast<double>(subproblem.values().nonZeros() - problem.size()) / 2},
         {"sweeps", inner.sweeps()},
         {"newton_steps", inner.newton_steps()},
         {"columns_scanned", static_cast<double>(scanned)}});
  }
}

}  // namespace covsel::concord
