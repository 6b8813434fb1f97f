// CONCORD on a working set, exactly, for groups of nearly collinear variables.
//
// Within such a group the objective is almost a linear programme, and first-order methods crawl
// along its faces. The proximal point method minimises objective + |w - centre|^2 / (2 reach),
// moves the centre there, and lengthens the reach. Each of those problems takes a few semismooth
// Newton steps on its dual (Li, Sun and Toh 2018), and each step solves a system on the support.
#pragma once

#include "concord/newton_system.hpp"
#include "concord/problem.hpp"

namespace covsel::concord {

class ProximalPoint {
 public:
  // What carries over from one working set to the next.
  struct Progress {
    double reach = 0;
    Index steps = 0;
  };

  // Starts from `start`. The working set is the pattern of `start`, explicit zeros included.
  ProximalPoint(const Problem& problem, const Sparse& start, Team& team);

  // Returns the cost of a step from the start.
  NewtonSystem::Price price();

  // Returns the residual that it reached on the working set. No step takes more than `memory`.
  double solve(double tol, double memory, Progress& progress);

  Sparse values() const;

 private:
  // Vectors have one entry per link: an edge, or a diagonal entry.
  struct Link {
    Index i, j;
    double weight;     // for both triangles
    double curvature;  // of the quadratic term
  };

  Vector times_hessian(const Vector& x) const;
  double residual(const Vector& x) const;
  double proximal_step(Index e, double gradient) const;
  Vector proximal_steps(const Vector& gradient) const;
  Indices support_of(const Vector& w) const;
  NewtonSystem newton_system(const Vector& w, const Indices& support) const;
  double line_search(const Vector& v, const Vector& gradient, const Vector& direction,
                     const Vector& bend) const;
  bool consider(const Vector& x, double tol);

  const Problem& problem_;
  Team& team_;
  const Sparse pattern_;
  std::vector<Link> links_;
  Indices link_at_;            // for each stored entry of the pattern
  std::vector<Matrix> grams_;  // of each node's members, with the ridge
  Vector centre_, best_;
  double reach_ = 1, best_residual_ = kInfinity;
};

}  // namespace covsel::concord
