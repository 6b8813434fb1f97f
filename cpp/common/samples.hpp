// From a table of samples to the factor X of the covariance, S = X' X.
#pragma once

#include "common/team.hpp"

namespace covsel {

using StridedView = Eigen::Map<const Matrix, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

struct Samples {
  Matrix x;  // n x p: centred and scaled as asked, and divided by sqrt(n)
  // Each column's root mean square before scaling: exactly 0 if it carries no information,
  // and NaN if it holds a value that is not finite.
  Vector deviation;
};

Samples prepare_samples(const StridedView& table, bool center, bool standardize, Team& team);

}  // namespace covsel
