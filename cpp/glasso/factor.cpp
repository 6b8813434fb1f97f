#include "glasso/factor.hpp"

#include "common/dense.hpp"
#include "common/kernels.hpp"
#include "common/memory.hpp"

namespace covsel::glasso {

Matrix Factor::inverse() const {
  Matrix core_inverse = cholesky_inverse(factor_.core(), team_);
  const Indices& position = factor_.position();
  const Index n_sparse = factor_.first_columns().cols();
  if (n_sparse == 0) return core_inverse;
  Indices core, others;
  for (Index j = 0; j < length(position); ++j) {
    (position[j] < n_sparse ? others : core).push_back(j);
  }
  Matrix inverse = large_matrix(length(position), length(position));
  substitute(core, core_inverse, inverse);
  substitute(others, core_inverse, inverse);
  return inverse;
}

// Solves L L' X = I for the rows of X that `variables` lists, a panel of them at a time, so that
// each step is a vector operation. Their entries against the core are known, by symmetry.
void Factor::substitute(const Indices& variables, const Matrix& core_inverse,
                        Matrix& inverse) const {
  constexpr Index kWidth = kPanelRows<double>;
  const Sparse& l = factor_.first_columns();
  const Indices& position = factor_.position();
  const Index p = l.rows(), n_sparse = l.cols();
  std::vector<Matrix> panels(team_.size());
  team_.for_ranges(length(variables), kWidth, [&](Index begin, Index end, int thread) {
    panels[thread].setZero(kWidth, p);
    Eigen::Map<Eigen::Matrix<double, kWidth, Eigen::Dynamic>> x(panels[thread].data(), kWidth, p);
    const Index* own = &variables[begin];
    const Index width = end - begin;
    std::vector<char> reached(p, false);
    if (position[*own] >= n_sparse) {
      x.block(0, n_sparse, width, p - n_sparse) = core_inverse.middleRows(begin, width);
    } else {
      for (Index r = 0; r < width; ++r) {
        x(r, position[own[r]]) = 1;
        reached[position[own[r]]] = true;
      }
      for (Index i = 0; i < p; ++i) {
        if (position[i] < n_sparse) continue;
        for (Index r = 0; r < width; ++r) x(r, position[i]) = inverse(i, own[r]);
      }
    }

    for (Index k = 0; k < n_sparse; ++k) {
      if (!reached[k]) continue;
      x.col(k) *= 1 / column_of(l, k).values[0];
      const SparseColumn below = column_of(l, k);
      for (Index e = 1; e < below.size && below.rows[e] < n_sparse; ++e) {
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
      for (Index r = 0; r < width; ++r) inverse(own[r], i) = x(r, position[i]);
    }
  });
}

}  // namespace covsel::glasso
