#include "common/covariance.hpp"

#include <numeric>

#include "common/dense.hpp"
#include "common/memory.hpp"

namespace covsel {

Covariance::Covariance(MatrixView numbers, bool stored)
    : numbers_(numbers),
      stored_(stored),
      variance_(stored ? Vector(numbers.diagonal()) : Vector(numbers.colwise().squaredNorm())),
      deviation_(variance_.cwiseSqrt()) {}

Matrix Covariance::block(const Indices& members, Team& team) const {
  if (!stored_) return gram_matrix(Matrix(numbers_(Eigen::all, members)), team);
  const Index size = length(members);
  Matrix block = large_matrix(size, size);
  team.for_indices(size, 128, [&](Index b) {
    const double* source = column(members[b]);
    for (Index a = 0; a < size; ++a) block(a, b) = source[members[a]];
  });
  return block;
}

const RoundedTable& Covariance::rounded(Team& team) const {
  const std::lock_guard lock(kept_->mutex);
  if (kept_->rounded.columns.cols() == 0) {
    RoundedColumns columns(numbers_.rows(), size());
    team.for_indices(size(), 512, [&](Index j) { columns.set(j, column(j)); });
    RoundedPanels panels(columns);
    kept_->rounded = {std::move(columns), std::move(panels)};
  }
  return kept_->rounded;
}

const Indices& Covariance::ranks() const {
  const std::lock_guard lock(kept_->mutex);
  if (kept_->ranks.empty()) {
    Vector sums = numbers_ * Vector::Ones(size());
    if (!stored_) sums = numbers_.transpose() * sums;
    Indices order(size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return sums[a] < sums[b]; });
    kept_->ranks.resize(size());
    for (Index k = 0; k < size(); ++k) kept_->ranks[order[k]] = k;
  }
  return kept_->ranks;
}

MatrixView Covariance::whole(Matrix& storage, Team& team) const {
  if (stored_) return numbers_;
  storage = gram_matrix(numbers_, team);
  return view(storage);
}

}  // namespace covsel
