#include "concord/inner.hpp"

namespace covsel::concord {
namespace {

// A sweep passes over residuals below this share of the worst one.
constexpr double kNegligibleShare = 0.07;
constexpr int kSweepsPerCheck = 50, kPolishingSweeps = 10, kMaxSweeps = 2000;
constexpr double kSweepsPerDigit = 250;  // any slower, and another method is the faster
constexpr double kNewtonSteps = 15;      // half of what the exact method usually takes

// The time of one sweep or splitting iteration, as so many dense operations.
double pass_cost(const Problem& problem, const Sparse& pattern) {
  return 2 * Splitting::memory(problem, pattern) + 300.0 * static_cast<double>(pattern.nonZeros()) +
         5000.0 * static_cast<double>(problem.size());
}

}  // namespace

double InnerSolver::solve(Subproblem& subproblem, double tol) {
  if (method_ == Method::kDescent) {
    const double reached = descend(subproblem, tol);
    if (method_ == Method::kDescent) return reached;
  }
  if (method_ == Method::kSplitting && exact_method_is_due(subproblem)) method_ = Method::kExact;
  return method_ == Method::kExact ? solve_exactly(subproblem, tol) : split(subproblem, tol);
}

double InnerSolver::descend(Subproblem& subproblem, double tol) {
  std::vector<double> least{kInfinity};  // the lowest residual by each sweep
  double reached = kInfinity;
  for (Index sweep = 1; sweep <= kMaxSweeps && reached > tol; ++sweep) {
    if (team_.monitor().out_of_time()) break;
    reached = subproblem.sweep(std::max(tol / 2, sweep > 1 ? kNegligibleShare * reached : 0));
    least.push_back(std::min(least.back(), reached));
    ++sweeps_;
    if (sweep % kSweepsPerCheck != 0) continue;
    const double digits_per_sweep = std::log10(least[sweep / 2] / least[sweep]) / (sweep / 2.0);
    if (reached > 1e3 * kEpsilon && digits_per_sweep * kSweepsPerDigit < 1 &&
        Splitting::memory(problem_, subproblem.values()) < settings_.memory_limit / 4) {
      method_ = Method::kSplitting;
      spent_ = sweeps_ * pass_cost(problem_, subproblem.values());
      break;
    }
  }
  return reached;
}

// The support shrinks as the estimate improves, so the price is asked again from time to time.
bool InnerSolver::exact_method_is_due(Subproblem& subproblem) {
  if (spent_ < next_review_) return false;
  const Sparse support = subproblem.values().pruned();
  next_review_ = 2 * spent_;
  if (12 * Splitting::memory(problem_, support) > settings_.memory_limit / 4) return false;
  const auto [operations, bytes] = ProximalPoint(problem_, support, team_).price();
  if (bytes > settings_.memory_limit / 8) return false;
  next_review_ = std::min(next_review_, kNewtonSteps * operations);
  return spent_ >= kNewtonSteps * operations;
}

double InnerSolver::split(Subproblem& subproblem, double tol) {
  const Index before = splitting_.iterations;
  Splitting splitting(problem_, subproblem.values(), splitting_, team_);
  splitting.cycle();
  subproblem.assign(splitting.values());
  spent_ += static_cast<double>(splitting_.iterations - before) *
            pass_cost(problem_, subproblem.values());
  return polish(subproblem, tol);
}

double InnerSolver::solve_exactly(Subproblem& subproblem, double tol) {
  if (wants_every_pair() &&
      2 * subproblem.values().nonZeros() > problem_.size() * problem_.size()) {
    tol = std::min(tol, settings_.tol / 2);
  }
  ProximalPoint method(problem_, subproblem.values(), team_);
  const double reached = method.solve(tol, settings_.memory_limit / 2, exact_);
  subproblem.assign(method.values());
  return reached <= tol ? reached : polish(subproblem, tol);
}

// Both methods' errors lie mostly along the strong factors, where they inflate the residual and
// where a few sweeps remove them. So their iterates are judged after those sweeps.
double InnerSolver::polish(Subproblem& subproblem, double tol) {
  double reached = kInfinity;
  for (int sweep = 0; sweep < kPolishingSweeps && reached > tol; ++sweep) {
    reached = subproblem.sweep(0);
  }
  return reached;
}

}  // namespace covsel::concord
