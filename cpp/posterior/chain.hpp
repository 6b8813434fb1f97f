// A Markov chain over the sparse precision matrices P of standardised Gaussian variables.
//
// The likelihood is det(P)^(n/2) exp(-n tr(S P) / 2). The diagonal has a flat prior, and prior.hpp
// has that of the other entries. Every draw is positive definite. One sweep does this:
//
// 1. Every few sweeps, draw what is unknown about the samples, and so a new S (samples.hpp).
// 2. For each variable, draw which of its pairs are edges, and then their values (column.hpp).
// 3. Rescale each near-linear relation among variables, which step 2 is slow to do.
// 4. Learn the prior from the graph that was drawn.
#pragma once

#include <optional>

#include "common/monitor.hpp"
#include "posterior/column.hpp"
#include "posterior/graph.hpp"
#include "posterior/samples.hpp"

namespace covsel::posterior {

struct Model {
  Matrix covariance;  // if there are samples, it serves only for the first sweeps
  double n;           // its degrees of freedom
  Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic> allowed;  // which pairs may be edges
  Vector skew;   // a pair's correlation has a skewness of about the product of its ends'
  Index n_core;  // later variables are there only for the sake of these, and are drawn less often
  int sweeps_per_draw;  // of the samples
};

// What the chain averages for each pair: the probability that its partial correlation is positive,
// or negative; whether it was drawn as an edge; and the partial correlation and its square.
enum Moment { kPositive, kNegative, kLinked, kMean, kMeanSquare, kMoments };

class Chain {
 public:
  Chain(Model model, std::optional<Samples> samples, std::uint64_t seed);

  // Runs that many more sweeps, and returns their Moments. Column i * p + j has those of the pair
  // (i, j), as variable i's steps saw it. For (i, i), kMean / kLinked is the mean entry of P.
  Matrix run(int sweeps, Monitor& monitor);

 private:
  void draw_samples();
  void draw_column(Index i, Matrix& sums);
  // Draws whether the pair is an edge, by where `share` falls between 0 and 1.
  void draw_edge(Index i, Index j, float share, double* sums);
  void rescale_relation(Index i);
  // Returns the variables of variable i's tightest linear relation, and its coefficients.
  std::pair<Indices, Vector> relation_of(Index i) const;

  Model model_;
  const Index p_;
  Random random_;
  int sweep_ = 0;
  std::optional<Samples> samples_;
  Matrix precision_, inverse_;
  Prior prior_;
  Graph graph_;
  Column column_;
  Indices neighbours_, weak_;
  std::vector<int> components_;  // of the current column's entries
};

}  // namespace covsel::posterior
