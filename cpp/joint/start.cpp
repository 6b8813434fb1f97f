#include "joint/start.hpp"

#include "common/dense.hpp"
#include "common/memory.hpp"
#include "glasso/factor.hpp"

namespace covsel::joint {
namespace {

// The inverse of the guess, if it is positive definite, and otherwise the diagonal of S_k.
Matrix far_end(const Problem& problem, const Estimate* guess, Index k, Team& team) {
  const Index p = problem.size();
  if (guess) {
    if (const glasso::Factor factor((*guess)[k], team); factor.positive_definite()) {
      if (Matrix w = factor.inverse(); w.allFinite()) return w;
    }
  }
  Matrix w = large_matrix(p, p);
  team.for_indices(p, 128, [&](Index j) {
    w.col(j).setZero();
    w(j, j) = problem.s[k](j, j);
  });
  return w;
}

// Rescales the variables so that the diagonals meet their constraint.
void mend_diagonals(const Problem& problem, std::vector<Matrix>& w, Team& team) {
  const Index n_groups = problem.n_groups();
  PairPenalty penalty = problem.pair_penalty();
  const Vector tied = Vector::Ones(n_groups);
  Vector given(n_groups), variance(n_groups), excess(n_groups);
  Matrix scale(problem.size(), n_groups);
  for (Index j = 0; j < problem.size(); ++j) {
    for (Index k = 0; k < n_groups; ++k) {
      given[k] = w[k](j, j);
      variance[k] = problem.s[k](j, j);
    }
    penalty.diagonal_excess(given - variance, tied, excess);
    if (problem.weights.fuse_diagonal && (given - excess).minCoeff() > 0) variance = given - excess;
    scale.row(j) = variance.cwiseQuotient(given).cwiseSqrt();
  }
  team.for_indices(problem.size(), 128, [&](Index j) {
    for (Index k = 0; k < n_groups; ++k) w[k].col(j).array() *= scale.col(k).array() * scale(j, k);
  });
}

// The largest share of w - S that every pair's constraint allows.
double feasible_share(const Problem& problem, const std::vector<Matrix>& w, Team& team) {
  Vector shares = Vector::Ones(problem.size());
  team.for_ranges(problem.size(), 64, [&](Index begin, Index end, int) {
    PairPenalty penalty = problem.pair_penalty();
    Vector z(problem.n_groups());
    double& share = shares[begin];
    for (Index j = begin; j < end; ++j) {
      for (Index i = 0; i < j && share > 0; ++i) {
        const auto allows = [&](double part) {
          for (Index k = 0; k < z.size(); ++k) z[k] = part * (w[k](i, j) - problem.s[k](i, j));
          return penalty.contains(z);
        };
        if (allows(share)) continue;
        double step = std::exchange(share, 0);
        for (int halving = 0; halving < 40; ++halving) {
          step /= 2;
          if (allows(share + step)) share += step;
        }
      }
    }
  });
  return shares.minCoeff();
}

bool is_regular(const Problem& problem, Index k, Team& team) {
  Matrix factor = problem.s[k];
  return cholesky(factor, team) &&
         factor.diagonal().cwiseProduct(problem.unit[k]).minCoeff() > 1e-6;
}

}  // namespace

double feasible_start(const Problem& problem, const Estimate* guess, std::vector<Matrix>& w,
                      Team& team) {
  w.clear();
  for (Index k = 0; k < problem.n_groups(); ++k) w.push_back(far_end(problem, guess, k, team));
  if (guess) mend_diagonals(problem, w, team);
  const double share = feasible_share(problem, w, team);
  for (Index k = 0; k < problem.n_groups(); ++k) {
    if (share == 0 && !is_regular(problem, k, team)) {
      throw std::invalid_argument(
          "A group's covariance is singular, as it is with no more samples than variables. That "
          "needs an alpha that is clearly above zero.");
    }
    team.for_indices(problem.size(), 128, [&](Index j) {
      w[k].col(j) = problem.s[k].col(j) + share * (w[k].col(j) - problem.s[k].col(j));
    });
  }
  return share;
}

}  // namespace covsel::joint
