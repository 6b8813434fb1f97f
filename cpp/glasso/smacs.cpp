// SMACS and VSMACS (Lu 2007): Nesterov's smooth method on the dual of the problem with
// low I <= Theta <= high I,
//
//   minimise  f(V) = max over Theta of  log det Theta - <S + V, Theta>   subject to |V| <= Lambda.
//
// V is the paper's rho U, which admits any weights and makes the Lipschitz constant high^2. SMACS
// averages its primal iterates. VSMACS uses the last one, and moves `high` to follow its largest
// eigenvalue, restarting whenever it does.
#include "common/dense.hpp"
#include "glasso/certificate.hpp"
#include "glasso/factor.hpp"
#include "glasso/solvers.hpp"

namespace covsel::glasso {
namespace {

constexpr double kRaise = 1.05, kHeadroom = 1.05, kLowerBelow = 0.95;  // the paper's three sigmas

// The maximiser's eigenvalues, from those of S + V.
Vector primal_eigenvalues(const Vector& gamma, Bounds bounds) {
  return gamma.unaryExpr([&](double g) { return g > 0 ? bounds.clamp(1 / g) : bounds.high; });
}

double smooth_dual(const Vector& gamma, Bounds bounds) {
  const Vector lambda = primal_eigenvalues(gamma, bounds);
  return lambda.array().log().sum() - gamma.dot(lambda);
}

// Steps 1a and 1b of VSMACS: the next upper bound.
double adapt_upper_bound(double high, double largest, Bounds bounds) {
  if (largest <= kLowerBelow * high) return bounds.clamp(kHeadroom * largest);
  while (largest >= high && high < bounds.high) high = std::min(kRaise * high, bounds.high);
  return high;
}

// -g(X) of equation (30).
double dense_objective(const Problem& problem, const Matrix& weights, const Matrix& x,
                       double log_det) {
  return x.cwiseProduct(problem.s).sum() + weights.binaryExpr(x, &weighted_abs).sum() - log_det;
}

// x, with zeros wherever the box does not bind the gradient step `proposal`.
Sparse with_exact_zeros(const Matrix& x, const Matrix& proposal, const Matrix& weights) {
  Sparse theta = x.sparseView();
  theta.prune([&](Index i, Index j, double value) {
    return i == j || binds(proposal(i, j), value, weights(i, j));
  });
  return theta;
}

Result smooth_minimisation(const Problem& problem, const Sparse* init, const Settings& settings,
                           bool variant, Team& team) {
  const Index p = problem.size();
  const Bounds bounds = enclosing_bounds(problem, settings.bounds, team);
  const bool constrained = settings.bounds.any();
  Matrix weights(p, p);
  Vector scratch;
  for (Index j = 0; j < p; ++j) {
    weights.col(j) = Eigen::Map<const Vector>(problem.penalty.column(j, scratch), p);
  }
  const auto project = [&](const auto& v) -> Matrix {
    return v.cwiseMin(weights).cwiseMax(-weights);
  };

  Matrix v = Matrix::Zero(p, p);
  if (init) v = project(Factor(*init, team).inverse() - problem.s);
  Matrix centre = v, gradient_sum = Matrix::Zero(p, p), x(p, p), average = gradient_sum, proposal;
  double high = bounds.high, k = 0, lower_bound = -kInfinity;

  Sparse theta = init ? *init : problem.empty_graph();
  const auto certify_estimate = [&] {
    if (proposal.size()) theta = with_exact_zeros(variant ? x : average, proposal, weights);
    return constrained ? confine_and_certify(problem, theta, settings.bounds, lower_bound, team)
                       : repair_and_certify(problem, theta, team);
  };
  Iterations iterations(settings, team);
  CertificateSchedule schedule(settings.tol);
  while (iterations.next()) {
    // Step 1: X(V), by equation (29). The gradient of f is -X(V).
    Matrix q = problem.s + v;
    const Vector gamma = blas::syevd(q, true);
    const Vector lambda = primal_eigenvalues(gamma, bounds);
    q *= lambda.cwiseSqrt().asDiagonal();
    blas::syrk('N', 1, q, 0, x);
    mirror_lower(x, team);
    if (const double next = variant ? adapt_upper_bound(high, lambda.maxCoeff(), bounds) : high;
        next != high) {
      high = next;
      k = 0;
      centre = v;
      gradient_sum.setZero();
    }

    // Steps 2 to 4: a gradient step, a step on the weighted sum of all gradients, and their mix.
    const double lipschitz = high * high;
    proposal = v + x / lipschitz;
    const Matrix descent = project(proposal);
    gradient_sum += (k + 1) / 2 * x;
    const double moved = (descent - v).cwiseAbs().maxCoeff() / problem.variance.minCoeff();
    v = (2 * project(centre + gradient_sum / lipschitz) + (k + 1) * descent) / (k + 3);

    // Step 5: the duality gap.
    double dual, primal;
    if (variant) {
      dual = -smooth_dual(gamma, bounds);
      primal = dense_objective(problem, weights, x, lambda.array().log().sum());
    } else {
      average = (k * average + 2 * x) / (k + 2);
      dual = -smooth_dual(blas::syevd(q = problem.s + descent, false), bounds);
      primal = cholesky(q = average, team)
                   ? dense_objective(problem, weights, average, cholesky_log_det(q))
                   : kInfinity;
    }
    ++k;
    lower_bound = std::max(lower_bound, dual);
    // The average lags behind V, so how far V moved says little about SMACS.
    iterations.record(variant ? moved : primal - dual,
                      {{"gap", primal - dual}, {"dual_objective", dual}, {"upper_bound", high}});
    if (primal - dual <= settings.stop_at_own_gap) break;

    if (constrained) {
      if (iterations.count() % 5 != 0) continue;  // this certificate takes an eigendecomposition
      const Certificate certificate = certify_estimate();
      iterations.amend(certificate);
      if (settings.gap_is_small(certificate)) return iterations.finish(theta, certificate);
    } else if (variant ? schedule.due(moved) : iterations.count() % 10 == 0) {
      const Certificate certificate = certify_estimate();
      iterations.amend(certificate);
      if (schedule.passed(moved, certificate)) return iterations.finish(theta, certificate);
    }
  }
  const Certificate certificate = certify_estimate();
  return iterations.finish(theta, certificate);
}

}  // namespace

Result smacs(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  return smooth_minimisation(problem, init, settings, false, team);
}

Result vsmacs(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  return smooth_minimisation(problem, init, settings, true, team);
}

}  // namespace covsel::glasso
