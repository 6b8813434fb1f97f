#include "common/cholesky.hpp"

#include <Eigen/SparseCholesky>

#include "common/dense.hpp"
#include "common/memory.hpp"

namespace covsel {
namespace {

using Order = Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index>;

constexpr double kSparsePrice = 25;         // dense operations that take as long as one sparse one
constexpr Index kLeastWorthOrdering = 200;  // variables
constexpr Index kMostEntries = 1 << 27;     // counting them takes as long as the factor is large

Sparse reordered(const Sparse& a, const Order& order) {
  Sparse unsorted;
  unsorted = a.twistedBy(order);
  return unsorted.transpose();  // which sorts it
}

// The elimination tree, and the entries below the diagonal in each column of the factor.
struct Tree {
  explicit Tree(const Sparse& a) : counts(a.cols(), 0), parent(a.cols(), -1) {
    Indices visited(a.cols());
    for (Index k = 0; k < a.cols() && n_entries < kMostEntries; ++k) {
      visited[k] = k;
      for (Sparse::InnerIterator it(a, k); it && it.row() < k; ++it) {
        for (Index i = it.row(); visited[i] != k; i = parent[i], ++n_entries) {
          if (parent[i] < 0) parent[i] = k;
          visited[i] = k;
          ++counts[i];
        }
      }
    }
  }

  // The columns that are not longer than `longest`, nor filled by one that is.
  Indices columns_within(Index longest) const {
    std::vector<char> in_core(counts.size(), false);
    Indices columns;
    for (Index k = 0; k < length(counts); ++k) {
      if (!in_core[k] && counts[k] <= longest) {
        columns.push_back(k);
      } else if (parent[k] >= 0) {
        in_core[parent[k]] = true;
      }
    }
    return columns;
  }

  Indices counts, parent;
  Index n_entries = 0;
};

}  // namespace

HybridCholesky::HybridCholesky(Sparse a, Purpose purpose) : position_(a.cols(), -1) {
  a_.swap(a);
  Index next = 0;
  for (Index j : plan(purpose)) position_[j] = next++;
  sparse_.resize(a_.cols(), next);
  for (Index& position : position_) position = position < 0 ? next++ : position;
}

// Sets the price, and returns the variables to eliminate sparsely, in their order.
Indices HybridCholesky::plan(Purpose purpose) {
  const Index size = a_.cols();
  const double p = static_cast<double>(size), inverts = purpose == Purpose::kInvert;
  const auto dense_cost = [&](double core) { return std::pow(core, 3) * (1 + 2 * inverts) / 3; };
  cost_ = dense_cost(p);
  memory_ = 8 * p * p;
  if (size < kLeastWorthOrdering || 16 * a_.nonZeros() > size * size) return {};

  Order variables;
  Eigen::AMDOrdering<Index>()(a_, variables);
  const Tree tree(reordered(a_, variables.inverse()));
  Indices best;
  for (Index longest = 4; longest < size && tree.n_entries < kMostEntries; longest += longest / 4) {
    Indices columns = tree.columns_within(longest);
    const double core = static_cast<double>(size - length(columns));
    double entries = 0, squares = 0;
    for (Index k : columns) {
      entries += static_cast<double>(tree.counts[k]);
      squares += static_cast<double>(tree.counts[k] * tree.counts[k]);
    }
    const double cost =
        dense_cost(core) + kSparsePrice * squares + inverts * p * (2 * entries + kSparsePrice * p);
    if (cost >= cost_) continue;
    cost_ = cost;
    memory_ = 48 * entries + 8 * core * core;
    best.swap(columns);
  }
  for (Index& k : best) k = variables.indices()[k];
  return best;
}

bool HybridCholesky::factorize(Team& team) {
  const Index p = a_.cols(), n_sparse = sparse_.cols();
  core_ = large_matrix(p - n_sparse, p - n_sparse);
  team.for_indices(p, 128, [&](Index j) {
    if (position_[j] < n_sparse) return;
    auto column = core_.col(position_[j] - n_sparse);
    column.setZero();
    for (Sparse::InnerIterator it(a_, j); it; ++it) {
      if (position_[it.row()] >= n_sparse) column[position_[it.row()] - n_sparse] = it.value();
    }
  });
  return (n_sparse == 0 || eliminate(team)) && cholesky(core_, team) && std::isfinite(log_det());
}

// Computes the sparse columns, and leaves their Schur complement in the core's lower triangle.
bool HybridCholesky::eliminate(Team& team) {
  const Index p = a_.cols(), n_sparse = sparse_.cols(), n_core = p - n_sparse;
  Order order(p);
  std::copy(position_.begin(), position_.end(), order.indices().data());
  const Sparse ordered = reordered(a_, order);
  const Eigen::SimplicialLLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<Index>> leading(
      ordered.topLeftCorner(n_sparse, n_sparse));
  if (leading.info() != Eigen::Success) return false;
  const Sparse& l = leading.matrixL().nestedExpression();

  std::vector<Eigen::SparseVector<double, 0, Index>> core_rows(n_core);
  team.for_indices(n_core, 32, [&](Index c) {
    Vector row = Vector(ordered.col(n_sparse + c)).head(n_sparse);
    leading.matrixL().solveInPlace(row);
    core_rows[c] = row.sparseView();
  });
  using Entry = Eigen::SparseVector<double, 0, Index>::InnerIterator;
  Indices counts(n_sparse);
  for (Index k = 0; k < n_sparse; ++k) counts[k] = column_of(l, k).size;
  for (const auto& row : core_rows) {
    for (Entry it(row); it; ++it) ++counts[it.index()];
  }
  sparse_.reserve(counts);
  for (Index k = 0; k < n_sparse; ++k) {
    for (Sparse::InnerIterator it(l, k); it; ++it) sparse_.insert(it.row(), k) = it.value();
  }
  for (Index c = 0; c < n_core; ++c) {
    for (Entry it(core_rows[c]); it; ++it) sparse_.insert(n_sparse + c, it.index()) = it.value();
  }
  sparse_.makeCompressed();

  team.for_indices(n_core, 16, [&](Index c) {
    for (Entry it(core_rows[c]); it; ++it) {
      const SparseColumn column = column_of(sparse_, it.index());
      for (Index e = column.size - 1; column.rows[e] >= n_sparse + c; --e) {
        core_(column.rows[e] - n_sparse, c) -= it.value() * column.values[e];
      }
    }
  });
  return true;
}

double HybridCholesky::log_det() const {
  double sum = 0;
  for (Index k = 0; k < sparse_.cols(); ++k) sum += std::log(column_of(sparse_, k).values[0]);
  return 2 * sum + cholesky_log_det(core_);
}

Vector HybridCholesky::solve(const Vector& b) const {
  Vector x(b.size());
  x(position_) = b;
  for (Index k = 0; k < sparse_.cols(); ++k) {
    const SparseColumn l = column_of(sparse_, k);
    x[k] /= l.values[0];
    for (Index e = 1; e < l.size; ++e) x[l.rows[e]] -= l.values[e] * x[k];
  }
  if (core_.size() > 0) blas::potrs(core_, x.tail(core_.cols()));
  for (Index k = sparse_.cols() - 1; k >= 0; --k) {
    const SparseColumn l = column_of(sparse_, k);
    double sum = x[k];
    for (Index e = 1; e < l.size; ++e) sum -= l.values[e] * x[l.rows[e]];
    x[k] = sum / l.values[0];
  }
  return x(position_);
}

}  // namespace covsel
