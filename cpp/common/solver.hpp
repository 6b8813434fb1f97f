// What every solver takes and returns.
#pragma once

#include <cstdio>
#include <initializer_list>
#include <map>
#include <string>
#include <utility>

#include "common/team.hpp"

namespace covsel {

struct Options {
  double tol = 1e-6;
  Index max_iter = 0;
  double memory_limit = kInfinity;  // bytes

  void require_memory(double needed, const std::string& purpose, const std::string& remedy) const {
    if (needed <= memory_limit) return;
    char sizes[96];
    std::snprintf(sizes, sizeof sizes, " needs %.3g GB of memory, and %.3g GB is available. ",
                  needed / 1e9, memory_limit / 1e9);
    throw TooLarge(purpose + sizes + remedy);
  }
};

// The proof that comes with an estimate.
struct Certificate {
  double objective = kInfinity;
  double residual = kInfinity;  // an upper bound on the scale-free KKT residual
  double gap = kInfinity;
  double rounding = 0;  // the share of `residual` that allows for rounding in its computation

  // Returns whether to stop: the tolerance is met, or double precision can do no better.
  bool final(double tol) const { return residual <= std::max(tol, 1.5 * rounding); }

  // Extends it over another term of the objective, in other variables.
  void include(const Certificate& part) {
    objective += part.objective;
    gap += part.gap;
    residual = std::max(residual, part.residual);
    rounding = std::max(rounding, part.rounding);
  }
};

// Named columns with one row per iteration; NaN where an iteration did not measure one.
class History {
 public:
  using Row = std::initializer_list<std::pair<const char*, double>>;
  using Columns = std::map<std::string, std::vector<double>>;

  History() = default;
  explicit History(Columns columns)
      : rows_(columns.empty() ? 0 : length(columns.begin()->second)),
        columns_(std::move(columns)) {}

  void add_row(Row row) {
    ++rows_;
    amend(row);
  }

  // Sets more columns of the last row.
  void amend(Row row) {
    for (const auto& [name, value] : row) column(name).back() = value;
  }

  void append(const History& other, const char* label, double value) {
    const Index offset = rows_;
    rows_ += other.rows_;
    std::fill_n(column(label).begin() + offset, other.rows_, value);
    for (const auto& [name, values] : other.columns_) {
      std::copy(values.begin(), values.end(), column(name).begin() + offset);
    }
  }

  Columns columns() {
    for (const auto& entry : columns_) column(entry.first);
    return columns_;
  }

 private:
  std::vector<double>& column(const std::string& name) {
    std::vector<double>& values = columns_[name];
    values.resize(rows_, std::nan(""));
    return values;
  }

  Index rows_ = 0;
  Columns columns_;
};

struct Result {
  Sparse precision;
  Certificate certificate;
  Index n_iter = 0;
  History history;
  bool converged = false;
};

// Counts and records a solver's iterations, and says when its budget is spent.
class Iterations {
 public:
  Iterations(const Options& options, Team& team) : options_(options), monitor_(team.monitor()) {}

  Index count() const { return count_; }

  // Starts another iteration if the budget allows it.
  bool next() {
    monitor_.poll();
    if (count_ >= options_.max_iter || monitor_.out_of_time() || stalled()) return false;
    ++count_;
    return true;
  }

  // Ends an iteration. `residual` is the solver's own measure of its progress.
  void record(double residual, History::Row extra = {}) {
    history_.add_row({{"iteration", static_cast<double>(count_)},
                      {"seconds", monitor_.seconds()},
                      {"residual", residual}});
    history_.amend(extra);
    monitor_.report(count_, residual);
    if (residual < least_residual_) {
      least_residual_ = residual;
      last_improvement_ = count_;
    }
  }

  // Does the same, for a solver that certifies every iterate.
  void record(const Certificate& certificate, History::Row extra = {}) {
    record(certificate.residual, extra);
    amend(certificate);
  }

  // Adds a certificate to the last iteration's record.
  void amend(const Certificate& certificate) {
    history_.amend({{"objective", certificate.objective}, {"kkt_residual", certificate.residual}});
  }

  Result finish(const Sparse& precision, const Certificate& certificate) {
    return {precision, certificate, count_, std::move(history_),
            certificate.residual <= options_.tol};
  }

 private:
  // Returns whether the residual is down among the rounding errors, and has long since stopped
  // falling.
  bool stalled() const { return least_residual_ < 1e-8 && count_ > 2 * last_improvement_ + 20; }

  const Options& options_;
  Monitor& monitor_;
  Index count_ = 0, last_improvement_ = 0;
  double least_residual_ = kInfinity;
  History history_;
};

// One line of a model's table of solvers.
template <class Solver>
struct Listed {
  const char* name;
  Solver* run;
  double matrices;  // the dense p x p matrices that it holds at once

  void require_memory(Index p, const Options& options, const std::string& remedy) const {
    options.require_memory(matrices * std::pow(p, 2) * sizeof(double),
                           "On " + std::to_string(p) + " variables, " + name, remedy);
  }
};

template <class Table>
const auto& find_solver(const Table& table, const std::string& name) {
  for (const auto& entry : table) {
    if (name == entry.name) return entry;
  }
  throw std::invalid_argument("Unknown solver '" + name + "'.");
}

}  // namespace covsel
