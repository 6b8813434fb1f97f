// CONCORD by working sets: the default solver.
//
// Solve the problem on a small set of edges, scan all pairs for violations, add each node's worst
// violators, and repeat until there are none. Coordinate descent solves the subproblems, and
// a splitting method with exact node steps takes over if it crawls.
#include "concord/solvers.hpp"
#include "concord/splitting.hpp"
#include "concord/subproblem.hpp"

namespace covsel::concord {
namespace {

constexpr double kInnerShare = 0.015;  // of the outer violation, as the subproblem's tolerance
// A sweep passes over residuals below this share of the worst one.
constexpr double kNegligibleShare = 0.07;
constexpr int kSweepsPerCheck = 50, kPolishingSweeps = 10;
constexpr double kSweepsPerDigit = 250;  // any slower, and splitting is the faster method
constexpr double kBytesPerEdge = 400;    // its place in the working set, its suspects, and copies
constexpr int kMaxSweeps = 2000;

class InnerSolver {
 public:
  InnerSolver(const Problem& problem, const Settings& settings, Team& team)
      : problem_(problem), settings_(settings), team_(team) {}

  // Returns about the residual that it reached on the working set.
  double solve(Subproblem& subproblem, double tol) {
    double reached = kInfinity;
    if (!crawling_) reached = descend(subproblem, tol);
    return crawling_ ? split(subproblem, tol) : reached;
  }

  double sweeps() const { return sweeps_ + static_cast<double>(splitting_.iterations); }

 private:
  // The splitting method's errors lie mostly along the strong factors, where they inflate the
  // residual and where a few sweeps remove them. So its iterates are judged after those sweeps.
  double split(Subproblem& subproblem, double tol) {
    Splitting splitting(problem_, subproblem.values(), splitting_, team_);
    splitting.cycle();
    subproblem.assign(splitting.values());
    double reached = kInfinity;
    for (int sweep = 0; sweep < kPolishingSweeps && reached > tol; ++sweep) {
      reached = subproblem.sweep(0);
    }
    return reached;
  }

  double descend(Subproblem& subproblem, double tol) {
    std::vector<double> least{kInfinity};  // the lowest residual by each sweep
    double reached = kInfinity;
    for (Index sweep = 1; sweep <= kMaxSweeps && reached > tol; ++sweep) {
      if (team_.monitor().out_of_time()) break;
      reached = subproblem.sweep(std::max(tol / 2, sweep > 1 ? kNegligibleShare * reached : 0));
      least.push_back(std::min(least.back(), reached));
      ++sweeps_;
      if (sweep % kSweepsPerCheck != 0) continue;
      const double digits_per_sweep = std::log10(least[sweep / 2] / least[sweep]) / (sweep / 2.0);
      crawling_ = reached > 1e3 * kEpsilon && digits_per_sweep * kSweepsPerDigit < 1 &&
                  Splitting::memory(problem_, subproblem.values()) < settings_.memory_limit / 4;
      if (crawling_) break;
    }
    return reached;
  }

  const Problem& problem_;
  const Settings& settings_;
  Team& team_;
  bool crawling_ = false;
  Splitting::Progress splitting_;
  double sweeps_ = 0;
};

}  // namespace

Result working_set(const Problem& problem, const Sparse& start, const Settings& settings,
                   Team& team) {
  Iterations iterations(settings, team);
  Optimality optimality(problem, team, settings.scanner);
  Subproblem subproblem(problem, start, team);
  InnerSolver inner(problem, settings, team);
  Sparse omega = start;
  double inside = start.nonZeros() > problem.size() ? kInfinity : 0;  // the working set's residual
  double final_tol = settings.tol / 2;

  optimality.move_to(omega);
  Index scanned = optimality.rescan();
  Absentees absentees = optimality.examine_absentees();
  while (true) {
    if (inside <= final_tol && absentees.residual() <= std::max(settings.tol, final_tol)) {
      const Certificate certificate = optimality.certificate(absentees);
      if (iterations.count() > 0) iterations.amend(certificate);
      if (certificate.final(settings.tol)) return iterations.finish(omega, certificate);
      final_tol /= 2;
    }
    if (!iterations.next()) return iterations.finish(omega, optimality.certificate(absentees));

    const double n_edges = static_cast<double>(omega.nonZeros() / 2 + length(absentees.wanted));
    settings.require_memory(kBytesPerEdge * n_edges, "A graph this dense", "Use a larger alpha.");
    subproblem.extend(absentees.wanted);
    final_tol = std::max(final_tol, 8 * kEpsilon);
    inside = inner.solve(subproblem, std::max(final_tol, kInnerShare * absentees.worst));
    omega = subproblem.values().pruned();

    // From the data a scan is the dearest step, so the suspects in hand are used up first.
    optimality.move_to(omega);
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
         {"columns_scanned", static_cast<double>(scanned)}});
  }
}

}  // namespace covsel::concord
