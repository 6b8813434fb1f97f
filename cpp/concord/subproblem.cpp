#include "concord/subproblem.hpp"

#include "common/memory.hpp"

namespace covsel::concord {
namespace {

constexpr double kKeepNear = 0.9;    // a zero edge stays while its gradient is this near its weight
constexpr double kCollinear = 0.65;  // the correlation from which an edge also slides
constexpr Index kRoughLanes = 8;     // threads that a rough sweep is laid out for
constexpr Index kEdgesPerBucket = 200;  // fewer would not repay a thread

// A Gram block pays while it is shorter than the covariance's own columns. The highest degrees go
// without if the blocks would take several times the covariance's memory.
Index largest_affordable_gram(const Sparse& pattern, const Covariance& s) {
  const Index budget = std::max<Index>(s.numbers().size() * (s.stored() ? 1 : 4), 8 << 20);
  for (Index limit = s.numbers().rows() * 2 / 3;; limit = limit * 3 / 4) {
    Index entries = 0;
    for (Index i = 0; i < s.size(); ++i) {
      const Index size = column_of(pattern, i).size;
      if (size <= limit) entries += size * size;
    }
    if (entries <= budget) return limit;
  }
}

}  // namespace

Subproblem::Subproblem(const Problem& problem, const Sparse& start, Neighbourhoods* kept,
                       bool rough, Team& team)
    : problem_(problem),
      kept_(kept),
      ranks_(rough ? &problem.s.ranks() : nullptr),
      team_(team),
      values_(start),
      nodes_(problem.size()) {
  if (!kept_) return;
  kept_->resize(problem.size());
  for (Index i = 0; i < problem.size(); ++i) std::swap<Neighbourhood>(nodes_[i], (*kept_)[i]);
}

Subproblem::~Subproblem() {
  if (kept_) std::move(nodes_.begin(), nodes_.end(), kept_->begin());
}

void Subproblem::extend(const std::vector<Pair>& wanted) {
  const Index p = problem_.size();
  Triplets entries;
  entries.reserve(values_.nonZeros() + 2 * length(wanted));
  if (buckets_.empty()) {
    for (Index j = 0; j < p; ++j) {
      for (Sparse::InnerIterator it(values_, j); it; ++it) {
        entries.emplace_back(it.row(), j, it.value());
      }
    }
  } else {
    for (Index i = 0; i < p; ++i) entries.emplace_back(i, i, nodes_[i].diagonal);
    for (const std::vector<Edge>& bucket : buckets_) {
      for (const Edge& edge : bucket) {
        if (edge.value != 0 || std::abs(gradient(edge)) >= kKeepNear * edge.weight) {
          add_pair(entries, edge.i, edge.j, edge.value);
        }
      }
    }
  }
  for (const Pair& pair : wanted) add_pair(entries, pair.i, pair.j, 0.0);
  values_.setFromTriplets(entries.begin(), entries.end());

  const Index largest_gram = largest_affordable_gram(values_, problem_.s);
  team_.for_indices(p, 32, [&](Index i) {
    rebuild_node(i, largest_gram);
    refresh_state(i);
  });
  rebuild_edges();
}

void Subproblem::rebuild_node(Index i, Index largest_gram) {
  const SparseColumn w = column_of(values_, i);
  Node& node = nodes_[i];
  node.become(problem_.s, w, w.size <= largest_gram);
  node.own_slot = static_cast<std::int32_t>(std::lower_bound(w.rows, w.rows + w.size, i) - w.rows);
}

void Subproblem::refresh_state(Index i) {
  const SparseColumn w = column_of(values_, i);
  Node& node = nodes_[i];
  node.diagonal = w.values[node.own_slot];
  node.state.setZero(node.gram.size() ? node.gram.rows() : problem_.s.numbers().rows());
  for (Index slot = 0; slot < w.size; ++slot) {
    if (w.values[slot] != 0) move(node, slot, w.rows[slot], w.values[slot]);
  }
}

void Subproblem::rebuild_edges() {
  const Index p = problem_.size(), n_edges = (values_.nonZeros() - p) / 2;
  Index threads = ranks_ ? kRoughLanes : team_.size();
  while (threads > 1 && 2 * threads * threads * kEdgesPerBucket > n_edges) --threads;
  const auto groups = static_cast<std::int32_t>(threads > 1 ? 2 * threads : 1);
  buckets_.resize(groups * groups);
  for (std::vector<Edge>& bucket : buckets_) bucket.clear();
  collinear_.assign(buckets_.size(), {});
  while (shufflers_.size() < buckets_.size()) shufflers_.emplace_back(shufflers_.size());

  const auto p32 = static_cast<std::int32_t>(p);
  const auto group_of = [&](Index i) { return static_cast<std::int32_t>(rank(i)) % groups; };
  const auto locate = [&](const Node& node, Index slot, Index member) -> const double* {
    if (node.gram.size()) return node.state.data() + slot;
    return problem_.s.stored() ? node.state.data() + member : nullptr;
  };
  groups_.assign(groups, {});
  for (Index i = 0; i < p; ++i) groups_[group_of(i)].push_back(i);
  std::vector<std::int32_t> next_slot(p, 0);
  for (std::int32_t i = 0; i < p32; ++i) {
    const SparseColumn w = column_of(values_, i);
    for (std::int32_t slot = nodes_[i].own_slot + 1; slot < w.size; ++slot) {
      const auto j = static_cast<std::int32_t>(w.rows[slot]);
      const auto [low, high] = std::minmax({group_of(i), group_of(j)});
      const std::int32_t slot_i = next_slot[j]++;
      std::vector<Edge>& bucket = buckets_[low * groups + high];
      bucket.push_back({i, j, slot_i, slot, locate(nodes_[i], slot, j),
                        locate(nodes_[j], slot_i, i), problem_.penalty(j, i), w.values[slot],
                        2 / (problem_.scale[i] + problem_.scale[j])});
    }
  }
  team_.for_each(length(buckets_), [&](Index bucket, int) { arrange(bucket); });
}

void Subproblem::arrange(Index bucket) {
  std::vector<Edge>& edges = buckets_[bucket];
  const auto key = [&](const Edge& edge) -> std::pair<Index, Index> {
    return std::minmax({rank(edge.i), rank(edge.j)});
  };
  if (ranks_) {
    std::sort(edges.begin(), edges.end(),
              [&](const Edge& a, const Edge& b) { return key(a) < key(b); });
  }
  for (Index k = 0; k < length(edges); ++k) {
    const Index i = edges[k].i, j = edges[k].j;
    const Node& node = nodes_[i];
    const double covariance =
        node.gram.size() ? node.gram(edges[k].slot_j, node.own_slot) : problem_.s(j, i);
    if (std::abs(covariance) > kCollinear * problem_.scale[i] * problem_.scale[j]) {
      collinear_[bucket].emplace_back(k, covariance);
    }
  }
}

inline double Subproblem::product(const Node& node, Index slot, Index member) const {
  return node.gram.size() ? node.state[slot]
                          : problem_.s.entry_of_applied(member, node.state.data());
}

inline void Subproblem::move(Node& node, Index slot, Index member, double change) {
  const double* column = node.gram.size() ? &node.gram(0, slot) : problem_.s.column(member);
  kernels.axpy(node.state.size(), change, column, node.state.data());
}

inline double Subproblem::gradient(const Edge& edge) const {
  const double at_i = edge.at_i ? *edge.at_i : product(nodes_[edge.i], edge.slot_j, edge.j);
  const double at_j = edge.at_j ? *edge.at_j : product(nodes_[edge.j], edge.slot_i, edge.i);
  return (at_i + at_j) / 2 + problem_.ridge * edge.value;
}

inline double Subproblem::diagonal_gradient(Index i) const {
  const Node& node = nodes_[i];
  return product(node, node.own_slot, i) + problem_.ridge * node.diagonal - 1 / node.diagonal;
}

double Subproblem::sweep_edges(Index bucket, double negligible) {
  constexpr Index kAhead = 4;
  const auto fetch = [&](Index i, Index slot) {
    const Node& node = nodes_[i];
    if (node.gram.size()) prefetch(&node.gram(0, slot), node.gram.rows());
  };
  std::vector<Edge>& edges = buckets_[bucket];
  std::vector<Edge*> due(edges.size());
  double worst = 0;
  Index n_due = 0;
  for (Edge& edge : edges) {
    const double residual = violation(gradient(edge), edge.value, edge.weight) * edge.unit;
    worst = std::max(worst, residual);
    due[n_due] = &edge;
    n_due += residual > negligible;
  }
  due.resize(n_due);

  shufflers_[bucket].shuffle(due);
  for (Index k = 0; k < n_due; ++k) {
    if (k % 4096 == 4095) team_.monitor().poll();
    if (k + kAhead < n_due) {
      const Edge& later = *due[k + kAhead];
      fetch(later.i, later.slot_j);
      fetch(later.j, later.slot_i);
    }
    Edge& edge = *due[k];
    const double step = 2 / (problem_.variance[edge.i] + problem_.variance[edge.j]);
    const double value = soft_threshold(edge.value - step * gradient(edge), step * edge.weight);
    move(nodes_[edge.i], edge.slot_j, edge.j, value - edge.value);
    move(nodes_[edge.j], edge.slot_i, edge.i, value - edge.value);
    edge.value = value;
  }
  for (const auto& [position, covariance] : collinear_[bucket]) {
    if (edges[position].value != 0) slide(edges[position], covariance);
  }
  return worst;
}

// Between nearly collinear variables, w_ii, w_jj and -w_ij can grow together at almost no cost, and
// single coordinates zigzag along that valley. This is a damped Newton step straight down it.
void Subproblem::slide(Edge& edge, double covariance) {
  const Index i = edge.i, j = edge.j;
  Node &first = nodes_[i], &second = nodes_[j];
  const double a = -covariance / problem_.variance[i], b = -covariance / problem_.variance[j];
  const double slope = a * diagonal_gradient(i) + b * diagonal_gradient(j) +
                       2 * (gradient(edge) + std::copysign(edge.weight, edge.value));
  const double rate_i = a / first.diagonal, rate_j = b / second.diagonal;
  const double unexplained = problem_.variance[i] + problem_.variance[j] + (a + b) * covariance;
  double t = -slope / (std::max(unexplained, 0.0) + rate_i * rate_i + rate_j * rate_j);
  t /= 1 + std::abs(t) * std::max(std::abs(rate_i), std::abs(rate_j));
  if ((edge.value + t) * edge.value < 0) t = -edge.value;

  move(first, edge.slot_j, j, t);
  move(second, edge.slot_i, i, t);
  move(first, first.own_slot, i, a * t);
  move(second, second.own_slot, j, b * t);
  edge.value += t;
  first.diagonal += a * t;
  second.diagonal += b * t;
}

double Subproblem::sweep_diagonal(Index group, double negligible) {
  double worst = 0;
  for (const Index i : groups_[group]) {
    Node& node = nodes_[i];
    const double old = node.diagonal, g = diagonal_gradient(i);
    const double residual = std::abs(g) / problem_.scale[i];
    worst = std::max(worst, residual);
    if (residual <= negligible) continue;
    node.diagonal =
        diagonal_minimiser(problem_.variance[i], g + 1 / old - problem_.variance[i] * old);
    move(node, node.own_slot, i, node.diagonal - old);
  }
  return worst;
}

// The groups meet in a round-robin tournament, and then each takes its own edges and diagonal.
double Subproblem::sweep(double negligible) {
  const Index groups = length(groups_), last = groups - 1;
  Vector worst = Vector::Zero(groups);
  for (Index round = 0; round < last; ++round) {
    team_.for_each(groups / 2, [&](Index match, int) {
      const Index a = (round + match) % last, b = match ? (round + last - match) % last : last;
      worst[a] =
          std::max(worst[a], sweep_edges(std::min(a, b) * groups + std::max(a, b), negligible));
    });
  }
  team_.for_each(groups, [&](Index a, int) {
    worst[a] = std::max(
        {worst[a], sweep_edges(a * groups + a, negligible), sweep_diagonal(a, negligible)});
  });
  return worst.maxCoeff();
}

const Sparse& Subproblem::values() {
  const auto at = [&](Index i, Index slot) -> double& {
    return values_.valuePtr()[values_.outerIndexPtr()[i] + slot];
  };
  for (Index i = 0; i < problem_.size(); ++i) at(i, nodes_[i].own_slot) = nodes_[i].diagonal;
  for (const std::vector<Edge>& bucket : buckets_) {
    for (const Edge& edge : bucket) at(edge.i, edge.slot_j) = at(edge.j, edge.slot_i) = edge.value;
  }
  return values_;
}

void Subproblem::assign(const Sparse& values) {
  values_ = values;
  team_.for_indices(problem_.size(), 32, [&](Index i) { refresh_state(i); });
  rebuild_edges();
}

}  // namespace covsel::concord
