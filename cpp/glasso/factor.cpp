#include "glasso/factor.hpp"

#include <Eigen/SparseCholesky>

#include "common/dense.hpp"
#include "common/kernels.hpp"
#include "common/memory.hpp"

namespace covsel::glasso {
namespace {

// The elimination tree under a minimum-degree order, and the length of each column of the factor.
struct Analysis : Eigen::SimplicialLLT<Sparse> {
  explicit Analysis(const Sparse& theta) { analyzePattern(theta); }

  // Marks the columns that are longer than `longest`, and all that they fill.
  std::vector<char> core_beyond(Index longest) const {
    std::vector<char> is_core(m_parent.size(), false);
    for (Index k = 0; k < m_parent.size(); ++k) {
      is_core[k] |= m_nonZerosPerCol[k] > longest;
      if (is_core[k] && m_parent[k] >= 0) is_core[m_parent[k]] = true;
    }
    return is_core;
  }

  // The time to factor and invert, in dense operations. Sparse ones have no level-3 BLAS.
  double cost(const std::vector<char>& is_core) const {
    const double p = static_cast<double>(is_core.size());
    double core = 0, sparse = 30 * p * p;
    for (Index k = 0; k < length(is_core); ++k) {
      const double count = static_cast<double>(m_nonZerosPerCol[k]);
      is_core[k] ? ++core : sparse += count * (20 * count + 2 * p);
    }
    return sparse + std::pow(core, 3);
  }
};

// The variables to eliminate sparsely, in their order.
Indices sparse_variables(const Sparse& theta) {
  const Index p = theta.cols();
  if (p < 200 || theta.nonZeros() > p * p / 16) return {};
  const Analysis analysis(theta);
  std::vector<char> best(p, true);
  double least = std::pow(p, 3);
  for (Index longest = 8; longest < 300; longest += longest / 3) {
    std::vector<char> is_core = analysis.core_beyond(longest);
    if (const double cost = analysis.cost(is_core); cost < least) {
      least = cost;
      best.swap(is_core);
    }
  }
  Indices variables;
  for (Index k = 0; k < p; ++k) {
    if (!best[k]) variables.push_back(analysis.permutationPinv().indices()[k]);
  }
  return variables;
}

SparseColumn below_diagonal(const Sparse& l, Index k) {
  const SparseColumn column = column_of(l, k);
  return {column.size - 1, column.rows + 1, column.values + 1};
}

}  // namespace

Factor::Factor(const Sparse& theta, Team& team) : team_(team), position_(theta.cols(), -1) {
  const Index p = theta.cols();
  Index next = 0;
  for (Index j : sparse_variables(theta)) position_[j] = next++;
  const Index n_sparse = next;
  sparse_.resize(p, n_sparse);
  core_ = large_matrix(p - n_sparse, p - n_sparse);
  for (Index& position : position_) position = position < 0 ? next++ : position;
  team.for_indices(p, 128, [&](Index j) {
    if (position_[j] < n_sparse) return;
    auto column = core_.col(position_[j] - n_sparse).setZero();
    for (Sparse::InnerIterator it(theta, j); it; ++it) {
      if (position_[it.row()] >= n_sparse) column[position_[it.row()] - n_sparse] = it.value();
    }
  });
  positive_definite_ =
      (n_sparse == 0 || eliminate(theta)) && cholesky(core_, team) && std::isfinite(log_det());
}

// Computes the sparse columns, and leaves their Schur complement in the core's lower triangle.
bool Factor::eliminate(const Sparse& theta) {
  const Index p = theta.cols(), n_sparse = sparse_.cols(), n_core = p - n_sparse;
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index> order(p);
  std::copy(position_.begin(), position_.end(), order.indices().data());
  const Sparse ordered = order * theta * order.transpose();
  const Eigen::SimplicialLLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<Index>> leading(
      ordered.topLeftCorner(n_sparse, n_sparse));
  if (leading.info() != Eigen::Success) return false;
  const Sparse& l = leading.matrixL().nestedExpression();

  std::vector<Eigen::SparseVector<double, 0, Index>> core_rows(n_core);
  team_.for_indices(n_core, 32, [&](Index c) {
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

  team_.for_indices(n_core, 16, [&](Index c) {
    for (Entry it(core_rows[c]); it; ++it) {
      const SparseColumn column = column_of(sparse_, it.index());
      for (Index e = column.size - 1; column.rows[e] >= n_sparse + c; --e) {
        core_(column.rows[e] - n_sparse, c) -= it.value() * column.values[e];
      }
    }
  });
  return true;
}

double Factor::log_det() const {
  double sum = 0;
  for (Index k = 0; k < sparse_.cols(); ++k) sum += std::log(column_of(sparse_, k).values[0]);
  return 2 * sum + cholesky_log_det(core_);
}

Matrix Factor::inverse() const {
  Matrix core_inverse = cholesky_inverse(core_, team_);
  if (sparse_.cols() == 0) return core_inverse;
  Indices core, others;
  for (Index j = 0; j < length(position_); ++j) {
    (position_[j] < sparse_.cols() ? others : core).push_back(j);
  }
  Matrix inverse = large_matrix(length(position_), length(position_));
  substitute(core, core_inverse, inverse);
  substitute(others, core_inverse, inverse);
  return inverse;
}

// Solves L L' X = I for the rows of X that `variables` lists, a panel of them at a time, so that
// each step is a vector operation. Their entries against the core are known, by symmetry.
void Factor::substitute(const Indices& variables, const Matrix& core_inverse,
                        Matrix& inverse) const {
  constexpr Index kWidth = kPanelRows<double>;
  const Sparse& l = sparse_;
  const Index p = l.rows(), n_sparse = l.cols();
  std::vector<Matrix> panels(team_.size());
  team_.for_ranges(length(variables), kWidth, [&](Index begin, Index end, int thread) {
    panels[thread].setZero(kWidth, p);
    Eigen::Map<Eigen::Matrix<double, kWidth, Eigen::Dynamic>> x(panels[thread].data(), kWidth, p);
    const Index* own = &variables[begin];
    const Index width = end - begin;
    std::vector<char> reached(p, false);
    if (position_[*own] >= n_sparse) {
      x.block(0, n_sparse, width, p - n_sparse) = core_inverse.middleRows(begin, width);
    } else {
      for (Index r = 0; r < width; ++r) {
        x(r, position_[own[r]]) = 1;
        reached[position_[own[r]]] = true;
      }
      for (Index i = 0; i < p; ++i) {
        if (position_[i] < n_sparse) continue;
        for (Index r = 0; r < width; ++r) x(r, position_[i]) = inverse(i, own[r]);
      }
    }

    for (Index k = 0; k < n_sparse; ++k) {
      if (!reached[k]) continue;
      x.col(k) *= 1 / column_of(l, k).values[0];
      const SparseColumn below = below_diagonal(l, k);
      for (Index e = 0; e < below.size && below.rows[e] < n_sparse; ++e) {
        kernels.axpy(kWidth, -below.values[e], &x(0, k), &x(0, below.rows[e]));
        reached[below.rows[e]] = true;
      }
    }
    Eigen::Matrix<double, kWidth, 1> sum;
    for (Index k = n_sparse - 1; k >= 0; --k) {
      const Index starts[] = {l.outerIndexPtr()[k] + 1, l.outerIndexPtr()[k + 1]};
      kernels.panel_product(x.data(), 1, starts, l.innerIndexPtr(), l.valuePtr(), sum.data(), 0);
      // Along a long chain the entries decay without end, and subnormal numbers are very slow.
      const auto solved = ((x.col(k) - sum) * (1 / column_of(l, k).values[0])).array();
      x.col(k) = (solved + 1e-250) - 1e-250;
    }
    for (Index i = 0; i < p; ++i) {
      for (Index r = 0; r < width; ++r) inverse(own[r], i) = x(r, position_[i]);
    }
  });
}

}  // namespace covsel::glasso
