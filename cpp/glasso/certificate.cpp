#include "glasso/certificate.hpp"

#include "common/dense.hpp"
#include "glasso/factor.hpp"
#include "glasso/start.hpp"

namespace covsel::glasso {
namespace {

// Column j of the step from theta's inverse to the nearest W that satisfies the optimality
// conditions: inside the box, and on the face that theta's sign calls for. The size of each entry
// is that pair's KKT violation.
void step_to_box(const Problem& problem, const Sparse& theta, const Matrix& inverse, Index j,
                 Vector& scratch, Eigen::Ref<Vector> step) {
  const Eigen::Map<const Eigen::ArrayXd> weight(problem.penalty.column(j, scratch), step.size());
  const auto offset = (inverse.col(j) - problem.s.col(j)).array();
  step = offset.min(weight).max(-weight) - offset;
  for (Sparse::InnerIterator it(theta, j); it; ++it) {
    step[it.row()] = std::copysign(weight[it.row()], it.value()) - offset[it.row()];
  }
}

}  // namespace

double linear_terms(const Problem& problem, const Sparse& theta) {
  return theta.cwiseProduct(problem.s).sum() + problem.penalty.cost(theta);
}

void Steps::measure(Index j, Eigen::Ref<Vector> step) {
  step.array() *= unit_.array() * unit_[j];
  largest_[j] = step.cwiseAbs().maxCoeff();
  squared_[j] = step.squaredNorm();
  inverse_size_[j] = (inverse_.col(j).cwiseProduct(unit_) * unit_[j]).squaredNorm();
  theta_size_[j] = 0;
  for (Sparse::InnerIterator it(theta_, j); it; ++it) {
    theta_size_[j] += std::abs(it.value()) / (unit_[it.row()] * unit_[j]);
  }
}

Certificate Steps::certificate(double objective) const {
  if (!std::isfinite(objective + squared_.sum())) return {};
  Certificate certificate{objective};
  const double theta_norm = theta_size_.maxCoeff();
  certificate.rounding = kEpsilon * (32 + theta_norm * inverse_size_.maxCoeff());
  certificate.residual = largest_.maxCoeff() + certificate.rounding;

  // With E = theta * step, the gap at that W is tr E - log det(I + E). When e bounds the root sum
  // of squares of E's eigenvalues and e < 1, W is positive definite and the gap is at most
  // e^2 / (2 (1 - e)).
  const double e = theta_norm * std::sqrt(squared_.sum());
  if (e < 1) certificate.gap = e * e / (2 * (1 - e));
  return certificate;
}

Certificate certify(const Problem& problem, const Sparse& theta, const Matrix& inverse,
                    double log_det, Team& team) {
  Steps steps(theta, inverse, problem.inverse_scale);
  team.for_ranges(problem.size(), 64, [&](Index begin, Index end, int) {
    Vector scratch, step(problem.size());
    for (Index j = begin; j < end; ++j) {
      step_to_box(problem, theta, inverse, j, scratch, step);
      steps.measure(j, step);
    }
  });
  return steps.certificate(linear_terms(problem, theta) - log_det);
}

Certificate certify(const Problem& problem, const Sparse& theta, Team& team) {
  const Factor factor(theta, team);
  if (!factor.positive_definite()) return {};
  return certify(problem, theta, factor.inverse(), factor.log_det(), team);
}

// Far from the optimum the nearest W may not be positive definite. A feasible start always is.
void tighten_gap(const Problem& problem, const Sparse& theta, Certificate& certificate,
                 Team& team) {
  const double p = static_cast<double>(problem.size());
  if (certificate.gap <= 1e-7 * p || certificate.objective == kInfinity) return;
  Matrix w = Factor(theta, team).inverse();
  team.for_ranges(problem.size(), 64, [&](Index begin, Index end, int) {
    Vector scratch, step(problem.size());
    for (Index j = begin; j < end; ++j) {
      step_to_box(problem, theta, w, j, scratch, step);
      w.col(j) += step;
    }
  });
  if (!cholesky(w, team)) {
    w = feasible_covariance(problem, &theta, team);
    if (!cholesky(w, team)) return;
  }
  certificate.gap =
      std::clamp(certificate.objective - cholesky_log_det(w) - p, 0.0, certificate.gap);
}

Sparse with_edges_scaled(const Sparse& theta, double share) {
  const Sparse diagonal = sparse_diagonal(theta.diagonal());
  return (diagonal + share * (theta - diagonal)).pruned();
}

}  // namespace covsel::glasso
