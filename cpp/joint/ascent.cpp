#include "joint/ascent.hpp"

#include "common/kernels.hpp"
#include "joint/start.hpp"

namespace covsel::joint {
namespace {

constexpr Index kPendingColumns = 16;
constexpr Index kRowsPerTask = 1024;  // fewer would not repay waking a thread
constexpr Index kLeastAdmitted = 16;  // violators at a time; beyond that the rows at most double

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

Ascent::Ascent(const Problem& problem, const Estimate* guess, Team& team)
    : problem_(problem),
      team_(team),
      penalty_(problem.pair_penalty()),
      regression_(problem, team.monitor()),
      margin_(feasible_start(problem, guess, w_, team)),
      columns_(problem.size()),
      proposal_(problem.size(), problem.n_groups()),
      diagonals_(proposal_.rows(), proposal_.cols()),
      last_motion_(Vector::Constant(problem.size(), kInfinity)),
      radius_(Vector::Constant(problem.size(), problem.weights.alpha)),
      outside_(problem.size()),
      seen_in_(problem.size(), 0) {
  start_columns(guess);
}

void Ascent::start_columns(const Estimate* guess) {
  const Index n_groups = problem_.n_groups();
  for (Index j = 0; j < problem_.size(); ++j) {
    Column& column = columns_[j];
    Indices& rows = column.rows;
    column.gamma.resize(n_groups);
    for (Index k = 0; k < n_groups; ++k) {
      column.gamma[k] = guess ? (*guess)[k].coeff(j, j) : 1 / problem_.s[k](j, j);
      if (!guess) continue;
      for (Sparse::InnerIterator it((*guess)[k], j); it; ++it) {
        if (it.row() != j) rows.push_back(it.row());
      }
    }
    diagonals_.row(j) = column.gamma;
    std::sort(rows.begin(), rows.end());
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    column.theta = Matrix::NullaryExpr(
        length(rows), n_groups, [&](Index a, Index k) { return (*guess)[k].coeff(rows[a], j); });
  }
}

glasso::Outcome Ascent::sweep(const glasso::Pace& pace) {
  const Index p = problem_.size();
  glasso::Outcome outcome;
  for (Index j = 0; j < p && !team_.monitor().out_of_time();) {
    first_pending_ = end_pending_ = j;
    for (; j < std::min(p, first_pending_ + kPendingColumns); end_pending_ = ++j) {
      copy_pending_rows_into(j);
      const Column before = columns_[j];
      if (propose(j, pace.accuracy)) {
        outcome.include(accept(j, pace));
      } else {  // the other columns will bring W back into the domain
        columns_[j] = before;
        outcome.broke_down = true;
      }
    }
    team_.for_indices(p, kRowsPerTask, [&](Index i) {
      if (i < first_pending_ || i >= end_pending_) copy_pending_rows_into(i);
    });
  }
  return outcome;
}

void Ascent::copy_pending_rows_into(Index i) {
  for (Matrix& w : w_) {
    for (Index j = first_pending_; j < end_pending_; ++j) w(j, i) = w(i, j);
  }
}

bool Ascent::propose(Index j, double accuracy) {
  Column& column = columns_[j];
  Index n_current = 0;
  do {
    for (; n_current < length(column.rows); ++n_current)
      copy_pending_rows_into(column.rows[n_current]);
    if (!regression_.solve(w_, j, accuracy, column)) return false;
    const Matrix weights = -column.theta * column.gamma.cwiseInverse().asDiagonal();
    team_.for_ranges(problem_.size(), kRowsPerTask, [&](Index begin, Index end, int) {
      for (Index k = 0; k < problem_.n_groups(); ++k) {
        kernels.combine(end - begin, &w_[k](begin, 0), problem_.size(), weights.rows(),
                        column.rows.data(), weights.col(k).data(), &proposal_(begin, k));
      }
    });
  } while (admit_violators(j, accuracy));
  drop_zero_rows(column);
  return true;
}

bool Ascent::admit_violators(Index j, double accuracy) {
  Column& column = columns_[j];
  const Index n_groups = problem_.n_groups(), n_rows = length(column.rows);
  seen_in_[j] = ++n_searches_;
  for (Index i : column.rows) seen_in_[i] = n_searches_;

  std::vector<std::pair<double, Index>> violators;
  const Vector zero = Vector::Zero(n_groups);
  Vector z(n_groups), excess(n_groups);
  for (Index group = 0; group < n_groups; ++group) {  // a violator exceeds alpha in some group
    const Index count =
        kernels.outside_box(problem_.size(), &proposal_(0, group), problem_.s[group].col(j).data(),
                            radius_.data(), outside_.data());
    for (Index at = 0; at < count; ++at) {
      const Index i = outside_[at];
      if (std::exchange(seen_in_[i], n_searches_) == n_searches_) continue;
      for (Index k = 0; k < n_groups; ++k) z[k] = proposal_(i, k) - problem_.s[k](i, j);
      if (penalty_.contains(z)) continue;
      penalty_.excess(z, zero, excess);
      for (Index k = 0; k < n_groups; ++k) excess[k] *= problem_.unit[k][i] * problem_.unit[k][j];
      if (const double size = excess.lpNorm<Eigen::Infinity>(); size > accuracy) {
        violators.emplace_back(-size, i);
      }
    }
  }
  const Index n_admitted = std::min(length(violators), std::max(kLeastAdmitted, n_rows));
  std::partial_sort(violators.begin(), violators.begin() + n_admitted, violators.end());
  for (Index a = 0; a < n_admitted; ++a) column.rows.push_back(violators[a].second);
  column.theta.conservativeResizeLike(Matrix::Zero(n_rows + n_admitted, n_groups));
  return n_admitted > 0;
}

glasso::Outcome Ascent::accept(Index j, const glasso::Pace& pace) {
  const Column& column = columns_[j];
  glasso::Outcome outcome;
  diagonals_.row(j) = column.gamma;
  for (Index k = 0; k < problem_.n_groups(); ++k) {
    Matrix& w = w_[k];
    proposal_(j, k) = regression_.variance(k, column);
    double sizes[2];
    kernels.extrapolate(problem_.size(), &proposal_(0, k), &w(0, j), problem_.unit[k].data(),
                        &diagonals_(0, k), pace.extra(last_motion_[j]), problem_.s[k].col(j).data(),
                        radius_.data(), &w(0, j), sizes);
    outcome.include({sizes[0] * problem_.unit[k][j], sizes[1] * column.gamma[k]});
    w(j, j) = proposal_(j, k);
    for (Index i : column.rows) w(i, j) = proposal_(i, k);
    for (Index i = first_pending_; i < j; ++i) w(j, i) = w(i, j);
  }
  last_motion_[j] = outcome.motion;
  return outcome;
}

// Each pair is the mean of what its two columns make it, so a tie in both is a tie in the result.
Estimate Ascent::estimate() const {
  Estimate theta;
  for (Index k = 0; k < problem_.n_groups(); ++k) {
    Triplets entries;
    for (Index j = 0; j < problem_.size(); ++j) {
      const Column& column = columns_[j];
      entries.emplace_back(j, j, column.gamma[k]);
      for (Index a = 0; a < length(column.rows); ++a) {
        add_pair(entries, column.rows[a], j, column.theta(a, k) / 2);
      }
    }
    theta.push_back(from_triplets(problem_.size(), entries));
  }
  return theta;
}

}  // namespace covsel::joint
