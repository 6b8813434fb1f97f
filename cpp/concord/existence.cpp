// Whether CONCORD has an optimum. A penalty grows faster than the logarithm gains, so the objective
// can fall without bound only along a D with S D = 0 that uses no penalised pair.
#include <atomic>

#include "common/dense.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {
namespace {

constexpr double kNothing = 1e-10;  // the share of a variance that counts as nothing

bool independent(const Covariance& s, const Indices& members, Team& team) {
  if (!s.stored() && length(members) > s.numbers().rows()) return false;
  Matrix block = s.block(members, team);
  const Vector variance = block.diagonal();
  return cholesky(block, team) &&
         (block.diagonal().array().square() > kNothing * variance.array()).all();
}

}  // namespace

void require_optimum(const Problem& problem, const Settings& settings, Team& team) {
  const Index p = problem.size();
  const Penalty& penalty = problem.penalty;
  if (problem.ridge > 0 || (penalty.is_uniform() && penalty.usual() > 0)) return;

  // There is no such D if all variables with a free pair are independent, or if each is
  // independent of its own partners.
  Indices involved;
  Index n_free = 0;
  for (Index j = 0; j < p; ++j) {
    team.monitor().poll();
    const Index count = penalty.is_uniform() ? p - 1 : length(penalty.free_partners(j));
    if (count > 0) involved.push_back(j);
    n_free += count;
  }
  const Index m = length(involved);
  if (m == 0) return;
  if (16 * n_free > m * m && independent(problem.s, involved, team)) return;
  if (n_free == m * (m - 1)) throw Singular();

  std::atomic<bool> all_independent{true};
  team.for_indices(m, 16, [&](Index k) {
    if (!all_independent) return;
    Indices members = penalty.free_partners(involved[k]);
    members.push_back(involved[k]);
    Team alone(1, team.monitor());
    if (!independent(problem.s, members, alone)) all_independent = false;
  });
  if (all_independent) return;

  // Otherwise fit the free pairs alone. Along such a D the residual falls as 1 / w_ii, so it meets
  // this tolerance only once the diagonal has run away.
  const Penalty free = penalty.free_pairs_only();
  const Problem unpenalised(problem.s, free, 0);
  Settings strict;
  strict.tol = 1e-6;
  strict.max_iter = 30;
  strict.memory_limit = settings.memory_limit;
  const Result fit = working_set(unpenalised, unpenalised.empty_graph(), strict, team);
  const double largest = Vector(fit.precision.diagonal()).cwiseProduct(problem.scale).maxCoeff();
  if (largest > 1e4) throw Singular();
}

}  // namespace covsel::concord
