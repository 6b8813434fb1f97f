#include "joint/proposal.hpp"

#include "common/kernels.hpp"

namespace covsel::joint {
namespace {

constexpr Index kLeastAdmitted = 24;  // violators at a time; beyond that the rows at most double

void drop_zero_rows(Column& column) {
  Index kept = 0;
  for (Index a = 0; a < length(column.rows); ++a) {
    if (column.theta.row(a).isZero(0)) continue;
    column.rows[kept] = column.rows[a];
    column.theta.row(kept++) = column.theta.row(a);
  }
  column.rows.resize(kept);
  column.theta.conservativeResize(kept, Eigen::NoChange);
}

}  // namespace

Proposer::Proposer(const Problem& problem, const std::vector<Matrix>& w, Monitor& monitor)
    : problem_(problem),
      w_(w),
      penalty_(problem.pair_penalty()),
      regression_(problem, monitor),
      radius_(Vector::Constant(problem.size(), problem.weights.alpha)),
      zero_(Vector::Zero(problem.n_groups())),
      z_(zero_),
      excess_(zero_),
      exact_(problem.size(), problem.n_groups()),
      outside_(problem.size()),
      seen_in_(problem.size(), 0) {}

void Proposer::propose(Index j, const glasso::Pace& pace, const Matrix& diagonals, Column& column,
                       Proposal& proposal) {
  const Index p = problem_.size(), n_groups = problem_.n_groups();
  proposal.outcome = {};
  do {
    proposal.outcome.broke_down = !regression_.solve(w_, j, pace.accuracy, column);
    if (proposal.outcome.broke_down) return;
    weights_ = -column.theta * column.gamma.cwiseInverse().asDiagonal();
    for (Index k = 0; k < n_groups; ++k) {
      kernels.combine(p, w_[k].data(), p, weights_.rows(), column.rows.data(),
                      weights_.col(k).data(), &exact_(0, k));
    }
  } while (admit_violators(j, pace.accuracy, exact_, column));
  drop_zero_rows(column);

  proposal.w.resize(p, n_groups);
  for (Index k = 0; k < n_groups; ++k) {
    exact_(j, k) = regression_.variance(k, column);
    double sizes[2];
    kernels.extrapolate(p, &exact_(0, k), &w_[k](0, j), problem_.unit[k].data(), &diagonals(0, k),
                        pace.extra(column.last_motion), problem_.s[k].col(j).data(), radius_.data(),
                        &proposal.w(0, k), sizes);
    proposal.outcome.include({sizes[0] * problem_.unit[k][j], sizes[1] * column.gamma[k]});
    proposal.w(j, k) = exact_(j, k);
    for (Index i : column.rows) proposal.w(i, k) = exact_(i, k);
  }
}

double Proposer::violation(Index i, Index j, const Matrix& proposed) {
  for (Index k = 0; k < z_.size(); ++k) z_[k] = proposed(i, k) - problem_.s[k](i, j);
  if (penalty_.contains(z_)) return 0;
  penalty_.excess(z_, zero_, excess_);
  for (Index k = 0; k < z_.size(); ++k) excess_[k] *= problem_.unit[k][i] * problem_.unit[k][j];
  return excess_.lpNorm<Eigen::Infinity>();
}

bool Proposer::admit_violators(Index j, double accuracy, const Matrix& proposed, Column& column) {
  const Index n_rows = length(column.rows);
  seen_in_[j] = ++n_searches_;
  for (Index i : column.rows) seen_in_[i] = n_searches_;
  violators_.clear();
  for (Index k = 0; k < problem_.n_groups(); ++k) {  // a violator exceeds alpha in some group
    const Index count =
        kernels.outside_box(problem_.size(), &proposed(0, k), problem_.s[k].col(j).data(),
                            radius_.data(), outside_.data());
    for (Index at = 0; at < count; ++at) {
      const Index i = outside_[at];
      if (std::exchange(seen_in_[i], n_searches_) == n_searches_) continue;
      if (const double size = violation(i, j, proposed); size > accuracy)
        violators_.emplace_back(-size, i);
    }
  }
  if (violators_.empty()) return false;
  const Index n_admitted = std::min(length(violators_), std::max(kLeastAdmitted, n_rows));
  std::partial_sort(violators_.begin(), violators_.begin() + n_admitted, violators_.end());
  for (Index a = 0; a < n_admitted; ++a) column.rows.push_back(violators_[a].second);
  column.theta.conservativeResizeLike(Matrix::Zero(n_rows + n_admitted, problem_.n_groups()));
  return true;
}

}  // namespace covsel::joint
