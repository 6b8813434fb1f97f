#include "joint/ascent.hpp"

#include "joint/start.hpp"

namespace covsel::joint {
namespace {

constexpr Index kLongestRun = 32, kLongestFirstRun = 8;  // a first sweep finds rows as it goes
constexpr Index kColumnsPerWrite = 256;

}  // namespace

Ascent::Ascent(const Problem& problem, const Estimate* guess, Team& team)
    : problem_(problem),
      team_(team),
      margin_(feasible_start(problem, guess, w_, team)),
      columns_(problem.size()),
      diagonals_(problem.size(), problem.n_groups()),
      proposers_(team.size(), Proposer(problem, w_, team.monitor())),
      proposals_(std::min(kLongestRun, problem.size())) {
  for (Index j = 0; j < problem.size(); ++j) start_column(j, guess);
}

void Ascent::start_column(Index j, const Estimate* guess) {
  const Index n_groups = problem_.n_groups();
  Column& column = columns_[j] = {};
  Indices& rows = column.rows;
  for (Index k = 0; k < n_groups; ++k) {
    diagonals_(j, k) = guess ? (*guess)[k].coeff(j, j) : 1 / problem_.s[k](j, j);
    if (!guess) continue;
    for (Sparse::InnerIterator it((*guess)[k], j); it; ++it) {
      if (it.row() != j) rows.push_back(it.row());
    }
  }
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  column.gamma = diagonals_.row(j);
  column.theta = Matrix::NullaryExpr(
      length(rows), n_groups, [&](Index a, Index k) { return (*guess)[k].coeff(rows[a], j); });
}

glasso::Outcome Ascent::sweep(const glasso::Pace& pace) {
  glasso::Outcome outcome;
  for (Index first = 0, next = 0; first < problem_.size() && !team_.monitor().out_of_time();
       first = next) {
    const Index longest = columns_[first].last_motion < kInfinity ? kLongestRun : kLongestFirstRun;
    Index end = first + 1;
    while (end < std::min(problem_.size(), first + longest) && !regresses_on(end, first)) ++end;
    team_.for_each(end - first, [&](Index slot, int thread) {
      proposers_[thread].propose(first + slot, pace, diagonals_, columns_[first + slot],
                                 proposals_[slot]);
    });
    if (proposals_[0].outcome.broke_down) {  // the other columns will bring W back into the domain
      outcome.broke_down = true;
      start_column(next++, nullptr);
      continue;
    }
    for (; next < end && reconcile(first, next, pace.accuracy); ++next) {
      outcome.include(proposals_[next - first].outcome);
      columns_[next].last_motion = proposals_[next - first].outcome.motion;
      diagonals_.row(next) = columns_[next].gamma;
    }
    write_back(first, next);
  }
  return outcome;
}

// Whether column j has a row in [first, j).
bool Ascent::regresses_on(Index j, Index first) const {
  const Indices& rows = columns_[j].rows;
  return std::any_of(rows.begin(), rows.end(), [&](Index i) { return first <= i && i < j; });
}

// Column j was solved without seeing the new columns before it in the run. It stands if it has no
// row among them, and if its entries against them, once corrected, call for none.
bool Ascent::reconcile(Index first, Index j, double accuracy) {
  Matrix& own = proposals_[j - first].w;
  const Column& column = columns_[j];
  if (proposals_[j - first].outcome.broke_down || regresses_on(j, first)) return false;
  for (Index i = first; i < j; ++i) {
    const Matrix& earlier = proposals_[i - first].w;
    for (Index k = 0; k < problem_.n_groups(); ++k) {
      double sum = 0;
      for (Index a = 0; a < length(column.rows); ++a)
        sum += earlier(column.rows[a], k) * column.theta(a, k);
      own(i, k) = -sum / column.gamma[k];
    }
    if (proposers_[0].violation(i, j, own) > accuracy) return false;
  }
  for (Index i = first; i < j; ++i) proposals_[i - first].w.row(j) = own.row(i);
  return true;
}

void Ascent::write_back(Index first, Index end) {
  team_.for_ranges(problem_.size(), kColumnsPerWrite, [&](Index from, Index to, int) {
    for (Index k = 0; k < problem_.n_groups(); ++k) {
      for (Index i = from; i < to; ++i) {
        if (first <= i && i < end) {
          w_[k].col(i) = proposals_[i - first].w.col(k);
        } else {
          for (Index j = first; j < end; ++j) w_[k](j, i) = proposals_[j - first].w(i, k);
        }
      }
    }
  });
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
