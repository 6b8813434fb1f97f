// Block coordinate ascent on the dual, one row and column of W at a time (Friedman, Hastie and
// Tibshirani 2008). The best column j is W b, where b solves a lasso with Gram matrix W.
//
// Columns that are not neighbours do not read each other, so they are solved in parallel batches
// and written back together. The result is that of taking them one after another.
#pragma once

#include "common/team.hpp"
#include "glasso/lasso.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

class ColumnAscent {
 public:
  struct Pace {
    double accuracy;        // of each column's lasso, as a scale-free violation
    double relaxation = 1;  // above 1, entries inside the box move further than the lasso says
    // The least share of a variance that its column leaves unexplained. W's diagonal is raised if
    // need be, which keeps W positive definite even when it is outside the box.
    double floor = 1e-13;
  };

  struct Outcome {
    double change = 0;       // estimates the KKT residual from how far the columns moved
    double motion = 0;       // the sum of squares of all moves
    double least_share = 1;  // the smallest unexplained share of a variance
    bool floored = false;
    bool broke_down = false;  // W is no longer positive definite
  };

  // `w` is positive definite. `guess`, if not null, is an estimate of its inverse.
  ColumnAscent(const Problem& problem, Matrix w, const Sparse* guess, Team& team);

  // Sweeps are bound by memory traffic, which storing W in single precision halves. Arithmetic
  // stays in double precision either way.
  void store_in_single_precision(bool single);
  bool in_single_precision() const { return w_single_.size() > 0; }

  Outcome sweep(const Pace& pace);

  // The estimate implied by the columns' last regressions.
  Sparse precision() const;

  Matrix release_covariance() {
    store_in_single_precision(false);
    return std::move(w_);
  }

 private:
  struct Column {
    Indices rows;  // the nonzero coefficients come first, then candidates
    std::vector<double> b;
    Index n_nonzero = 0;
    double unexplained = 0;  // W_jj - b' W b, which is 1 / Theta_jj
    double last_motion = kInfinity;
    Shuffler shuffler{0};
    Outcome outcome;
  };

  // The numbers of the last batch that a column joined, that accepted it, and that read it.
  struct LastBatch {
    Index joined = 0, accepted = 0, read_by = 0;
  };

  struct Workspace {
    Lasso lasso;
    Vector weights;
    std::vector<double> on_rows;
    std::vector<std::int32_t> outside;
    std::vector<std::pair<double, Index>> violators;
  };

  Indices next_batch(Indices& pending);
  template <class Dense>
  Outcome sweep(Dense& w, const Pace& pace);
  template <class Dense>
  bool regress(const Dense& w, Index j, const double* weights, double tol, Lasso& lasso);
  double admit_violators(Index j, const double* weights, const double* result,
                         Workspace& workspace);
  template <class Dense>
  void solve_column(const Dense& w, Index j, const Pace& pace, double* result,
                    Workspace& workspace);
  Indices reconcile(const Indices& batch, const Pace& pace, Indices& pending);
  template <class Dense>
  void write_back(Dense& w, const Indices& batch, const Indices& accepted);

  const Problem& problem_;
  Team& team_;
  Matrix w_, batch_columns_;
  Eigen::MatrixXf w_single_;  // holds W in place of w_ when it is not empty
  std::vector<Column> columns_;
  std::vector<Workspace> workspaces_;
  Vector precision_diagonal_;  // as of the last sweep
  std::vector<LastBatch> last_batch_;
  Index n_batches_ = 0;
};

}  // namespace covsel::glasso
