// QUIC: Algorithm 2 of Hsieh, Sustik, Dhillon and Ravikumar (2011).
//
// Split the entries into fixed and free. Find the Newton direction D on the free ones by coordinate
// descent, keeping U = D W. Backtrack, with a Cholesky factorisation as the test of definiteness.
#include <optional>

#include "common/kernels.hpp"
#include "common/memory.hpp"
#include "common/newton.hpp"
#include "common/shuffle.hpp"
#include "glasso/certificate.hpp"
#include "glasso/factor.hpp"
#include "glasso/solvers.hpp"
#include "glasso/start.hpp"

namespace covsel::glasso {
namespace {

constexpr int kMaxNewtonSweeps = 200;

struct FreeEntry {
  Index row;
  double gradient, weight;
  double value;  // of Theta + D
};

// The entries on and above the diagonal that are nonzero or whose gradient exceeds their weight.
using FreeSet = std::vector<std::vector<FreeEntry>>;

FreeSet find_free_set(const Problem& problem, const Sparse& theta, const Matrix& w, Team& team) {
  FreeSet free(problem.size());
  team.for_ranges(problem.size(), 64, [&](Index begin, Index end, int) {
    Vector scratch, values;
    for (Index j = begin; j < end; ++j) {
      const double* weight = problem.penalty.column(j, scratch);
      values = theta.col(j);
      for (Index i = 0; i <= j; ++i) {
        const double gradient = problem.s(i, j) - w(i, j);
        if (values[i] != 0 || std::abs(gradient) > weight[i]) {
          free[j].push_back({i, gradient, weight[i], values[i]});
        }
      }
    }
  });
  return free;
}

// Coordinate descent on the Newton model, in random order within and among the columns. U is held
// transposed, so that its row updates are contiguous; column j is copied out once per visit.
// U and its copy of W are in single precision, which halves the memory traffic. The gradient is
// not, so the error is relative to D and vanishes with it.
void minimise_model(const Problem& problem, const Matrix& w, double tol, FreeSet& free,
                    Team& team) {
  const Index p = problem.size();
  auto w_single = large_matrix<Eigen::MatrixXf>(p, p),
       u_transposed = large_matrix<Eigen::MatrixXf>(p, p);
  team.for_indices(p, 128, [&](Index j) {
    // Correlations too small to matter become zeros, since subnormal numbers are very slow.
    const auto correlation =
        w.col(j).array().abs() * problem.inverse_scale.array() * problem.inverse_scale[j];
    w_single.col(j) = (correlation > 1e-12).select(w.col(j), 0).cast<float>();
    u_transposed.col(j).setZero();
  });
  Indices order(p);
  for (Index j = 0; j < p; ++j) order[j] = j;
  Shuffler shuffler(0);
  Eigen::VectorXf u_j(p);
  double worst = kInfinity;
  for (int sweep = 0; sweep < kMaxNewtonSweeps && worst > tol; ++sweep) {
    if (sweep > 0 && team.monitor().out_of_time()) break;
    worst = 0;
    shuffler.shuffle(order);
    for (Index j : order) {
      team.monitor().poll();
      shuffler.shuffle(free[j]);
      u_j = u_transposed.row(j);
      for (FreeEntry& entry : free[j]) {
        const Index i = entry.row;
        const double a = i == j ? w(j, j) * w(j, j) : w(i, j) * w(i, j) + w(i, i) * w(j, j);
        const double b = entry.gradient + kernels.dot_float(p, &w_single(0, i), u_j.data());
        const double units = problem.inverse_scale[i] * problem.inverse_scale[j];
        worst = std::max(worst, violation(b, entry.value, entry.weight) * units);
        const double value = soft_threshold(entry.value - b / a, entry.weight / a);
        const auto mu = static_cast<float>(value - entry.value);
        if (mu == 0) continue;
        entry.value = value;
        kernels.axpy_float(p, mu, &w_single(0, j), &u_transposed(0, i));
        u_j[i] += mu * w_single(j, j);
        if (i == j) continue;
        kernels.axpy_float(p, mu, &w_single(0, i), &u_transposed(0, j));
        u_j[j] += mu * w_single(i, j);
      }
    }
  }
}

Sparse assemble(const FreeSet& free) {
  Triplets entries;
  for (Index j = 0; j < length(free); ++j) {
    for (const FreeEntry& entry : free[j]) {
      if (entry.value == 0) continue;
      entries.emplace_back(entry.row, j, entry.value);
      if (entry.row != j) entries.emplace_back(j, entry.row, entry.value);
    }
  }
  return from_triplets(length(free), entries);
}

}  // namespace

Result quic(const Problem& problem, const Sparse* init, const Settings& settings, Team& team) {
  require_optimum(problem, team);
  Iterations iterations(settings, team);
  Sparse theta = init ? *init : problem.empty_graph();
  std::optional<Factor> factor(std::in_place, theta, team);
  Matrix w = factor->inverse();
  Certificate certificate = certify(problem, theta, w, factor->log_det(), team);

  while (!certificate.final(settings.tol) && iterations.next()) {
    FreeSet free = find_free_set(problem, theta, w, team);
    minimise_model(problem, w, newton_accuracy(certificate.residual, settings.tol), free, team);
    const Sparse target = assemble(free), direction = target - theta;
    const double predicted = direction.cwiseProduct(problem.s - w).sum() +
                             problem.penalty.cost(target) - problem.penalty.cost(theta);

    Sparse trial;
    const double step =
        armijo(certificate.objective, predicted, problem.size(), [&](double length) {
          trial = length == 1 ? target : Sparse((theta + length * direction).pruned());
          factor.emplace(trial, team);
          return factor->positive_definite() ? linear_terms(problem, trial) - factor->log_det()
                                             : kInfinity;
        });
    if (step == 0) break;
    theta.swap(trial);
    w = factor->inverse();
    certificate = certify(problem, theta, w, factor->log_det(), team);

    double n_free = 0;  // over both triangles
    for (const std::vector<FreeEntry>& column : free) n_free += 2.0 * column.size() - 1;
    iterations.record(certificate, {{"free_set", n_free}, {"step", step}});
  }
  return iterations.finish(theta, certificate);
}

}  // namespace covsel::glasso
