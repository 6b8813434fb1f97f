// The optimality test that all CONCORD solvers share.
//
// It keeps each column's last scan. When w_i has since moved by d, no entry of S w_i has changed by
// more than sqrt(d' S d) deviations. So a suspect is computed again only when that could have taken
// it past its weight, and a column is scanned again only when that holds for the rows not listed.
// The bounds do not depend on alpha, so the fits of a path share their scans.
#pragma once

#include "common/neighbourhood.hpp"
#include "common/solver.hpp"
#include "concord/problem.hpp"
#include "concord/scan.hpp"

namespace covsel::concord {

struct Pair {
  Index i, j;
};

// What the pairs that are zero in omega say about its optimality.
struct Absentees {
  std::vector<Pair> wanted;  // each node's worst violators and near misses, some twice
  Index n_passed_over = 0;   // the violators that were found and are not among those
  double worst = 0;          // the largest residual found
  double unseen = 0;         // bounds the residual of the pairs that were not examined
  double shrink = 1;         // a t <= 1 with t |M_ij| <= Lambda_ij for all of them

  double residual() const { return std::max(worst, unseen); }
};

// What is known of one column of S omega.
struct Watch {
  struct Entry {
    std::int32_t row;
    float base;  // base + travelled bounds the entry's size, in deviations of its row
  };

  std::vector<Entry> listed;   // the suspects of the last scan
  double ceiling = kInfinity;  // and its ceiling
  Indices rows;                // with `values`, the column of omega that was scanned
  std::vector<double> values;
  double alpha = 0;           // the usual weight at the time
  double travelled = 0;       // the sum of the column's moves since then
  double unseen = kInfinity;  // bounds the present excess of every row not listed
  Index cap = 0;
};

// What one fit leaves for the next, on the same covariance and zeros.
struct Memo {
  Sparse omega;
  Matrix residuals;  // X omega, when S is not stored
  RoundedColumns rounded_residuals;
  std::vector<Watch> watches;
  double alpha = 0;
  Neighbourhoods neighbourhoods;
  Sparse start;                // where the last fit began
  double weights[2] = {0, 0};  // the usual weights of the fit before it, and of that fit
};

class Optimality {
 public:
  // Prepares to check a problem's estimates. With an empty `scanner`, scans run on the team. `memo`
  // may be null.
  Optimality(const Problem& problem, Team& team, Scanner scanner = {}, Memo* memo = nullptr);

  bool has_scans() const { return watches_[0].unseen < kInfinity; }

  // Makes omega the estimate under test.
  void move_to(const Sparse& omega);

  // Scans the columns whose last scan no longer covers the estimate, and returns how many.
  Index rescan();

  // Examines the suspects. Those that bear on the certificate are computed in double precision.
  Absentees examine_absentees();

  // Returns the largest |M_ij| among the pairs that are zero; NaN if the scans cannot tell. The
  // penalty is uniform.
  double largest_gradient() const;

  // Returns the certificate, given what examine_absentees() found.
  Certificate certificate(const Absentees& absentees) const;

 private:
  double largest_rise(double fall_in_alpha) const;
  double measure_unseen(Index i, Vector& scratch) const;
  double product(Index row, Index column) const;  // (S omega)[row, column]
  Estimate rough_product(Index row, Index column) const;
  void examine_column(Index i, Indices& is_edge, Absentees& found);

  const Problem& problem_;
  Team& team_;
  const Scanner scanner_;
  const double least_deviation_, greatest_deviation_;
  const bool on_a_path_;
  Memo own_;
  Sparse& omega_;
  Matrix& residuals_;
  RoundedColumns& rounded_residuals_;
  const RoundedColumns* const rounded_data_;  // null if S is stored
  std::vector<Watch>& watches_;
};

// Returns the certificate of any estimate.
Certificate certify(const Problem& problem, const Sparse& omega, Team& team);

// Returns the objective alone; infinite unless the diagonal is positive.
double objective(const Problem& problem, const Sparse& omega, Team& team);

// Returns tr(A (S + ridge I) A) for a symmetric A.
double quadratic_term(const Problem& problem, const Sparse& a, Team& team);

}  // namespace covsel::concord
