#include "glasso/column_ascent.hpp"

#include <numeric>

#include "common/kernels.hpp"
#include "common/memory.hpp"

namespace covsel::glasso {
namespace {

constexpr Index kBatch = 32, kLookahead = 256, kFewestAdded = 8, kMaxRounds = 200;

constexpr Index kLine = 16;                 // floats in a cache line
constexpr Index kLeastSizeForSingle = 256;  // a smaller W is in the cache either way

// from[order, order], in another precision. An empty order is the present one.
template <class To, class From>
To converted(const From& from, const Indices& order, Team& team) {
  const Index p = from.rows();
  To to = large_matrix<To>(p, p);
  team.for_indices(p, 64, [&](Index j) {
    const auto* source = from.col(order.empty() ? j : order[j]).data();
    auto* column = &to(0, j);
    if (order.empty()) std::copy_n(source, p, column);
    for (Index i = 0; i < length(order); ++i) {
      column[i] = static_cast<typename To::Scalar>(source[order[i]]);
    }
  });
  return to;
}

// Whether W is so near singular, or its moves so small, that single precision would show.
bool needs_double_precision(const Outcome& outcome, double earlier_motion) {
  const double move = outcome.change * outcome.least_share;
  return outcome.least_share < 1e-3 || move < 2e-7 ||
         (move < 1e-5 && outcome.motion > 0.9 * earlier_motion);
}

template <class Dense>
constexpr bool kSingle = std::is_same_v<typename Dense::Scalar, float>;

// The kernel for a matrix of this type.
template <class Dense, class ForDouble, class ForFloat>
auto pick(ForDouble for_double, ForFloat for_float) {
  return std::get<kSingle<Dense>>(std::pair(for_double, for_float));
}

}  // namespace

ColumnAscent::ColumnAscent(const Problem& problem, Matrix w, const Sparse* guess, Team& team,
                           bool single_precision)
    : problem_(problem),
      team_(team),
      columns_(problem.size()),
      workspaces_(team.size()),
      inverse_scale_(problem.inverse_scale),
      precision_diagonal_(problem.size()),
      last_batch_(problem.size()) {
  const Index p = problem.size();
  double_.batch.resize(round_up(p, kLine), kBatch);
  if (single_precision && p >= kLeastSizeForSingle) {
    single_.w = converted<Eigen::MatrixXf>(std::exchange(w, {}), {}, team);
    single_.s = converted<Eigen::MatrixXf>(problem.s, {}, team);
    single_.batch.resize(round_up(p, kLine), kBatch);
  }
  double_.w = std::move(w);
  for (Workspace& workspace : workspaces_) {
    workspace.weights.setConstant(p, problem.penalty.usual());
    workspace.result.resize(p);
    workspace.outside.resize(p);
  }
  for (Index j = 0; j < p; ++j) {
    Column& column = columns_[j];
    column.variable = j;
    column.shuffler = Shuffler(j);
    column.unexplained = guess ? 1 / guess->coeff(j, j) : problem.variance[j];
    if (!guess) continue;
    for (Sparse::InnerIterator it(*guess, j); it; ++it) {
      if (it.row() == j) continue;
      column.rows.push_back(it.row());
      column.b.push_back(-it.value() * column.unexplained);
      column.target.push_back(problem.s(it.row(), j));
    }
    column.n_nonzero = length(column.rows);
  }
}

void ColumnAscent::leave_single_precision() {
  if (!in_single_precision()) return;
  Indices order(problem_.size());
  for (Index j = 0; j < length(order); ++j) order[columns_[j].variable] = j;
  single_.s = {};
  double_.w = converted<Matrix>(single_.w, order, team_);
  single_ = {};
  relabel(order);
}

void ColumnAscent::rearrange(const Indices& order) {
  single_.w = converted<Eigen::MatrixXf>(single_.w, order, team_);
  single_.s = converted<Eigen::MatrixXf>(single_.s, order, team_);
  relabel(order);
  wasted_lines_ = 0;
}

void ColumnAscent::relabel(const Indices& order) {
  Indices position(order.size());
  std::vector<Column> columns;
  for (Index j : order) {
    position[j] = length(columns);
    inverse_scale_[position[j]] = problem_.inverse_scale[columns_[j].variable];
    columns.push_back(std::move(columns_[j]));
  }
  for (Column& column : columns) {
    for (Index& row : column.rows) row = position[row];
  }
  columns_ = std::move(columns);
}

Outcome ColumnAscent::sweep(const Pace& pace) {
  if (needs_double_precision(last_, earlier_motion_)) leave_single_precision();
  earlier_motion_ = last_.motion;
  if (!in_single_precision()) return last_ = sweep(double_, pace);
  // Rearranging costs about as much as writing a line for every third row.
  if (problem_.penalty.is_uniform() && 3 * wasted_lines_ > problem_.size()) rearrange(visited_);
  return last_ = sweep(single_, pace);
}

template <class Dense>
Outcome ColumnAscent::sweep(Storage<Dense>& in, const Pace& pace) {
  const Index p = problem_.size();
  for (Index j = 0; j < p; ++j) precision_diagonal_[j] = 1 / columns_[j].unexplained;
  Indices pending(p);  // taken from the back
  std::iota(pending.rbegin(), pending.rend(), 0);
  visited_.clear();

  Outcome total;
  while (!pending.empty() && !total.broke_down) {
    const Indices batch = next_batch(pending);
    Indices slots(batch.size());  // the dearest first, so that the threads finish together
    std::iota(slots.begin(), slots.end(), 0);
    std::sort(slots.begin(), slots.end(), [&](Index a, Index b) {
      return columns_[batch[a]].n_nonzero > columns_[batch[b]].n_nonzero;
    });
    team_.for_each(length(batch), [&](Index task, int thread) {
      solve_column(in, batch[slots[task]], slots[task], pace, workspaces_[thread]);
    });
    const Indices accepted = reconcile(in, batch, pace, pending);
    write_back(in, batch, accepted);
    Index lines = 0, line = -1;
    for (Index k : accepted) {
      total.include(columns_[batch[k]].outcome);
      visited_.push_back(batch[k]);
      lines += std::exchange(line, batch[k] / kLine) != batch[k] / kLine;
    }
    wasted_lines_ += std::max<Index>(lines - 2 * (length(accepted) / kLine + 1), 0);
  }
  return total;
}

// The next pending columns that were not neighbours when last solved. They lie close together, so
// writing their rows back touches few cache lines.
Indices ColumnAscent::next_batch(Indices& pending) {
  ++n_batches_;
  // A longer batch has more columns sent back, so it is only as long as the threads need.
  const Index limit = problem_.size() < 64 ? 1 : std::clamp<Index>(8 * team_.size(), kLine, kBatch);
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
  double* gram = lasso.gram_column(0);
  const Index stride = lasso.stride();
  for (Index k = 0; k < size; ++k) {
    const auto* source = &w(0, rows[k]);
    for (Index a = k; a < size; ++a) gram[a + k * stride] = gram[k + a * stride] = source[rows[a]];
    lasso.target[k] = column.target[k];
    lasso.weight[k] = weights[rows[k]];
    lasso.unit[k] = inverse_scale_[rows[k]] * inverse_scale_[j];
    lasso.b[k] = column.b[k];
  }
  const bool solved = lasso.solve(tol, column.shuffler, team_.monitor());
  Index kept = 0;
  for (Index k = 0; k < size; ++k) {
    if (lasso.b[k] == 0) continue;
    column.rows[kept] = rows[k];
    column.target[kept] = lasso.target[k];
    column.b[kept++] = lasso.b[k];
  }
  column.n_nonzero = kept;
  column.rows.resize(kept);
  column.b.resize(kept);
  column.target.resize(kept);
  return solved;
}

// Adds the entries furthest outside the box to column j's rows. Returns how far the worst one is.
double ColumnAscent::admit_violators(Index j, const double* weights, Index n_outside,
                                     Workspace& workspace) {
  Column& column = columns_[j];
  const auto exact = [&](Index i) { return problem_.s(columns_[i].variable, column.variable); };
  auto& violators = workspace.violators;
  violators.clear();
  double worst = 0;
  for (Index k = 0; k < n_outside; ++k) {
    const Index i = workspace.outside[k];
    const double excess =
        (std::abs(workspace.result[i] - exact(i)) - weights[i]) * inverse_scale_[i];
    violators.emplace_back(excess, i);
    worst = std::max(worst, excess);
  }
  const Index added = std::min(n_outside, std::max(kFewestAdded, column.n_nonzero));
  std::nth_element(violators.begin(), violators.begin() + added, violators.end(), std::greater<>());
  for (Index k = 0; k < added; ++k) {
    column.rows.push_back(violators[k].second);
    column.target.push_back(exact(violators[k].second));
  }
  column.b.resize(column.rows.size(), 0.0);
  return worst * inverse_scale_[j];
}

template <class Dense>
void ColumnAscent::solve_column(Storage<Dense>& in, Index j, Index slot, const Pace& pace,
                                Workspace& workspace) {
  using Scalar = typename Dense::Scalar;
  constexpr double kFinest = kSingle<Dense> ? 1e-9 : 4 * kEpsilon;
  const Index p = problem_.size();
  const Dense& w = in.w;
  Column& column = columns_[j];
  Outcome& outcome = column.outcome = {};
  const Scalar* s = centre(in, j);
  double* result = workspace.result.data();
  // The diagonal's weight plays no part here, so one uniform column serves for all.
  const double* weights = problem_.penalty.is_uniform()
                              ? workspace.weights.data()
                              : problem_.penalty.column(j, workspace.weights);
  const double variance = problem_.variance[column.variable];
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
    const Index n_outside = pick<Dense>(kernels.outside_box, kernels.outside_box_float)(
        p, result, s, weights, workspace.outside.data());
    const double worst = admit_violators(j, weights, n_outside, workspace);

    const double new_share = std::max({1 - explained / variance, pace.floor, share / 100});
    const bool share_held = new_share > share / 2 || tol <= kFinest;
    share = std::min(share, new_share);
    if (share_held && worst <= std::max(3 * tol, 64 * kEpsilon / std::sqrt(share))) break;
  }

  outcome.floored = variance - explained < pace.floor * variance;
  column.unexplained = std::max(variance - explained, pace.floor * variance);
  outcome.least_share = column.unexplained / variance;
  const auto restore_support = [&](auto* values) {
    using Value = std::remove_pointer_t<decltype(values)>;
    for (Index k = 0; k < column.n_nonzero; ++k) {
      values[column.rows[k]] = static_cast<Value>(on_rows[k]);
    }
    values[j] = static_cast<Value>(outcome.floored ? explained + column.unexplained : variance);
  };
  restore_support(result);
  double sizes[2];
  pick<Dense>(kernels.extrapolate, kernels.extrapolate_float)(
      p, result, &w(0, j), inverse_scale_.data(), precision_diagonal_.data(),
      pace.extra(column.last_motion), s, weights, &in.batch(0, slot), sizes);
  restore_support(&in.batch(0, slot));
  outcome.change = sizes[0] * inverse_scale_[j] / outcome.least_share;
  column.last_motion = outcome.motion = sizes[1] / column.unexplained;
}

// Each column was solved without seeing the new columns before it in the batch. It stands if it
// gives them no weight and its entries against them, recomputed, are still inside the box.
// Otherwise it goes back to `pending`. Returns the positions in the batch that stand.
template <class Dense>
Indices ColumnAscent::reconcile(Storage<Dense>& in, const Indices& batch, const Pace& pace,
                                Indices& pending) {
  const Index size = length(batch);
  Eigen::Matrix<double, kBatch, kBatch> cross;
  team_.for_indices(size, 4, [&](Index earlier) {
    const auto* updated = &in.batch(0, earlier);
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
    const double tol = pace.accuracy * column.unexplained * inverse_scale_[j];
    const auto* s = centre(in, j);
    const auto is_accepted = [&](Index i) { return last_batch_[i].accepted == n_batches_; };
    const auto leaves_box = [&](Index earlier) {
      const Index i = batch[earlier];
      const double excess = std::abs(cross(k, earlier) - s[i]) - problem_.penalty(i, j);
      return excess * inverse_scale_[i] > tol;
    };
    if (std::any_of(column.rows.begin(), column.rows.begin() + column.n_nonzero, is_accepted) ||
        std::any_of(accepted.begin(), accepted.end(), leaves_box)) {
      pending.push_back(j);
      continue;
    }
    for (Index earlier : accepted) {
      in.batch(batch[earlier], k) = in.batch(j, earlier) =
          static_cast<typename Dense::Scalar>(cross(k, earlier));
    }
    accepted.push_back(k);
    last_batch_[j].accepted = n_batches_;
  }
  return accepted;
}

template <class Dense>
void ColumnAscent::write_back(Storage<Dense>& in, const Indices& batch, const Indices& accepted) {
  constexpr Index kStrip = 8;
  const Index p = problem_.size();
  Dense& w = in.w;
  const Index grain = std::max<Index>(128, round_up(p / team_.size() + 1, kLine));
  team_.for_ranges(p, grain, [&](Index begin, Index end, int) {
    for (Index k : accepted) {
      prefetch(&in.batch(begin, k), end - begin);
      if (batch[k] >= begin && batch[k] < end) std::copy_n(&in.batch(0, k), p, &w(0, batch[k]));
    }
    for (Index first = begin; first < end; first += kStrip) {
      const Index width = std::min(kStrip, end - first);
      Index fetched = -p;
      for (Index k : accepted) {
        const auto* from = &in.batch(first, k);
        auto* to = &w(batch[k], first);
        if (batch[k] >= fetched + 8 && first + 3 * kStrip <= end) {
          for (Index c = 2 * kStrip; c < 3 * kStrip; ++c) prefetch(to + c * p, 1);
          fetched = batch[k];
        }
        if (width == kStrip) {
          for (Index c = 0; c < kStrip; ++c) to[c * p] = from[c];
        } else {
          for (Index c = 0; c < width; ++c) to[c * p] = from[c];
        }
      }
    }
  });
}

Sparse ColumnAscent::precision() const {
  Triplets entries;
  for (const Column& column : columns_) {
    const Index j = column.variable;
    entries.emplace_back(j, j, 1 / column.unexplained);
    for (Index k = 0; k < column.n_nonzero; ++k) {
      const Index i = columns_[column.rows[k]].variable;
      add_pair(entries, i, j, -column.b[k] / (2 * column.unexplained));
    }
  }
  return from_triplets(problem_.size(), entries);
}

}  // namespace covsel::glasso
