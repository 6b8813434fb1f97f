// Sweeps over the columns of W (ascent.hpp), each regressed on a few rows of its own.
//
// Columns that are not neighbours do not read each other, so they are solved in parallel batches
// and written back together. The result is that of taking them one after another.
//
// Sweeps are bound by memory traffic. So a large W is held in single precision until that would
// show, and is rearranged to put each batch's rows side by side. Arithmetic is in double precision.
#pragma once

#include "common/team.hpp"
#include "glasso/ascent.hpp"
#include "glasso/lasso.hpp"
#include "glasso/problem.hpp"

namespace covsel::glasso {

class ColumnAscent {
 public:
  // Starts the ascent from `w`. `w` is positive definite. `guess`, if not null, is an estimate of
  // its inverse.
  ColumnAscent(const Problem& problem, Matrix w, const Sparse* guess, Team& team,
               bool single_precision = false);

  Outcome sweep(const Pace& pace);

  // Returns the estimate implied by the columns' last regressions.
  Sparse precision() const;

  Matrix release_covariance() {
    leave_single_precision();
    return std::move(double_.w);
  }
  void adopt_covariance(Matrix w) { double_.w = std::move(w); }  // once it has been released

 private:
  // Here and below, rows and columns are positions in W.
  template <class Dense>
  struct Storage {
    Dense w, batch;  // and the new columns that wait to be written back
    Dense s;         // empty in double precision, where the problem's own serves
  };

  struct Column {
    Index variable = 0;
    Indices rows;                   // the nonzero coefficients come first, then candidates
    std::vector<double> b, target;  // and S on those rows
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
    Vector weights, result;
    std::vector<double> on_rows;
    std::vector<std::int32_t> outside;
    std::vector<std::pair<double, Index>> violators;
  };

  bool in_single_precision() const { return single_.w.size() > 0; }
  void leave_single_precision();
  void rearrange(const Indices& order);
  void relabel(const Indices& order);
  const double* centre(const Storage<Matrix>&, Index j) const { return problem_.s.col(j).data(); }
  const float* centre(const Storage<Eigen::MatrixXf>& in, Index j) const { return &in.s(0, j); }

  Indices next_batch(Indices& pending);
  template <class Dense>
  Outcome sweep(Storage<Dense>& in, const Pace& pace);
  template <class Dense>
  bool regress(const Dense& w, Index j, const double* weights, double tol, Lasso& lasso);
  double admit_violators(Index j, const double* weights, Index n_outside, Workspace& workspace);
  template <class Dense>
  void solve_column(Storage<Dense>& in, Index j, Index slot, const Pace& pace,
                    Workspace& workspace);
  template <class Dense>
  Indices reconcile(Storage<Dense>& in, const Indices& batch, const Pace& pace, Indices& pending);
  template <class Dense>
  void write_back(Storage<Dense>& in, const Indices& batch, const Indices& accepted);

  const Problem& problem_;
  Team& team_;
  Storage<Matrix> double_;
  Storage<Eigen::MatrixXf> single_;
  std::vector<Column> columns_;
  std::vector<Workspace> workspaces_;
  Vector inverse_scale_, precision_diagonal_;  // the latter as of the last sweep
  std::vector<LastBatch> last_batch_;
  Index n_batches_ = 0;
  Indices visited_;          // the columns, as the last sweep accepted them
  double wasted_lines_ = 0;  // that each column of W has had written since it was last rearranged
  Outcome last_{kInfinity, kInfinity};
  double earlier_motion_ = kInfinity;
};

}  // namespace covsel::glasso
