// The vocabulary of the core: matrices, indices and the errors that reach the user.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <vector>

namespace covsel {

using Index = std::int64_t;
using Indices = std::vector<Index>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Map<const Matrix>;
using Triplets = std::vector<Eigen::Triplet<double, Index>>;

// Estimates store both triangles and the diagonal, with sorted indices and no explicit zeros.
using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// The objective is unbounded below, so there is no estimate.
struct Singular : std::runtime_error {
  Singular()
      : std::runtime_error(
            "The covariance is singular on pairs that have no penalty, so no finite estimate "
            "exists. Use a positive alpha for those pairs, force more of them to zero, or remove "
            "collinear variables.") {}
};

// The work would need more memory than there is.
struct TooLarge : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

inline Index round_up(Index n, Index multiple) { return (n + multiple - 1) / multiple * multiple; }

inline double soft_threshold(double x, double threshold) {
  return std::copysign(std::max(std::abs(x) - threshold, 0.0), x);
}

// Returns the size of the smallest subgradient of (smooth part) + weight * |x| at x = value.
inline double violation(double gradient, double value, double weight) {
  return value != 0 ? std::abs(gradient + std::copysign(weight, value))
                    : std::max(std::abs(gradient) - weight, 0.0);
}

// Returns weight * |value|, where an infinite weight on a zero costs nothing.
inline double weighted_abs(double weight, double value) {
  return value != 0 ? weight * std::abs(value) : 0.0;
}

// One column of a compressed sparse matrix, as raw arrays.
struct SparseColumn {
  Index size;
  const Index* rows;
  const double* values;
};

inline SparseColumn column_of(const Sparse& matrix, Index j) {
  const Index begin = matrix.outerIndexPtr()[j];
  return {matrix.outerIndexPtr()[j + 1] - begin, matrix.innerIndexPtr() + begin,
          matrix.valuePtr() + begin};
}

inline void add_pair(Triplets& entries, Index i, Index j, double value) {
  entries.emplace_back(i, j, value);
  entries.emplace_back(j, i, value);
}

// Entries listed more than once are summed.
inline Sparse from_triplets(Index p, const Triplets& entries) {
  Sparse matrix(p, p);
  matrix.setFromTriplets(entries.begin(), entries.end());
  matrix.prune([](Index, Index, double value) { return value != 0; });
  return matrix;
}

inline Sparse sparse_diagonal(const Vector& diagonal) {
  Triplets entries;
  for (Index i = 0; i < diagonal.size(); ++i) entries.emplace_back(i, i, diagonal[i]);
  return from_triplets(diagonal.size(), entries);
}

inline MatrixView view(const Matrix& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols()};
}

}  // namespace covsel
