#include "common/penalty.hpp"

namespace covsel {

Penalty Penalty::block(const Indices& members, Matrix& storage) const {
  const Index n = length(members);
  if (is_uniform()) return {usual_, diagonal_(members), Sparse(n, n)};
  storage.resize(n, n);
  for (Index b = 0; b < n; ++b) {
    for (Index a = 0; a < n; ++a) storage(a, b) = (*this)(members[a], members[b]);
  }
  return Penalty(view(storage));
}

double Penalty::cost(const Sparse& estimate) const {
  double sum = 0;
  for (Index j = 0; j < size(); ++j) {
    for (Sparse::InnerIterator it(estimate, j); it; ++it) {
      sum += weighted_abs((*this)(it.row(), j), it.value());
    }
  }
  return sum;
}

Indices Penalty::free_partners(Index j) const {
  Indices partners;
  if (full_ || usual_ == 0) {
    Vector scratch;
    const double* weights = column(j, scratch);
    for (Index i = 0; i < size(); ++i) {
      if (i != j && weights[i] == 0) partners.push_back(i);
    }
  } else {
    for (Sparse::InnerIterator it(exceptions_, j); it; ++it) {
      if (it.value() == 0) partners.push_back(it.row());
    }
  }
  return partners;
}

Penalty Penalty::free_pairs_only() const {
  Triplets free;
  for (Index j = 0; j < size(); ++j) {
    for (Index i : free_partners(j)) free.emplace_back(i, j, 0.0);
  }
  Sparse exceptions(size(), size());
  exceptions.setFromTriplets(free.begin(), free.end());
  return {kInfinity, diagonal_, exceptions};
}

}  // namespace covsel
