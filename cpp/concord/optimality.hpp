// The optimality test that all CONCORD solvers share.
//
// It keeps each column's last scan. When w_i has since moved by d, no excess in that column has
// risen by more than sqrt(d' S d), so only columns that moved past their slack are scanned again.
#pragma once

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
  double worst = 0;          // the largest residual found
  double unseen = 0;         // bounds the residual of the pairs that were not examined
  double shrink = 1;         // a t <= 1 with t |M_ij| <= Lambda_ij for all of them

  double residual() const { return std::max(worst, unseen); }
};

class Optimality {
 public:
  // With an empty `scanner`, scans run on the team.
  Optimality(const Problem& problem, Team& team, Scanner scanner = {});

  // Makes omega the estimate under test.
  void move_to(const Sparse& omega);

  // Scans the columns whose last scan no longer covers the estimate, and returns how many.
  Index rescan();

  // Examines the suspects, in double precision.
  Absentees examine_absentees() const;

  // The certificate, given what examine_absentees() found.
  Certificate certificate(const Absentees& absentees) const;

 private:
  struct Watch {
    ScannedColumn scanned;
    Indices rows;  // with `values`, the column of omega that was scanned
    std::vector<double> values;
    double drift = 0;  // bounds the rise of any excess since then
    Index cap = 0;
  };

  double measure_drift(Index i, Vector& scratch) const;
  double product(Index row, Index column) const;  // (S omega)[row, column]
  void examine_column(Index i, Indices& is_edge, Absentees& found) const;

  const Problem& problem_;
  Team& team_;
  const Scanner scanner_;
  Sparse omega_;
  Matrix residuals_;  // X omega, when S is not stored
  std::vector<Watch> watches_;
};

// The certificate of any estimate.
Certificate certify(const Problem& problem, const Sparse& omega, Team& team);

// The objective alone; infinite unless the diagonal is positive.
double objective(const Problem& problem, const Sparse& omega, Team& team);

// tr(A (S + ridge I) A) for a symmetric A.
double quadratic_term(const Problem& problem, const Sparse& a, Team& team);

}  // namespace covsel::concord
