#include "common/covariance.hpp"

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

const RoundedColumns& Covariance::unit_columns(Team& team) const {
  const std::lock_guard lock(unit_->mutex);
  if (unit_->numbers.cols() == 0) {
    RoundedColumns unit(numbers_.rows(), size());
    team.for_indices(size(), 512, [&](Index j) {
      unit.set(j, column(j), deviation_[j] > 0 ? 1 / deviation_[j] : 0);
    });
    unit_->numbers = std::move(unit);
  }
  return unit_->numbers;
}

MatrixView Covariance::whole(Matrix& storage, Team& team) const {
  if (stored_) return numbers_;
  storage = gram_matrix(numbers_, team);
  return view(storage);
}

}  // namespace covsel
