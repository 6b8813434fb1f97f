// The samples behind the chain's covariance, with all that the table leaves unknown about them.
//
// Sample i is normal with the precision matrix w_i P. Three things are drawn given P:
//
// 1. The scores behind ties and missing values (Hoff 2007).
// 2. The sample's position along each direction that the table has lost, as when a factor is
//    taken out or the variables are divided by their total. It has a flat prior, so the network is
//    judged by the other directions alone.
// 3. The weight w_i, which has a gamma prior. That makes the samples multivariate t, so that a few
//    careless answers or bad arrays count for little. The prior's spread is learnt.
#pragma once

#include "network/scores.hpp"

namespace covsel::posterior {

class Samples {
 public:
  // Starts from the expected scores. `lost` has a column for each lost direction, in the units of
  // the standardised expected scores.
  Samples(const network::CensoringBounds& cells, const Matrix& lost);

  // Draws them all again, and returns their weighted correlation matrix. That standardises the
  // variables anew, so `rescaling` is set to each one's new unit over its old one.
  Matrix redraw(const Matrix& precision, Vector& rescaling, Random& random);

 private:
  void draw_scores(const Sparse& precision, Random& random);
  void draw_positions(const Sparse& precision, Random& random);
  void draw_weights(const Sparse& precision, Random& random);

  const double freedom_;
  const network::Subjects subjects_;
  network::Scores scores_;  // with the positions added to them
  Vector deviations_;       // of the variables, in the units of the cells
  Matrix lost_;             // in those units too
  Eigen::MatrixXf positions_;
  network::Floats noise_;  // each sample's 1 / sqrt(w)
};

}  // namespace covsel::posterior
