// CONCORD on a working set, for problems on which coordinate descent crawls: few samples, strong
// factors and a small alpha.
//
// The quadratic term is a sum over nodes, coupled only by the symmetry of omega. Douglas-Rachford
// splitting (ADMM) alternates an exact Newton step at every node, which is indifferent to how
// badly that node's neighbours are conditioned, with a step that restores symmetry and applies the
// penalty. The balance between the two adapts as in Applegate et al. (2021).
#pragma once

#include "concord/problem.hpp"

namespace covsel::concord {

class Splitting {
 public:
  // The working set is the pattern of `start`, explicit zeros included.
  Splitting(const Problem& problem, const Sparse& start, Team& team);

  // About how many bytes the method needs for this working set.
  static double memory(const Problem& problem, const Sparse& start);

  // Iterates until the residual on the working set is at most `tol`, or a bounded amount of work is
  // done, and returns that residual. `balance` is the ADMM penalty parameter: 0 to have it guessed,
  // and worth keeping for the next working set.
  double solve(double tol, double& balance);

  Sparse values() const;
  Index iterations() const { return iterations_; }

 private:
  // Vectors have one entry per stored entry of omega, so an edge has two. Entry (j, i) is held in
  // units of 1 / scale_j, which turns each node's Gram block into a correlation matrix.
  struct Node {
    Index first;
    Matrix factor;       // orthogonal columns, with factor * factor' = the Gram block
    Vector eigenvalues;  // their squared lengths
  };

  // An edge, or with k == twin a diagonal entry.
  struct Link {
    Index k, twin;
    double scale, twin_scale, weight;
  };

  // Calls use(node.first, product), with product = factor * diag(gain(eigenvalues)) * factor' * x.
  template <class Gain, class Use>
  void apply_blocks(const Vector& x, Gain&& gain, Use&& use) const;
  Vector gradient() const;
  double residual() const;
  void restore_symmetry(double balance);

  const Problem& problem_;
  Team& team_;
  const Sparse pattern_;
  std::vector<Node> nodes_;
  std::vector<Link> links_;
  Vector estimate_, point_, reflection_;  // point = estimate + dual / balance
  Index grain_, iterations_ = 0;
};

}  // namespace covsel::concord
