// CONCORD by cyclic coordinate descent: updates (2) and (3) of Oh et al. (2014).
//
// An iteration minimises over every pair in turn, and then over every diagonal entry. It works
// from the covariance, or in O(n p^2) from the residuals when given the data (dense_iterate.hpp).
#include "concord/dense_iterate.hpp"
#include "concord/optimality.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {

Result coordinate(const Problem& problem, const Sparse& start, const Settings& settings,
                  Team& team) {
  Iterations iterations(settings, team);
  DenseIterate iterate(problem, start, team);
  Sparse omega = start;
  Certificate certificate = certify(problem, omega, team);
  while (!certificate.final(settings.tol) && iterations.next()) {
    iterate.update_all_pairs();
    for (Index i = 0; i < problem.size(); ++i) {
      const double others = iterate.gradient(i, i) - problem.variance[i] * iterate(i, i);
      iterate.set(i, i, diagonal_minimiser(problem.variance[i], others));
    }
    omega = iterate.sparse();
    certificate = certify(problem, omega, team);
    iterations.record(certificate);
  }
  return iterations.finish(omega, certificate);
}

}  // namespace covsel::concord
