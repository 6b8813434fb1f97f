// The graph of the current draw, and the class of the prior that each pair has in it.
//
// A pair's class combines two things that make an edge likelier: a high degree at either end, and
// paths of two steps between its ends. A path counts with the product of its edges' signs, so that
// turning a variable round changes nothing.
#pragma once

#include "posterior/prior.hpp"

namespace covsel::posterior {

class Graph {
 public:
  explicit Graph(Index p) : p_(p), signs_(Signs::Zero(p, p)), paths_(p), degree_(p), level_(p) {
    set_degree_levels();
  }

  // Returns the sign of the partial correlation, which is 0 if there is no edge.
  int sign(Index i, Index j) const { return signs_(j, i); }

  void list_neighbours(Index i, Indices& neighbours) const {
    neighbours.resize(p_);
    Index count = 0;
    for (Index j = 0; j < p_; ++j) {
      neighbours[count] = j;
      count += signs_(j, i) != 0;
    }
    neighbours.resize(count);
  }

  // Says which degrees count as large, by the present mean degree.
  void set_degree_levels() {
    double mean = 0;
    for (const Index degree : degree_) mean += static_cast<double>(degree);
    mean = std::max(mean / static_cast<double>(p_), 1.0);
    for (Index k = 0; k < length(level_); ++k) {
      const double d = static_cast<double>(k);
      level_[k] = (d >= mean + 0.5) + (d >= 2 * mean + 2) + (d >= 4 * mean + 4);
    }
  }

  // Makes i the variable that the members below speak of. It has these neighbours.
  void focus(Index i, const Indices& neighbours) {
    i_ = i;
    paths_.setZero();
    for (const Index k : neighbours) add_paths_through(k, 1);
  }

  // Returns the class of the pair (i, j), which does not depend on whether that pair is an edge.
  int class_of(Index j) const {
    const int degree = level_[std::max(degree_[i_], degree_[j]) - (signs_(j, i_) != 0)];
    return degree * kPathLevels + std::min<int>(std::abs(paths_[j]), kPathLevels - 1);
  }

  // Returns the sign of most of the paths of two steps from i to j, or 1 if there are none.
  int orientation(Index j) const { return paths_[j] < 0 ? -1 : 1; }

  void set_sign(Index j, int sign) {
    const int old = signs_(j, i_);
    if (sign == old) return;
    if (old != 0) add_paths_through(j, -1);
    signs_(j, i_) = signs_(i_, j) = static_cast<std::int16_t>(sign);
    for (const Index end : {i_, j}) degree_[end] += (sign != 0) - (old != 0);
    if (sign != 0) add_paths_through(j, 1);
  }

 private:
  using Signs = Eigen::Matrix<std::int16_t, Eigen::Dynamic, Eigen::Dynamic>;

  // Paths through a large hub are left out. If its targets had a class of their own, that class
  // would fill with weak edges, which together can stand in for a part of the hub's.
  void add_paths_through(Index k, int by) {
    if (level_[degree_[k] - 1] == kDegreeLevels - 1) return;
    paths_ += static_cast<std::int16_t>(signs_(k, i_) * by) * signs_.col(k);
  }

  Index p_, i_ = 0;
  Signs signs_;
  Eigen::Matrix<std::int16_t, Eigen::Dynamic, 1> paths_;
  Indices degree_;
  std::vector<int> level_;  // by degree
};

}  // namespace covsel::posterior
