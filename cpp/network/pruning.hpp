// Telling a graph's direct edges from those that a path through other variables explains.
//
// Column i of a graph lists variable i and its neighbours. Its values are not read.
#pragma once

#include "common/neighbourhood.hpp"

namespace covsel::network {

struct Partners {
  Indices partner;     // the variable itself, if it has no edge
  Vector correlation;  // its size
};

// Returns, for each variable, the one within two steps that correlates most with it.
Partners closest_partners(const Covariance& s, const Sparse& graph, Team& team);

// Removes the least significant edge, and refits its two ends, until no edge's p-value is above
// `floor`. The edge from i to protected_partner[i] is never removed.
//
// An edge's p-value is the larger of two p-values, for n samples. They are one-sided, as the fit
// that proposed the edge has fixed its sign.
// - That in the least-squares regressions of its ends on all their neighbours.
// - That given one neighbour of both ends, times the number of its other neighbours. The edge was
//   the luckiest of so many, which matters around a hub.
//
// Returns a value for each stored entry: the least p-value among the edges that were removed up to
// this one, or zero if it stayed. So the edges with values up to x are what a floor of x leaves.
// `known` may be empty.
Vector eliminate(const Covariance& s, const Sparse& graph, const Indices& protected_partner,
                 double n, double floor, const Neighbourhoods& known, Team& team);

}  // namespace covsel::network
