// Each variable's least-squares regression on its neighbours in a graph.
#pragma once

#include "common/covariance.hpp"

namespace covsel {

struct Regressions {
  Vector coefficients;  // one per stored entry of the estimate; zero on the diagonal
  Vector losses;        // likewise: the share by which the residual variance grows without that one
  Vector unexplained;   // each variable's residual variance
  Vector quadratic;     // w' S w, for the estimate's own column w
  Vector own;           // (S w)_i, for column i
};

// A neighbour that the earlier ones already determine gets no coefficient.
Regressions regress_on_neighbours(const Covariance& s, const Sparse& estimate, Team& team);

struct PartialCorrelations {
  Vector values;   // NaN where the others determine one of the two
  Vector n_given;  // how many linearly independent variables were held fixed
};

// Of each pair, given the neighbours of both. Column i of `neighbours` lists those of variable i.
PartialCorrelations partial_correlations(const Covariance& s, const Sparse& neighbours,
                                         const Index* first, const Index* second, Index count,
                                         Team& team);

}  // namespace covsel
