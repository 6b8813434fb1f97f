#include "glasso/start.hpp"

#include "common/dense.hpp"
#include "common/memory.hpp"
#include "glasso/column_ascent.hpp"
#include "glasso/factor.hpp"

namespace covsel::glasso {
namespace {

constexpr double kCollinear = 1e-10;  // the share of a variance that counts as nothing

// The largest t <= 1 that keeps S + t (anchor - S) in the box, off the diagonal. An empty anchor
// stands for a diagonal one.
double reach_towards(const Problem& problem, const Matrix& anchor, Team& team) {
  const Index p = problem.size();
  Vector overshoot = Vector::Ones(p);
  team.for_ranges(p - 1, 64, [&](Index begin, Index end, int) {
    constexpr double kTiny = std::numeric_limits<double>::min();
    Vector scratch;
    Eigen::ArrayXd distance;
    for (Index j = begin; j < end; ++j) {
      const Index below = p - j - 1;
      const Eigen::Map<const Vector> weight(problem.penalty.column(j, scratch), p);
      distance = problem.s.col(j).tail(below);
      if (anchor.size()) distance -= anchor.col(j).tail(below).array();
      overshoot[j] = problem.penalty.is_uniform()
                         ? distance.abs().maxCoeff() / (problem.penalty.usual() + kTiny)
                         : (distance.abs() / (weight.tail(below).array() + kTiny)).maxCoeff();
    }
  });
  return 1 / overshoot.maxCoeff();
}

// (1 - t) S + t anchor, with the optimal diagonal.
Matrix blend(const Problem& problem, Matrix anchor, double t, Team& team) {
  const Index p = problem.size();
  const bool is_diagonal = anchor.size() == 0;
  Matrix w = is_diagonal ? large_matrix(p, p) : std::move(anchor);
  team.for_indices(p, 64, [&](Index j) {
    if (is_diagonal) {
      w.col(j) = (1 - t) * problem.s.col(j);
    } else {
      w.col(j) = (1 - t) * problem.s.col(j) + t * w.col(j);
    }
    w(j, j) = problem.variance[j];
  });
  return w;
}

bool clearly_definite(const Problem& problem, Matrix w, Team& team) {
  return cholesky(w, team) &&
         (w.diagonal().array().square() > kCollinear * problem.variance.array()).all();
}

// A positive definite matrix that agrees with S on the diagonal and on the pairs with no penalty.
// Column ascent runs with a raised diagonal, whose floor comes down until it is no longer needed.
Matrix complete_free_pairs(const Problem& problem, Team& team) {
  const Index p = problem.size();
  if (problem.penalty.is_uniform()) throw Singular();
  const Penalty free = problem.penalty.free_pairs_only();
  const Problem completion(problem.s, free);
  Matrix raised = problem.s;
  raised.diagonal() = 2 * problem.variance;
  ColumnAscent ascent(completion, std::move(raised), nullptr, team);
  for (double floor = 0.1; floor > kCollinear; floor /= 3) {
    for (int sweep = 0; sweep < 10; ++sweep) {
      const auto outcome = ascent.sweep({1e-6, 1, floor});
      if (outcome.broke_down) throw Singular();
      if (outcome.floored) continue;
      Matrix w = ascent.release_covariance();
      for (Index j = 0; j < p; ++j) {
        for (Index i : free.free_partners(j)) w(i, j) = problem.s(i, j);
      }
      return w;
    }
  }
  throw Singular();
}

}  // namespace

Matrix feasible_covariance(const Problem& problem, const Sparse* init, Team& team) {
  return feasible_covariance(problem, init ? Factor(*init, team).inverse() : Matrix(), team);
}

Matrix feasible_covariance(const Problem& problem, Matrix anchor, Team& team) {
  const double cold_reach = reach_towards(problem, {}, team);
  if (anchor.size() > 0) {
    const Vector rescale = problem.variance.cwiseQuotient(anchor.diagonal()).cwiseSqrt();
    team.for_indices(problem.size(), 64,
                     [&](Index j) { anchor.col(j).array() *= rescale.array() * rescale[j]; });
    const double reach = reach_towards(problem, anchor, team);
    if (reach >= std::max(cold_reach, 1e-3)) return blend(problem, std::move(anchor), reach, team);
  }
  Matrix w = blend(problem, {}, cold_reach, team);
  if (cold_reach > 1e-30 || clearly_definite(problem, w, team)) return w;

  anchor = complete_free_pairs(problem, team);
  const double reach = reach_towards(problem, anchor, team);
  return blend(problem, std::move(anchor), reach, team);
}

void require_optimum(const Problem& problem, Team& team) {
  if (reach_towards(problem, {}, team) <= 1e-30) feasible_covariance(problem, nullptr, team);
}

}  // namespace covsel::glasso
