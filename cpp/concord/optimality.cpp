#include "concord/optimality.hpp"

#include "common/memory.hpp"

namespace covsel::concord {
namespace {

constexpr double kSlack = 0.1;      // as a share of the weight
constexpr double kNearMiss = 0.98;  // likewise: such a pair often violates a round later
constexpr Index kFewestWanted = 7;  // violators offered to a node, however low its degree

double sparse_dot(const SparseColumn& w, const double* dense) {
  double even = 0, odd = 0;
  Index k = 0;
  for (; k + 1 < w.size; k += 2) {
    even += w.values[k] * dense[w.rows[k]];
    odd += w.values[k + 1] * dense[w.rows[k + 1]];
  }
  return k < w.size ? even + odd + w.values[k] * dense[w.rows[k]] : even + odd;
}

// w' S w
double quadratic_form(const Covariance& s, const SparseColumn& w, Vector& scratch) {
  // Gathering an entry costs about as much as streaming four.
  if (s.stored() && 2 * w.size < s.size()) {
    double sum = 0;
    for (Index k = 0; k < w.size; ++k) {
      const double before = sparse_dot({k, w.rows, w.values}, s.column(w.rows[k]));
      sum += w.values[k] * (2 * before + w.values[k] * s.variance()[w.rows[k]]);
    }
    return sum;
  }
  scratch.resize(s.numbers().rows());
  s.apply(w, scratch.data());
  return s.stored() ? sparse_dot(w, scratch.data()) : scratch.squaredNorm();
}

Sparse select_columns(const Sparse& matrix, const Indices& columns) {
  Sparse selected(matrix.rows(), length(columns));
  selected.reserve(matrix.nonZeros());
  for (Index c = 0; c < length(columns); ++c) {
    selected.startVec(c);
    for (Sparse::InnerIterator it(matrix, columns[c]); it; ++it) {
      selected.insertBack(it.row(), c) = it.value();
    }
  }
  selected.finalize();
  return selected;
}

}  // namespace

Optimality::Optimality(const Problem& problem, Team& team, Scanner scanner)
    : problem_(problem), team_(team), scanner_(std::move(scanner)), watches_(problem.size()) {
  if (!problem.s.stored()) residuals_ = large_matrix(problem.s.numbers().rows(), problem.size());
}

void Optimality::move_to(const Sparse& omega) {
  omega_ = omega;
  team_.for_ranges(problem_.size(), 256, [&](Index begin, Index end, int) {
    Vector scratch;
    for (Index i = begin; i < end; ++i) {
      if (!problem_.s.stored()) problem_.s.apply(column_of(omega_, i), &residuals_(0, i));
      watches_[i].drift = measure_drift(i, scratch);
    }
  });
}

// sqrt(d' S d) from the data; with S stored, the cheaper bound sum |d_k| sqrt(S_kk).
double Optimality::measure_drift(Index i, Vector& scratch) const {
  const Watch& watch = watches_[i];
  const Covariance& s = problem_.s;
  const SparseColumn then{length(watch.rows), watch.rows.data(), watch.values.data()};
  if (!s.stored()) {
    scratch.resize(residuals_.rows());
    s.apply(then, scratch.data());
    return (scratch - residuals_.col(i)).norm();
  }
  const SparseColumn now = column_of(omega_, i);
  double drift = 0;
  for (Index a = 0, b = 0; a < now.size || b < then.size;) {
    const Index row = std::min(a < now.size ? now.rows[a] : s.size(),  //
                               b < then.size ? then.rows[b] : s.size());
    double change = 0;
    if (a < now.size && now.rows[a] == row) change += now.values[a++];
    if (b < then.size && then.rows[b] == row) change -= then.values[b++];
    drift += std::abs(change) * s.deviation()[row];
  }
  return drift;
}

Index Optimality::rescan() {
  const Penalty& penalty = problem_.penalty;
  ScanRequest request;
  request.slack = penalty.usual() < kInfinity
                      ? kSlack * penalty.usual() / problem_.s.deviation().maxCoeff()
                      : 0;
  for (Index i = 0; i < problem_.size(); ++i) {
    Watch& watch = watches_[i];
    if (watch.scanned.ceiling + watch.drift <= 0) continue;
    // A list that was cut short gets longer each time, so every suspect is seen in the end.
    const bool was_cut = watch.scanned.ceiling > -request.slack;
    watch.cap = std::min(std::max(was_cut ? 2 * watch.cap : watch.cap,  //
                                  (problem_.s.stored() ? 20 : 64) + 5 * column_of(omega_, i).size),
                         problem_.size());
    request.nodes.push_back(i);
    request.caps.push_back(watch.cap);
  }
  if (request.nodes.empty()) return 0;
  request.columns = select_columns(omega_, request.nodes);

  std::vector<ScannedColumn> scanned =
      scanner_ ? scanner_(request) : scan(problem_.s, penalty, request, team_);
  team_.for_indices(length(scanned), 512, [&](Index c) {
    Watch& watch = watches_[request.nodes[c]];
    const SparseColumn w = column_of(request.columns, c);
    watch.scanned = std::move(scanned[c]);
    watch.rows.assign(w.rows, w.rows + w.size);
    watch.values.assign(w.values, w.values + w.size);
    watch.drift = 0;
  });
  return length(scanned);
}

double Optimality::product(Index row, Index column) const {
  const Covariance& s = problem_.s;
  return s.stored() ? sparse_dot(column_of(omega_, column), s.column(row))
                    : s.entry_of_applied(row, &residuals_(0, column));
}

void Optimality::examine_column(Index i, Indices& is_edge, Absentees& found) const {
  const Watch& watch = watches_[i];
  const SparseColumn w = column_of(omega_, i);
  for (Index k = 0; k < w.size; ++k) is_edge[w.rows[k]] = i;
  std::vector<std::pair<double, Index>> violators;
  violators.reserve(watch.scanned.suspects.size());
  for (const auto [j, excess] : watch.scanned.suspects) {
    const double bound = (excess + watch.drift) * problem_.s.deviation()[j];
    if (bound <= 0 || is_edge[j] == i) continue;
    const double weight = problem_.penalty(j, i), other_side = product(i, j);
    const double at_most = (weight + bound + std::abs(other_side)) / 2, near = kNearMiss * weight;
    if (at_most <= near) continue;
    const double size = std::abs(product(j, i) + other_side) / 2;
    if (size <= near) continue;
    const double residual = 2 * (size - weight) / (problem_.scale[i] + problem_.scale[j]);
    violators.emplace_back(residual, j);
    if (size <= weight) continue;
    found.worst = std::max(found.worst, residual);
    found.shrink = std::min(found.shrink, weight / size);
  }
  // Small problems take many at once, since each round has its fixed costs.
  const Index n_wanted =
      std::min(length(violators), std::max<Index>({kFewestWanted, 400 / problem_.size(), w.size}));
  std::nth_element(violators.begin(), violators.begin() + n_wanted, violators.end(),
                   std::greater<>());
  for (Index k = 0; k < n_wanted; ++k) found.wanted.push_back({i, violators[k].second});
  found.unseen = std::max(found.unseen, watch.scanned.ceiling + watch.drift);
}

Absentees Optimality::examine_absentees() const {
  constexpr Index kGrain = 32;
  std::vector<Absentees> parts((problem_.size() + kGrain - 1) / kGrain);
  std::vector<Indices> marks(team_.size(), Indices(problem_.size(), -1));
  team_.for_ranges(problem_.size(), kGrain, [&](Index begin, Index end, int thread) {
    for (Index i = begin; i < end; ++i) examine_column(i, marks[thread], parts[begin / kGrain]);
  });
  Absentees all;
  for (const Absentees& part : parts) {
    all.wanted.insert(all.wanted.end(), part.wanted.begin(), part.wanted.end());
    all.worst = std::max(all.worst, part.worst);
    all.unseen = std::max(all.unseen, part.unseen);
    all.shrink = std::min(all.shrink, part.shrink);
  }
  if (all.unseen > 0) {
    // Pairs that were not examined have |M_ij| <= Lambda_ij + unseen * sqrt(max S_jj).
    const double overshoot = all.unseen * problem_.s.deviation().maxCoeff();
    const double weight = problem_.penalty.usual();
    all.shrink = std::min(all.shrink, weight / (weight + overshoot));
  }
  return all;
}

// The dual point is t X omega (Oh et al. 2014, appendix A.5.1), which is feasible when
// t |M_ij| <= Lambda_ij. With q = tr(omega M) its value is p - t^2 q / 2 + sum log(t M_ii).
Certificate Optimality::certificate(const Absentees& absentees) const {
  enum { kResidual, kShrink, kQuadratic, kCost, kDiagonal, kSize, kTerms };
  const Index p = problem_.size();
  Matrix terms(Index{kTerms}, p);
  team_.for_indices(p, 64, [&](Index i) {
    auto term = terms.col(i);
    term.setZero();
    term[kShrink] = 1;
    for (Sparse::InnerIterator it(omega_, i); it; ++it) {
      const Index j = it.row();
      const double value = it.value();
      term[kSize] += std::abs(value) * problem_.scale[j];
      if (j < i) continue;
      const double m = (product(i, j) + product(j, i)) / 2 + problem_.ridge * value;
      const double weight = problem_.penalty(j, i), gradient = i == j ? m - 1 / value : m;
      term[kResidual] = std::max(term[kResidual], problem_.residual(i, j, gradient, value, weight));
      term[kQuadratic] += (i == j ? 1 : 2) * value * m;
      if (i == j) {
        term[kDiagonal] = m;
      } else {
        term[kCost] += 2 * weight * std::abs(value);
        if (std::abs(m) > weight) term[kShrink] = std::min(term[kShrink], weight / std::abs(m));
      }
    }
  });

  Certificate certificate;
  const double q = terms.row(kQuadratic).sum(), n_variables = static_cast<double>(p);
  const double log_diagonal = Vector(omega_.diagonal()).array().log().sum();
  certificate.objective = -log_diagonal + q / 2 + terms.row(kCost).sum();
  if (!std::isfinite(certificate.objective)) return {};
  certificate.rounding = 32 * kEpsilon * terms.row(kSize).maxCoeff();
  certificate.residual =
      std::max(terms.row(kResidual).maxCoeff(), absentees.residual()) + certificate.rounding;
  const double t =
      std::min({absentees.shrink, terms.row(kShrink).minCoeff(), std::sqrt(n_variables / q)});
  if (t > 0 && terms.row(kDiagonal).minCoeff() > 0) {
    const double dual =
        n_variables - t * t * q / 2 + (t * terms.row(kDiagonal).array()).log().sum();
    certificate.gap = std::max(certificate.objective - dual, 0.0);
  }
  return certificate;
}

Certificate certify(const Problem& problem, const Sparse& omega, Team& team) {
  Optimality optimality(problem, team);
  optimality.move_to(omega);
  Absentees absentees;
  do {
    optimality.rescan();
    absentees = optimality.examine_absentees();
  } while (absentees.unseen > absentees.worst);
  return optimality.certificate(absentees);
}

double quadratic_term(const Problem& problem, const Sparse& a, Team& team) {
  Vector terms(problem.size());
  team.for_ranges(problem.size(), 32, [&](Index begin, Index end, int) {
    Vector scratch;
    for (Index i = begin; i < end; ++i)
      terms[i] = quadratic_form(problem.s, column_of(a, i), scratch);
  });
  return terms.sum() + problem.ridge * a.squaredNorm();
}

double objective(const Problem& problem, const Sparse& omega, Team& team) {
  const Vector diagonal = omega.diagonal();
  if (!(diagonal.array() > 0).all()) return kInfinity;
  return -diagonal.array().log().sum() + quadratic_term(problem, omega, team) / 2 +
         problem.penalty.cost(omega);
}

}  // namespace covsel::concord
