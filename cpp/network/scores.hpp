// Gaussian scores that are known only within intervals, as those of ties and missing values are,
// and one draw of them. The samplers that use this say what each variable's neighbours predict for
// it.
#pragma once

#include "common/random.hpp"

namespace covsel::network {

using Floats = Eigen::VectorXf;
using Rows = std::vector<std::int32_t>;

struct CensoringBounds {
  Eigen::Map<const Eigen::MatrixXf> low, high;  // samples x variables; equal for an exact score
  // Of the same shape, or empty: the variance of an error that the intervals hold beside the score.
  Eigen::Map<const Eigen::MatrixXf> noise;
  Indices subjects;  // for each sample, from 0. Each subject has its own mean in every variable.
  double freedom;    // the residual degrees of freedom of a variable with no neighbour

  // Returns the samples in which variable j is not exact.
  Rows open_cells(Index j) const;

  // Sets those cells of `scores` to their means, if variable j is normal about `fit` with this
  // standard deviation. Returns the sum of their variances.
  float fill_with_means(Index j, const Rows& open, const Floats& fit, float deviation,
                        Floats& scores) const;
};

// Averages over the samples of each subject.
class Subjects {
 public:
  explicit Subjects(const Indices& of_samples);

  const Floats& sizes() const { return sizes_; }
  Floats means(const Floats& values) const;
  // Gives each sample its subject's value.
  Floats spread(const Floats& means) const;

 private:
  const Indices& of_;
  Floats sizes_;
};

// The current draw of all the scores. It starts at their means.
class Scores {
 public:
  explicit Scores(const CensoringBounds& cells);

  // Samples x variables, less the subjects' means.
  Eigen::MatrixXf& centred() { return centred_; }
  const Eigen::MatrixXf& centred() const { return centred_; }

  // Returns whether any of variable j's scores is censored or noisy.
  bool varies(Index j) const { return varies_[j]; }

  // Draws variable j again within its intervals, as normal about `fit` and its subjects' means,
  // with each sample's standard deviation. Threads may draw different variables.
  void draw(Index j, Floats fit, const Floats& deviations, Random& random);

 private:
  bool is_noisy(Index j) const;
  void store(Index j, const Floats& scores);

  const CensoringBounds& cells_;
  const Subjects subjects_;
  Eigen::MatrixXf centred_, means_;
  std::vector<char> varies_;
};

}  // namespace covsel::network
