// A dense omega with its products kept up to date, for methods that visit every coordinate.
// The products are S omega if S is stored, and the residuals X omega if it is not.
#pragma once

#include "common/team.hpp"
#include "concord/problem.hpp"

namespace covsel::concord {

class DenseIterate {
 public:
  DenseIterate(const Problem& problem, const Sparse& start, Team& team)
      : problem_(problem),
        monitor_(team.monitor()),
        omega_(start),
        products_(problem.s.numbers().rows(), problem.size()) {
    team.for_indices(problem.size(), 64,
                     [&](Index j) { problem.s.apply(column_of(start, j), &products_(0, j)); });
  }

  double operator()(Index i, Index j) const { return omega_(i, j); }
  Sparse sparse() const { return omega_.sparseView(); }

  // Returns M_ij: the gradient of the quadratic term.
  double gradient(Index i, Index j) const {
    const double both = problem_.s.entry_of_applied(i, &products_(0, j)) +
                        problem_.s.entry_of_applied(j, &products_(0, i));
    return both / 2 + problem_.ridge * omega_(i, j);
  }

  void set(Index i, Index j, double value) {
    const double change = value - omega_(i, j);
    if (change == 0) return;
    omega_(i, j) = omega_(j, i) = value;
    kernels.axpy(products_.rows(), change, problem_.s.column(i), &products_(0, j));
    if (i != j) kernels.axpy(products_.rows(), change, problem_.s.column(j), &products_(0, i));
  }

  // Minimises over one pair, by update (2) of Oh et al. (2014). Returns its residual before.
  double update_pair(Index i, Index j) {
    const double g = gradient(i, j), weight = problem_.penalty(i, j), value = omega_(i, j);
    if (value == 0 && std::abs(g) <= weight) return 0;
    const double step = 2 / (problem_.variance[i] + problem_.variance[j]);
    set(i, j, soft_threshold(value - step * g, step * weight));
    return problem_.residual(i, j, g, value, weight);
  }

  // Updates all pairs, row by row, and returns the largest residual met. Pairs with no variable in
  // common commute, so taking the rows in blocks that stay in the cache changes nothing.
  double update_all_pairs() {
    constexpr Index kBlock = 16;
    double worst = 0;
    for (Index first = 0; first < problem_.size(); first += kBlock) {
      for (Index j = first + 1; j < problem_.size(); ++j) {
        if (j % 256 == 0) monitor_.poll();
        for (Index i = first; i < std::min(first + kBlock, j); ++i) {
          worst = std::max(worst, update_pair(i, j));
        }
      }
    }
    return worst;
  }

 private:
  const Problem& problem_;
  Monitor& monitor_;
  Matrix omega_, products_;
};

}  // namespace covsel::concord
