#include "common/cholesky.hpp"

#include "common/dense.hpp"
#include "common/memory.hpp"

namespace covsel {
namespace {

constexpr double kSparsePrice = 25;          // dense operations that take as long as one sparse one
constexpr double kLeastWorthOrdering = 3e6;  // dense operations

double dense_cost(Index size) { return std::pow(static_cast<double>(size), 3) / 3; }

// The entries below the diagonal in each column of the factor, by walking its elimination tree.
// The count gives up at `most`, since it takes as long as the factor is large.
Indices column_counts(const Sparse& a, Index most) {
  const Index size = a.cols();
  Indices counts(size, 0), parent(size, -1), visited(size);
  for (Index k = 0; k < size; ++k) {
    visited[k] = k;
    for (Sparse::InnerIterator it(a, k); it && it.row() < k; ++it) {
      for (Index i = it.row(); visited[i] != k; i = parent[i]) {
        if (parent[i] < 0) parent[i] = k;
        visited[i] = k;
        ++counts[i];
        if (--most < 0) return {};
      }
    }
  }
  return counts;
}

}  // namespace

HybridCholesky::HybridCholesky(const Sparse& a) : order_(a.cols()), cost_(dense_cost(a.cols())) {
  const Index size = a.cols();
  memory_ = 8.0 * static_cast<double>(size * size);
  order_.setIdentity();
  ordered_ = a;
  if (cost_ < kLeastWorthOrdering || 16 * a.nonZeros() > size * size) return;

  decltype(order_) inverse;
  Eigen::AMDOrdering<Index>()(a, inverse);
  order_ = inverse.inverse();
  Sparse unsorted;
  unsorted = a.twistedBy(order_);
  ordered_ = unsorted.transpose();  // which sorts it
  const Indices counts = column_counts(ordered_, Index{1} << 27);
  double head_cost = 0, head_entries = 0;
  for (Index k = 0; k < length(counts); ++k) {
    head_cost += kSparsePrice * std::pow(static_cast<double>(counts[k]), 2);
    head_entries += static_cast<double>(counts[k]);
    const Index rest = size - k - 1;
    if (head_cost + dense_cost(rest) >= cost_) continue;
    n_sparse_ = k + 1;
    cost_ = head_cost + dense_cost(rest);
    memory_ = 48 * head_entries + 8.0 * static_cast<double>(rest * rest);
  }
}

bool HybridCholesky::factorize(Team& team) {
  const Index rest = ordered_.cols() - n_sparse_;
  tail_ = large_matrix(rest, rest);
  tail_ = ordered_.bottomRightCorner(rest, rest);
  if (n_sparse_ > 0) {
    head_.compute(ordered_.topLeftCorner(n_sparse_, n_sparse_));
    if (head_.info() != Eigen::Success) return false;
    coupling_ = ordered_.topRightCorner(n_sparse_, rest);
    if (rest > 0) head_.matrixL().solveInPlace(coupling_);
    const Sparse rows = coupling_.transpose();
    team.for_indices(rest, 16, [&](Index b) {
      for (Sparse::InnerIterator down(coupling_, b); down; ++down) {
        const SparseColumn across = column_of(rows, down.row());
        for (Index k = across.size - 1; k >= 0 && across.rows[k] >= b; --k) {
          tail_(across.rows[k], b) -= across.values[k] * down.value();
        }
      }
    });
  }
  return cholesky(tail_, team);
}

Vector HybridCholesky::solve(const Vector& b) const {
  Vector x = order_ * b;
  auto first = x.head(n_sparse_), second = x.tail(tail_.cols());
  if (n_sparse_ > 0) {
    head_.matrixL().solveInPlace(first);
    second -= coupling_.transpose() * first;
  }
  if (second.size() > 0) blas::potrs(tail_, second);
  if (n_sparse_ > 0) {
    first -= coupling_ * second;
    head_.matrixU().solveInPlace(first);
  }
  return order_.inverse() * x;
}

}  // namespace covsel
