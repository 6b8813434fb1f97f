// CONCORD on a working set, for problems on which coordinate descent crawls: few samples, strong
// factors and a small alpha.
//
// The quadratic term is a sum over nodes, coupled only by the symmetry of omega. Douglas-Rachford
// splitting (ADMM) alternates an exact Newton step at every node, which is indifferent to how
// badly that node's neighbours are conditioned, with a step that restores symmetry and applies the
// penalty. Each balance between the two (the ADMM parameter) damps the errors of one scale of
// curvature, so it cycles over a wide range, as in the alternating direction implicit method.
#pragma once

#include "concord/problem.hpp"

namespace covsel::concord {

class Splitting {
 public:
  // What carries over from one working set to the next.
  struct Progress {
    Sparse dual;
    Index iterations = 0;
  };

  // Starts from `start`. The working set is the pattern of `start`, explicit zeros included.
  Splitting(const Problem& problem, const Sparse& start, Progress& progress, Team& team);

  // Returns about how many bytes the method needs for this working set.
  static double memory(const Problem& problem, const Sparse& start);

  // Runs some iterations at each balance in turn, from the lowest up.
  void cycle();

  Sparse values() const;

 private:
  // Vectors have one entry per stored entry of omega, so an edge has two, each multiplied by a
  // scale that frees it of units.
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
  void resume_dual();
  double natural_balance() const;
  void restore_symmetry(double balance);

  const Problem& problem_;
  Progress& progress_;
  Team& team_;
  const Sparse pattern_;
  std::vector<Node> nodes_;
  std::vector<Link> links_;
  Vector estimate_, point_, reflection_;  // point = estimate + dual / balance
  Index grain_;
};

}  // namespace covsel::concord
