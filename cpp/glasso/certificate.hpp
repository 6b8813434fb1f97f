// The optimality test that all graphical lasso solvers share.
#pragma once

#include "common/solver.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

// Turns into a certificate the step from theta's inverse to a W that meets the optimality
// conditions.
class Steps {
 public:
  // `unit` takes the variables' units out of an entry of W.
  Steps(const Sparse& theta, const Matrix& inverse, const Vector& unit)
      : theta_(theta), inverse_(inverse), unit_(unit) {}

  // Measures column j of the step. Every column is measured once, from any thread. This overwrites
  // `step`.
  void measure(Index j, Eigen::Ref<Vector> step);
  Certificate certificate(double objective) const;

 private:
  const Sparse& theta_;
  const Matrix& inverse_;
  const Vector& unit_;
  // Per column, all free of units: the largest and the squared step, |theta|_1 and |inverse|_2^2.
  Vector largest_ = Vector::Zero(unit_.size()), squared_ = largest_, theta_size_ = largest_,
         inverse_size_ = largest_;
};

// Returns the certificate of any symmetric estimate; all infinite unless it is positive definite.
Certificate certify(const Problem& problem, const Sparse& theta, Team& team);

// Returns the same, for a solver that has the inverse and the determinant at hand.
Certificate certify(const Problem& problem, const Sparse& theta, const Matrix& inverse,
                    double log_det, Team& team);

Sparse with_edges_scaled(const Sparse& theta, double share);

inline std::vector<Sparse> with_edges_scaled(std::vector<Sparse> groups, double share) {
  for (Sparse& theta : groups) theta = with_edges_scaled(theta, share);
  return groups;
}

// For a solver that has to stop early, on one group or several: scales theta's edges down until it
// is positive definite, and certifies that.
template <class AnyProblem, class Estimate>
Certificate repair_and_certify(const AnyProblem& problem, Estimate& theta, Team& team) {
  const Estimate given = theta;
  for (double share : {1.0, 0.999, 0.99, 0.9, 0.5, 0.1}) {
    theta = with_edges_scaled(given, share);
    const Certificate certificate = certify(problem, theta, team);
    if (certificate.objective < kInfinity) return certificate;
  }
  theta = problem.empty_graph();
  return certify(problem, theta, team);
}

// Looks harder for a dual point, at the cost of a few factorisations, if the gap is not yet small.
void tighten_gap(const Problem& problem, const Sparse& theta, Certificate& certificate, Team& team);

// Says when a certificate is worth its cost, from a cheap forecast of the residual.
class CertificateSchedule {
 public:
  // The first is due at a forecast of `caution` times the tolerance.
  explicit CertificateSchedule(double tol, double caution = 1)
      : tol_(tol), threshold_(caution * tol) {}

  bool due(double forecast) const { return forecast <= threshold_; }

  // Returns whether the certificate is final. If not, the next one waits for a forecast lower in
  // proportion.
  bool passed(double forecast, const Certificate& certificate) {
    threshold_ = forecast * std::clamp(0.7 * tol_ / certificate.residual, 0.01, 0.7);
    return certificate.final(tol_);
  }

 private:
  double tol_, threshold_;
};

// Returns whether a bound is active. Complementary slackness: an entry of Theta may be nonzero only
// where a dual step of `proposal` from S runs into the box, on the side that the entry's sign calls
// for.
inline bool binds(double proposal, double entry, double weight) {
  return weight == 0 || (entry > 0 ? proposal : -proposal) >= weight;
}

// Returns tr(S theta) + sum Lambda_ij |theta_ij|: the objective without its determinant.
double linear_terms(const Problem& problem, const Sparse& theta);

}  // namespace covsel::glasso
