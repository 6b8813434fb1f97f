#include "glasso/solvers.hpp"

#include <numeric>

#include "glasso/certificate.hpp"
#include "glasso/components.hpp"
#include "glasso/factor.hpp"

namespace covsel::glasso {
namespace {

using Entry = Listed<Solver>;

constexpr Entry kSolvers[] = {
    {"bcd", bcd, 4},      {"quic", quic, 5},
    {"bcgd", bcgd, 5},    {"bcgd_primal", bcgd_primal, 5},
    {"smacs", smacs, 13}, {"vsmacs", vsmacs, 13},
};

// Whether a start is positive definite and better than the empty graph.
bool is_useful(const Problem& problem, const Sparse& start, Bounds bounds, Team& team) {
  const Factor factor(start, team);
  return factor.positive_definite() &&
         linear_terms(problem, start) - factor.log_det() < bounds.empty_graph_objective(problem);
}

Result solve_component(const Entry& solver, const Covariance& s, const Penalty& penalty,
                       const Indices& members, const Sparse* init, const Settings& settings,
                       Team& team) {
  const bool in_place = s.stored() && length(members) == s.size();
  const Matrix s_block = in_place ? Matrix() : s.block(members, team);
  Matrix weights;
  const Penalty block_penalty = in_place ? penalty : penalty.block(members, weights);
  const Problem problem(in_place ? s.numbers() : view(s_block), block_penalty);
  Sparse start;
  if (init) {
    start = sparse_block(*init, members);
    start.prune([&](Index i, Index j, double value) {
      return value != 0 && block_penalty(i, j) < kInfinity;
    });
  }
  const bool remembered = settings.covariance && settings.covariance->size() > 0;
  const bool warm = remembered || (init && is_useful(problem, start, settings.bounds, team));
  Result result = solver.run(problem, warm ? &start : nullptr, settings, team);
  if (!settings.bounds.any()) tighten_gap(problem, result.precision, result.certificate, team);
  return result;
}

// For each of the first `count` components, the W that the memo has for a part of it, with no
// covariance between that part and the rest; an empty matrix if it has none.
std::vector<Matrix> recall(Memo& memo, const std::vector<Indices>& components, Index count,
                           const Covariance& s) {
  std::vector<Matrix> recalled(count);
  for (Index c = 0; c < count; ++c) {
    const Indices& members = components[c];
    for (Index old = 0; old < length(memo.members); ++old) {
      const Indices& part = memo.members[old];
      if (!std::includes(members.begin(), members.end(), part.begin(), part.end())) continue;
      if (part.size() == members.size()) {
        recalled[c] = std::move(memo.blocks[old]);
        break;
      }
      if (recalled[c].size() == 0) recalled[c] = s.variance()(members).asDiagonal();
      Indices at;
      for (Index i : part)
        at.push_back(std::lower_bound(members.begin(), members.end(), i) - members.begin());
      recalled[c](at, at) = memo.blocks[old];
    }
  }
  memo = {};
  return recalled;
}

// Between components W is zero and |S_ij| <= Lambda_ij, so those pairs add nothing to the
// certificate. `parts` holds the components that have more than one variable.
Result join(const std::vector<Indices>& components, const std::vector<Result>& parts,
            const Covariance& s, const Penalty& penalty, const Settings& settings) {
  Result whole;
  Certificate& total = whole.certificate = {0, 32 * kEpsilon, 0, 32 * kEpsilon};
  Triplets entries;
  for (Index c = 0; c < length(parts); ++c) {
    const Result& part = parts[c];
    add_block(entries, part.precision, components[c]);
    total.include(part.certificate);
    whole.n_iter = std::max(whole.n_iter, part.n_iter);
    whole.history.append(part.history, "component", static_cast<double>(c));
  }
  for (Index c = length(parts); c < length(components); ++c) {
    const Index i = components[c][0];
    const double variance = s.variance()[i] + penalty.diagonal()[i];
    const double value = settings.bounds.clamp(1 / variance);
    entries.emplace_back(i, i, value);
    total.objective += variance * value - std::log(value);
    total.residual = std::max(total.residual, std::abs(1 - 1 / (variance * value)) + 32 * kEpsilon);
  }
  whole.precision = from_triplets(s.size(), entries);
  whole.converged =
      settings.bounds.any() ? settings.gap_is_small(total) : total.residual <= settings.tol;
  return whole;
}

void require_memory(const Entry& solver, const Indices& largest, const Settings& settings) {
  solver.require_memory(length(largest), settings,
                        "They form one connected component at this alpha. Use a larger alpha, or "
                        "CONCORD, which needs no dense matrix.");
}

// `covariances` is null, or has a W (maybe empty) for each component that gets the whole team.
std::vector<Result> solve_each(const Entry& solver, const Covariance& s, const Penalty& penalty,
                               const Parts& parts, const Settings& settings,
                               std::vector<Matrix>* covariances, Team& team) {
  std::vector<Result> results(parts.components.size());
  for_each_component(parts.components, team, [&](Index c, Team& crew) {
    const Indices& members = parts.components[c];
    Settings own = settings;
    own.gap_allowed = parts.gap_per_variable * static_cast<double>(members.size());
    if (covariances && c < length(*covariances)) own.covariance = &(*covariances)[c];
    results[c] = solve_component(solver, s, penalty, members, parts.init, own, crew);
  });
  return results;
}

}  // namespace

std::vector<Result> solve_parts(const std::string& name, const Covariance& s,
                                const Penalty& penalty, const Parts& parts,
                                const Settings& settings, Team& team) {
  const Entry& solver = find_solver(kSolvers, name);
  require_memory(solver, parts.components[0], settings);
  return solve_each(solver, s, penalty, parts, settings, nullptr, team);
}

Result solve(const std::string& name, const Covariance& s, const Penalty& penalty,
             const Sparse* init, const Settings& settings, Memo* memo, Team& team) {
  const Entry& solver = find_solver(kSolvers, name);
  const bool unpenalised =
      penalty.is_uniform() && penalty.usual() == 0 && penalty.diagonal().isZero(0);
  if (unpenalised && s.numbers().rows() < s.size() && settings.bounds.high == kInfinity) {
    throw Singular();  // plain from the shape of the data, without forming S
  }
  std::vector<Indices> components(1, Indices(s.size()));
  std::iota(components[0].begin(), components[0].end(), 0);
  if (settings.screen) components = find_components(s, penalty, team);
  if (settings.delegate) {
    memo = nullptr;  // the W that it would keep stays with the delegate
  } else {
    require_memory(solver, components[0], settings);
  }

  const Index n_shared = count_from(components, kSharedSize);
  std::vector<Matrix> covariances =
      memo && init ? recall(*memo, components, n_shared, s) : std::vector<Matrix>(n_shared);
  const std::vector<Indices> linked(components.begin(),
                                    components.begin() + count_from(components, 2));
  const auto solve_all = [&](const Sparse* start, double gap_per_variable) {
    const Parts parts{linked, start, gap_per_variable};
    return join(components,
                settings.delegate ? settings.delegate(parts)
                                  : solve_each(solver, s, penalty, parts, settings,
                                               memo ? &covariances : nullptr, team),
                s, penalty, settings);
  };
  Result whole = solve_all(init, 0);
  if (memo) {
    *memo = {};
    if (solver.run == bcd && whole.converged)
      *memo = {{components.begin(), components.begin() + n_shared}, std::move(covariances)};
  }

  // Objectives of opposite signs cancel, so small relative gaps need not add up to one.
  if (settings.bounds.any() && !whole.converged && components.size() > 1 &&
      whole.n_iter < settings.max_iter && !team.monitor().out_of_time()) {
    const double allowed = settings.tol * std::max(1.0, std::abs(whole.certificate.objective)) / 2;
    return solve_all(&whole.precision, allowed / static_cast<double>(s.size()));
  }
  return whole;
}

}  // namespace covsel::glasso
