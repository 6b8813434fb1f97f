#include "glasso/column_ascent.hpp"

#include <numeric>

#include "common/kernels.hpp"
#include "common/memory.hpp"

namespace covsel::glasso {
namespace {

constexpr Index kBatch = 32, kLookahead = 256, kFewestAdded = 8, kMaxRounds = 200;

// Moves `from` into a matrix of another precision.
template <class To, class From>
void convert(From& from, To& to, Team& team) {
  to = large_matrix<To>(from.rows(), from.cols());
  team.for_indices(from.cols(), 128,
                   [&](Index j) { std::copy_n(&from(0, j), from.rows(), &to(0, j)); });
  from = {};
}

template <class Dense>
constexpr bool kSingle = std::is_same_v<typename Dense::Scalar, float>;

// The kernel for a matrix of this type.
template <class Dense, class ForDouble, class ForFloat>
auto pick(ForDouble for_double, ForFloat for_float) {
  return std::get<kSingle<Dense>>(std::pair(for_double, for_float));
}

}  // namespace

ColumnAscent::ColumnAscent(const Problem& problem, Matrix w, const Sparse* guess, Team& team)
    : problem_(problem),
      team_(team),
      w_(std::move(w)),
      batch_columns_(round_up(problem.size(), 8), kBatch),
      columns_(problem.size()),
      workspaces_(team.size()),
      precision_diagonal_(problem.size()),
      last_batch_(problem.size()) {
  for (Workspace& workspace : workspaces_) {
    workspace.weights.setConstant(problem.size(), problem.penalty.usual());
  }
  for (Index j = 0; j < problem.size(); ++j) {
    Column& column = columns_[j];
    column.shuffler = Shuffler(j);
    column.unexplained = guess ? 1 / guess->coeff(j, j) : problem.variance[j];
    if (!guess) continue;
    for (Sparse::InnerIterator it(*guess, j); it; ++it) {
      if (it.row() == j) continue;
      column.rows.push_back(it.row());
      column.b.push_back(-it.value() * column.unexplained);
    }
    column.n_nonzero = length(column.rows);
  }
}

void ColumnAscent::store_in_single_precision(bool single) {
  if (single == in_single_precision()) return;
  single ? convert(w_, w_single_, team_) : convert(w_single_, w_, team_);
}

ColumnAscent::Outcome ColumnAscent::sweep(const Pace& pace) {
  return in_single_precision() ? sweep(w_single_, pace) : sweep(w_, pace);
}

template <class Dense>
ColumnAscent::Outcome ColumnAscent::sweep(Dense& w, const Pace& pace) {
  const Index p = problem_.size();
  for (Index j = 0; j < p; ++j) precision_diagonal_[j] = 1 / columns_[j].unexplained;
  Indices pending(p);  // taken from the back
  std::iota(pending.rbegin(), pending.rend(), 0);

  Outcome total;
  while (!pending.empty() && !total.broke_down) {
    const Indices batch = next_batch(pending);
    team_.for_each(length(batch), [&](Index k, int thread) {
      solve_column(w, batch[k], pace, &batch_columns_(0, k), workspaces_[thread]);
    });
    const Indices accepted = reconcile(batch, pace, pending);
    write_back(w, batch, accepted);
    for (Index k : accepted) {
      const Outcome& outcome = columns_[batch[k]].outcome;
      total.change = std::max(total.change, outcome.change);
      total.motion += outcome.motion;
      total.least_share = std::min(total.least_share, outcome.least_share);
      total.floored |= outcome.floored;
      total.broke_down |= outcome.broke_down;
    }
  }
  return total;
}

// The next pending columns that were not neighbours when last solved. They lie close together, so
// writing their rows back touches few cache lines.
Indices ColumnAscent::next_batch(Indices& pending) {
  ++n_batches_;
  const Index limit = problem_.size() < 64 ? 1 : kBatch;  // a small W has nothing to gain
  Indices batch, skipped;
  while (!pending.empty() && length(batch) < limit && length(skipped) < kLookahead) {
    const Index j = pending.back();
    pending.pop_back();
    const Column& column = columns_[j];
    const auto is_member = [&](Index i) { return last_batch_[i].joined == n_batches_; };
    const bool reads_batch = last_batch_[j].read_by == n_batches_ ||
                             std::any_of(column.rows.begin(), column.rows.end(), is_member);
    (reads_batch ? skipped : batch).push_back(j);
    if (reads_batch) continue;
    for (Index i : column.rows) last_batch_[i].read_by = n_batches_;
    last_batch_[j].joined = n_batches_;
  }
  pending.insert(pending.end(), skipped.rbegin(), skipped.rend());
  return batch;
}

// Solves column j's lasso on its current rows, and drops those that come out zero.
template <class Dense>
bool ColumnAscent::regress(const Dense& w, Index j, const double* weights, double tol,
                           Lasso& lasso) {
  Column& column = columns_[j];
  const Index size = length(column.rows);
  const Index* rows = column.rows.data();
  lasso.resize(size);
  for (Index k = 0; k < size; ++k) {
    pick<Dense>(kernels.gather, kernels.gather_float)(size, &w(0, rows[k]), rows,
                                                      lasso.gram_column(k));
    lasso.target[k] = problem_.s(rows[k], j);
    lasso.weight[k] = weights[rows[k]];
    lasso.unit[k] = problem_.inverse_scale[rows[k]] * problem_.inverse_scale[j];
    lasso.b[k] = column.b[k];
  }
  const bool solved = lasso.solve(tol, column.shuffler, team_.monitor());
  Index kept = 0;
  for (Index k = 0; k < size; ++k) {
    if (lasso.b[k] == 0) continue;
    column.rows[kept] = rows[k];
    column.b[kept++] = lasso.b[k];
  }
  column.n_nonzero = kept;
  column.rows.resize(kept);
  column.b.resize(kept);
  return solved;
}

// Adds the entries furthest outside the box to column j's rows. Returns how far the worst one is.
double ColumnAscent::admit_violators(Index j, const double* weights, const double* result,
                                     Workspace& workspace) {
  const Index p = problem_.size();
  Column& column = columns_[j];
  const double* s = problem_.s.col(j).data();
  workspace.outside.resize(p);
  const Index n_outside = kernels.outside_box(p, result, s, weights, workspace.outside.data());
  auto& violators = workspace.violators;
  violators.clear();
  double worst = 0;
  for (Index k = 0; k < n_outside; ++k) {
    const Index i = workspace.outside[k];
    const double excess = (std::abs(result[i] - s[i]) - weights[i]) * problem_.inverse_scale[i];
    violators.emplace_back(excess, i);
    worst = std::max(worst, excess);
  }
  const Index added = std::min(n_outside, std::max(kFewestAdded, column.n_nonzero));
  std::nth_element(violators.begin(), violators.begin() + added, violators.end(), std::greater<>());
  for (Index k = 0; k < added; ++k) column.rows.push_back(violators[k].second);
  column.b.resize(column.rows.size(), 0.0);
  return worst * problem_.inverse_scale[j];
}

template <class Dense>
void ColumnAscent::solve_column(const Dense& w, Index j, const Pace& pace, double* result,
                                Workspace& workspace) {
  constexpr double kFinest = kSingle<Dense> ? 1e-9 : 4 * kEpsilon;
  const Index p = problem_.size();
  Column& column = columns_[j];
  Outcome& outcome = column.outcome = {};
  const double* s = problem_.s.col(j).data();
  // The diagonal's weight plays no part here, so one uniform column serves for all.
  const double* weights = problem_.penalty.is_uniform()
                              ? workspace.weights.data()
                              : problem_.penalty.column(j, workspace.weights);
  const double variance = problem_.variance[j];
  std::vector<double>& on_rows = workspace.on_rows;

  // An error in the lasso puts W outside the box. That does no harm while it is small beside the
  // unexplained share of the variance, which measures how near W is to singular.
  double explained = 0, share = column.unexplained / variance;
  for (Index round = 0; round < kMaxRounds; ++round) {
    const double tol = std::max(pace.accuracy * share, kFinest);
    outcome.broke_down = !regress(w, j, weights, tol, workspace.lasso);
    pick<Dense>(kernels.combine, kernels.combine_float)(
        p, w.data(), p, column.n_nonzero, column.rows.data(), column.b.data(), result);
    // The support sits on the box's faces, and is hidden from the search for violators.
    explained = 0;
    on_rows.clear();
    for (Index k = 0; k < column.n_nonzero; ++k) {
      on_rows.push_back(std::exchange(result[column.rows[k]], s[column.rows[k]]));
      explained += column.b[k] * on_rows[k];
    }
    result[j] = s[j];
    outcome.broke_down |= !std::isfinite(explained);
    if (outcome.broke_down) break;
    const double worst = admit_violators(j, weights, result, workspace);

    const double new_share = std::max({1 - explained / variance, pace.floor, share / 100});
    const bool share_held = new_share > share / 2 || tol <= kFinest;
    share = std::min(share, new_share);
    if (share_held && worst <= std::max(3 * tol, 64 * kEpsilon / std::sqrt(share))) break;
  }

  outcome.floored = variance - explained < pace.floor * variance;
  column.unexplained = std::max(variance - explained, pace.floor * variance);
  outcome.least_share = column.unexplained / variance;
  const auto restore_support = [&] {
    for (Index k = 0; k < column.n_nonzero; ++k) result[column.rows[k]] = on_rows[k];
    result[j] = outcome.floored ? explained + column.unexplained : variance;
  };
  restore_support();

  // Going further off the support leaves b' W b alone, and costs the unexplained variance a share
  // of about motion * (relaxation - 1)^2. The column's last motion stands in for this one's.
  double sizes[2];
  const double extra = column.last_motion < 0.1 ? pace.relaxation - 1 : 0;
  pick<Dense>(kernels.extrapolate, kernels.extrapolate_float)(
      p, result, &w(0, j), problem_.inverse_scale.data(), precision_diagonal_.data(), extra, s,
      weights, sizes);
  restore_support();
  outcome.change = sizes[0] * problem_.inverse_scale[j] / outcome.least_share;
  column.last_motion = outcome.motion = sizes[1] / column.unexplained;
}

// Each column was solved without seeing the new columns before it in the batch. It stands if it
// gives them no weight and its entries against them, recomputed, are still inside the box.
// Otherwise it goes back to `pending`. Returns the positions in the batch that stand.
Indices ColumnAscent::reconcile(const Indices& batch, const Pace& pace, Indices& pending) {
  const Index size = length(batch);
  Eigen::Matrix<double, kBatch, kBatch> cross;
  team_.for_indices(size, 4, [&](Index earlier) {
    const double* updated = &batch_columns_(0, earlier);
    for (Index k = earlier + 1; k < size; ++k) {
      const Column& column = columns_[batch[k]];
      double sum = 0;
      for (Index a = 0; a < column.n_nonzero; ++a) sum += column.b[a] * updated[column.rows[a]];
      cross(k, earlier) = sum;
    }
  });

  Indices accepted;
  for (Index k = 0; k < size; ++k) {
    const Index j = batch[k];
    const Column& column = columns_[j];
    const double tol = pace.accuracy * column.unexplained * problem_.inverse_scale[j];
    const auto is_accepted = [&](Index i) { return last_batch_[i].accepted == n_batches_; };
    const auto leaves_box = [&](Index earlier) {
      const Index i = batch[earlier];
      const double excess = std::abs(cross(k, earlier) - problem_.s(i, j)) - problem_.penalty(i, j);
      return excess * problem_.inverse_scale[i] > tol;
    };
    if (std::any_of(column.rows.begin(), column.rows.begin() + column.n_nonzero, is_accepted) ||
        std::any_of(accepted.begin(), accepted.end(), leaves_box)) {
      pending.push_back(j);
      continue;
    }
    for (Index earlier : accepted) {
      batch_columns_(batch[earlier], k) = batch_columns_(j, earlier) = cross(k, earlier);
    }
    accepted.push_back(k);
    last_batch_[j].accepted = n_batches_;
  }
  return accepted;
}

template <class Dense>
void ColumnAscent::write_back(Dense& w, const Indices& batch, const Indices& accepted) {
  using Scalar = typename Dense::Scalar;
  constexpr Index kStrip = 8;
  const Index p = problem_.size();
  const Index grain = std::max<Index>(128, round_up(p / (2 * team_.size()) + 1, kStrip));
  team_.for_ranges(p, grain, [&](Index begin, Index end, int) {
    for (Index first = begin; first < end; first += kStrip) {
      const Index width = std::min(kStrip, end - first);
      Index fetched = -p;
      for (Index k : accepted) {
        const double* from = &batch_columns_(first, k);
        Scalar* to = &w(batch[k], first);
        if (batch[k] >= fetched + 8 && first + 3 * kStrip <= end) {
          for (Index c = 2 * kStrip; c < 3 * kStrip; ++c) prefetch(to + c * p, 1);
          fetched = batch[k];
        }
        if (width == kStrip) {
          for (Index c = 0; c < kStrip; ++c) to[c * p] = static_cast<Scalar>(from[c]);
        } else {
          for (Index c = 0; c < width; ++c) to[c * p] = static_cast<Scalar>(from[c]);
        }
      }
    }
    for (Index k : accepted) {
      if (batch[k] < begin || batch[k] >= end) continue;
      std::copy_n(&batch_columns_(0, k), p, &w(0, batch[k]));
    }
  });
}

Sparse ColumnAscent::precision() const {
  Triplets entries;
  for (Index j = 0; j < problem_.size(); ++j) {
    const Column& column = columns_[j];
    entries.emplace_back(j, j, 1 / column.unexplained);
    for (Index k = 0; k < column.n_nonzero; ++k) {
      add_pair(entries, column.rows[k], j, -column.b[k] / (2 * column.unexplained));
    }
  }
  return from_triplets(problem_.size(), entries);
}

}  // namespace covsel::glasso
