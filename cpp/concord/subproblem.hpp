// CONCORD restricted to a working set of edges, with coordinate descent on it.
//
// Each node keeps the Gram block of its neighbourhood and the matching rows of S w_i. Testing an
// edge then takes two reads, and moving it two short contiguous updates.
#pragma once

#include "common/shuffle.hpp"
#include "concord/optimality.hpp"

namespace covsel::concord {

class Subproblem {
 public:
  // Restricts the problem to a working set. It borrows the `kept` neighbourhoods, unless that is
  // null, and gives its own back. A `rough` answer shows the order of the sweeps, which then
  // depends on neither the threads nor the columns' order.
  Subproblem(const Problem& problem, const Sparse& start, Neighbourhoods* kept, bool rough,
             Team& team);
  ~Subproblem();

  // Adds `wanted`, and drops the edges that are zero and far from moving.
  void extend(const std::vector<Pair>& wanted);

  // Minimises once, in random order, over each coordinate whose residual is above `negligible`.
  // Returns the largest residual it met.
  double sweep(double negligible);

  // Returns the estimate, with an explicit zero for each edge of the working set that is zero.
  const Sparse& values();

  // Replaces the estimate with one of the same pattern.
  void assign(const Sparse& values);

 private:
  // Its gram is left empty if the degree is too high for that to pay, and the node then works on
  // the covariance's own columns.
  struct Node : Neighbourhood {
    Vector state;  // gram * w_i if there is a gram, and Covariance::apply(w_i) if not
    std::int32_t own_slot = 0;
    double diagonal = 0;
  };

  // Edge (i, j) is at members[slot_j] of node i and at members[slot_i] of node j.
  struct Edge {
    std::int32_t i, j, slot_i, slot_j;
    const double *at_i, *at_j;  // (S w_i)_j and (S w_j)_i, or null if they take a dot product
    double weight, value;
    double unit;  // makes a violation scale-free
  };

  Index rank(Index i) const { return ranks_ ? (*ranks_)[i] : i; }
  void rebuild_node(Index i, Index largest_gram);
  void refresh_state(Index i);
  void rebuild_edges();
  void arrange(Index bucket);
  double product(const Node& node, Index slot, Index member) const;
  void move(Node& node, Index slot, Index member, double change);
  double gradient(const Edge& edge) const;
  double diagonal_gradient(Index i) const;
  void slide(Edge& edge, double covariance);
  double sweep_edges(Index bucket, double negligible);
  double sweep_diagonal(Index group, double negligible);

  const Problem& problem_;
  Neighbourhoods* const kept_;
  const Indices* const ranks_;  // null unless it is rough
  Team& team_;
  Sparse values_;  // the pattern; its values are current only after values()
  std::vector<Node> nodes_;

  // Nodes are dealt into groups, and edges into one bucket per pair of groups. Buckets with no
  // group in common share no node, so they can be swept at the same time.
  std::vector<Indices> groups_;
  std::vector<std::vector<Edge>> buckets_;
  std::vector<std::vector<std::pair<Index, double>>> collinear_;  // position in the bucket, S_ij
  std::vector<Shuffler> shufflers_;
};

}  // namespace covsel::concord
