// Screening: the optimum is block diagonal over the connected components of |S_ij| > Lambda_ij
// (Witten, Friedman and Simon 2011; Mazumder and Hastie 2012).
#pragma once

#include "common/covariance.hpp"
#include "common/penalty.hpp"

namespace covsel::glasso {

// Largest first, each with its members in order.
std::vector<Indices> find_components(const Covariance& s, const Penalty& penalty, Team& team);

// matrix[members, members], where members is sorted.
Sparse sparse_block(const Sparse& matrix, const Indices& members);

}  // namespace covsel::glasso
