// Each variable's least-squares regression on its neighbours in a graph.
#pragma once

#include "common/neighbourhood.hpp"

namespace covsel {

struct Regressions {
  Vector coefficients;  // one per stored entry of the estimate; zero on the diagonal
  Vector losses;        // likewise: the share by which the residual variance grows without that one
  Vector unexplained;   // each variable's residual variance
  Vector quadratic;     // w' S w, for the estimate's own column w
  Vector own;           // (S w)_i, for column i
};

// Regresses each variable on its neighbours in the estimate's graph. A neighbour that the earlier
// ones already determine gets no coefficient. `known` may be empty.
Regressions regress_on_neighbours(const Covariance& s, const Sparse& estimate,
                                  const Neighbourhoods& known, Team& team);

// Returns the partial correlation of each pair, as its two residuals' correlation and variances,
// and the number of linearly independent variables that were held fixed: one row each. The
// correlation is NaN if those determine one of the two.
//
// They are the neighbours of the pair's first variable and, if `of_both`, of its second. Column i
// of `neighbours` lists those of variable i.
Matrix partial_correlations(const Covariance& s, const Sparse& neighbours, bool of_both,
                            const Index* first, const Index* second, Index count, Team& team);

}  // namespace covsel
