// Regressions whose variables are known only within intervals, as those with ties and missing
// values are.
#pragma once

#include "common/team.hpp"
#include "network/scores.hpp"

namespace covsel::network {

// Regresses each variable on the subjects and `basis` by EM, as in Tobin (1958). The basis is
// orthonormal and centred within subjects. Writes each cell's expected score to `scores`, and
// returns each variable's residual deviation.
Vector expect_scores(const CensoringBounds& cells, MatrixView basis, Eigen::Map<Matrix> scores,
                     Team& team);

struct Sampled {
  // For each stored entry (k, j) of the graph, in the regression of j on its neighbours:
  Vector coefficients, correlations;  // the second is partial, given j's other neighbours
  Vector information;    // for each variable, the share that the intervals hold of its residual
  Vector unexplained;    // that residual's share of its variance
  Eigen::MatrixXf draw;  // the last, less the subjects' means
};

// Runs stochastic EM (Celeux and Diebolt 1985) for the network on a symmetric graph, whose column j
// lists variable j and its neighbours. Each sweep regresses every variable on its neighbours and
// draws its scores again. The first third of the sweeps is not counted. The result depends on the
// seed, and not on the threads.
Sampled sample_scores(const CensoringBounds& cells, const Sparse& graph, int sweeps,
                      std::uint64_t seed, Team& team);

}  // namespace covsel::network
