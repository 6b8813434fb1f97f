#include "joint/certificate.hpp"

#include "glasso/certificate.hpp"
#include "glasso/factor.hpp"

namespace covsel::joint {
namespace {

// For column j: each pair's violation of its optimality condition, with a column for each group.
// Returns that column's share of the penalty.
double violations_in(const Problem& problem, const Estimate& theta,
                     const std::vector<Matrix>& inverses, Index j, Matrix& violations) {
  const Index n_groups = problem.n_groups();
  Matrix values(problem.size(), n_groups);
  for (Index k = 0; k < n_groups; ++k) {
    values.col(k) = theta[k].col(j);
    violations.col(k) = inverses[k].col(j) - problem.s[k].col(j);
  }
  PairPenalty penalty = problem.pair_penalty();
  Vector z(n_groups), x(n_groups), excess(n_groups);
  double cost = 0;
  for (Index i = 0; i < problem.size(); ++i) {
    bool at_rest = i != j;
    for (Index k = 0; k < n_groups; ++k) {
      x[k] = values(i, k);
      z[k] = std::exchange(violations(i, k), 0);
      at_rest &= x[k] == 0 && std::abs(z[k]) <= problem.weights.alpha;
    }
    if (at_rest) continue;
    if (i == j) {
      penalty.diagonal_excess(z, x, excess);
      cost += penalty.diagonal_cost(x);
    } else {
      penalty.excess(z, x, excess);
      cost += penalty.cost(x);
    }
    violations.row(i) = excess;
  }
  return cost;
}

}  // namespace

// Taking the violations from the inverses gives a dual point that is complementary to theta. So the
// gap is a sum over the groups, and each term is bounded as for one graphical lasso.
Certificate certify(const Problem& problem, const Estimate& theta, Team& team) {
  const Index p = problem.size(), n_groups = problem.n_groups();
  std::vector<Matrix> inverses(n_groups);
  std::vector<glasso::Steps> steps;
  Vector smooth(n_groups), costs(p);
  for (Index k = 0; k < n_groups; ++k) {
    const glasso::Factor factor(theta[k], team);
    if (!factor.positive_definite()) return {};
    inverses[k] = factor.inverse();
    if (!inverses[k].allFinite()) return {};
    smooth[k] = theta[k].cwiseProduct(problem.s[k]).sum() - factor.log_det();
    steps.emplace_back(theta[k], inverses[k], problem.unit[k]);
  }
  team.for_ranges(p, 64, [&](Index begin, Index end, int) {
    Matrix violations(p, n_groups);
    for (Index j = begin; j < end; ++j) {
      costs[j] = violations_in(problem, theta, inverses, j, violations);
      for (Index k = 0; k < n_groups; ++k) steps[k].measure(j, violations.col(k));
    }
  });
  Certificate total{costs.sum(), 0, 0, 0};
  for (Index k = 0; k < n_groups; ++k) total.include(steps[k].certificate(smooth[k]));
  return total;
}

}  // namespace covsel::joint
