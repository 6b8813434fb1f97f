#include "concord/optimality.hpp"

#include "common/memory.hpp"

namespace covsel::concord {
namespace {

constexpr double kSlack = 0.1;      // as a share of the weight
constexpr double kNearMiss = 0.98;  // likewise: such a pair often violates a round later
constexpr Index kFewestWanted = 7;  // violators offered to a node, however low its degree
constexpr Index kLongList = 128;    // suspects of a column, on a path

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

bool same(const SparseColumn& a, const SparseColumn& b) {
  return std::equal(a.rows, a.rows + a.size, b.rows, b.rows + b.size) &&
         std::equal(a.values, a.values + a.size, b.values);
}

// sum |d_k| sqrt(S_kk), which bounds sqrt(d' S d), for the difference d of two columns.
double distance_bound(const Covariance& s, const SparseColumn& now, const SparseColumn& then) {
  double distance = 0;
  for (Index a = 0, b = 0; a < now.size || b < then.size;) {
    const Index row = std::min(a < now.size ? now.rows[a] : s.size(),  //
                               b < then.size ? then.rows[b] : s.size());
    double change = 0;
    if (a < now.size && now.rows[a] == row) change += now.values[a++];
    if (b < then.size && then.rows[b] == row) change -= then.values[b++];
    distance += std::abs(change) * s.deviation()[row];
  }
  return distance;
}

double largest(const Estimate& estimate) { return std::abs(estimate.value) + estimate.error; }

// A float that is no smaller than x, whose own error is a few roundings of `size`.
float rounded_up(double x, double size) { return static_cast<float>(x + 3e-7 * size); }

}  // namespace

Optimality::Optimality(const Problem& problem, Team& team, Scanner scanner, Memo* memo)
    : problem_(problem),
      team_(team),
      scanner_(std::move(scanner)),
      least_deviation_(problem.s.deviation().minCoeff()),
      greatest_deviation_(problem.s.deviation().maxCoeff()),
      // With S stored, a scan costs less than keeping long lists does.
      on_a_path_(memo && !problem.s.stored() && !problem.penalty.is_full() &&
                 problem.penalty.usual() > 0 && problem.penalty.usual() < kInfinity),
      omega_((on_a_path_ ? *memo : own_).omega),
      residuals_((on_a_path_ ? *memo : own_).residuals),
      rounded_residuals_((on_a_path_ ? *memo : own_).rounded_residuals),
      rounded_data_(problem.s.stored() ? nullptr : &problem.s.rounded(team).columns),
      watches_((on_a_path_ ? *memo : own_).watches) {
  const Index p = problem.size();
  if (watches_.empty()) {
    omega_.resize(p, p);
    watches_.resize(p);
    if (!problem.s.stored()) {
      residuals_ = large_matrix(problem.s.numbers().rows(), p);
      rounded_residuals_ = RoundedColumns(residuals_.rows(), p);
    }
  }
  if (!on_a_path_) return;
  const double alpha = problem.penalty.usual();
  const double rise = largest_rise(std::exchange(memo->alpha, alpha) - alpha);
  for (Watch& watch : watches_) watch.unseen += rise;
}

double Optimality::largest_rise(double fall_in_alpha) const {
  return fall_in_alpha / (fall_in_alpha > 0 ? least_deviation_ : greatest_deviation_);
}

void Optimality::move_to(const Sparse& omega) {
  const Covariance& s = problem_.s;
  team_.for_ranges(problem_.size(), 256, [&](Index begin, Index end, int) {
    Vector residual(residuals_.rows());
    for (Index i = begin; i < end; ++i) {
      const SparseColumn now = column_of(omega, i), then = column_of(omega_, i);
      if (then.size > 0 && same(now, then)) continue;
      double distance = 0;
      if (s.stored()) {
        distance = distance_bound(s, now, then);
      } else {
        s.apply(now, residual.data());
        if (then.size > 0) distance = (residual - residuals_.col(i)).norm();
        residuals_.col(i) = residual;
        rounded_residuals_.set(i, residual.data());
      }
      watches_[i].travelled += distance;
      watches_[i].unseen += distance;
    }
  });
  omega_ = omega;
}

// The bound by the straight line from the scanned column, which is shorter than the way travelled.
// From the data, the part of the residual that lies along the scanned one only scales that scan.
double Optimality::measure_unseen(Index i, Vector& scratch) const {
  const Watch& watch = watches_[i];
  const Covariance& s = problem_.s;
  const SparseColumn then{length(watch.rows), watch.rows.data(), watch.values.data()};
  if (s.stored()) return watch.ceiling + distance_bound(s, column_of(omega_, i), then);
  scratch.resize(residuals_.rows());
  s.apply(then, scratch.data());
  const double along =
      on_a_path_ ? std::max(scratch.dot(residuals_.col(i)) / scratch.squaredNorm(), 0.0) : 1;
  const double rise = on_a_path_ ? largest_rise(along * watch.alpha - problem_.penalty.usual()) : 0;
  return along * watch.ceiling + rise + (residuals_.col(i) - along * scratch).norm();
}

Index Optimality::rescan() {
  const Covariance& s = problem_.s;
  const Penalty& penalty = problem_.penalty;
  const Index p = problem_.size();
  team_.for_ranges(p, 256, [&](Index begin, Index end, int) {
    Vector scratch;
    for (Index i = begin; i < end; ++i) {
      Watch& watch = watches_[i];
      if (watch.unseen > 0 && !watch.rows.empty()) watch.unseen = measure_unseen(i, scratch);
    }
  });

  ScanRequest request;
  const double limit = penalty.usual() < kInfinity ? penalty.usual() / greatest_deviation_ : 0;
  request.slack = kSlack * limit;
  if (on_a_path_) {  // list all that stands above chance, which then serves for many alphas
    const double rarity = std::max(static_cast<double>(p) / (3 * kLongList), 1.0);
    const double chance = std::sqrt(2 * std::log(rarity) / static_cast<double>(s.numbers().rows()));
    request.slack = std::max(request.slack, limit - chance);
  }
  for (Index i = 0; i < p; ++i) {
    Watch& watch = watches_[i];
    if (watch.unseen <= 0) continue;
    // A list that was cut short gets longer each time, so every suspect is seen in the end.
    const bool was_cut =
        watch.ceiling > -kSlack * std::min(limit, watch.alpha / greatest_deviation_);
    const Index least = (s.stored()   ? 20
                         : on_a_path_ ? kLongList
                                      : 64) +
                        5 * column_of(omega_, i).size;
    watch.cap = std::min(std::max(was_cut ? 2 * watch.cap : watch.cap, least), p);
    request.nodes.push_back(i);
    request.caps.push_back(watch.cap);
  }
  if (request.nodes.empty()) return 0;
  request.columns = select_columns(omega_, request.nodes);

  std::vector<ScannedColumn> scanned =
      scanner_ ? scanner_(request) : scan(s, penalty, request, team_);
  team_.for_indices(length(scanned), 512, [&](Index c) {
    const Index i = request.nodes[c];
    Watch& watch = watches_[i];
    const SparseColumn w = column_of(request.columns, c);
    const std::vector<Suspect> suspects = std::move(scanned[c].suspects);
    watch.listed.clear();
    watch.listed.reserve(suspects.size());
    for (const auto [j, excess] : suspects) {
      const double weight = penalty(j, i) / s.deviation()[j];
      watch.listed.push_back({j, rounded_up(excess + weight, std::abs(excess) + weight)});
    }
    watch.ceiling = scanned[c].ceiling;
    watch.rows.assign(w.rows, w.rows + w.size);
    watch.values.assign(w.values, w.values + w.size);
    watch.alpha = penalty.usual();
    watch.travelled = 0;
    watch.unseen = watch.ceiling;
  });
  return length(scanned);
}

double Optimality::product(Index row, Index column) const {
  const Covariance& s = problem_.s;
  return s.stored() ? sparse_dot(column_of(omega_, column), s.column(row))
                    : s.entry_of_applied(row, &residuals_(0, column));
}

Estimate Optimality::rough_product(Index row, Index column) const {
  return rounded_data_ ? rounded_data_->product(row, rounded_residuals_, column)
                       : Estimate{product(row, column), 0};
}

void Optimality::examine_column(Index i, Indices& is_edge, Absentees& found) {
  Watch& watch = watches_[i];
  const Penalty& penalty = problem_.penalty;
  const SparseColumn w = column_of(omega_, i);
  for (Index k = 0; k < w.size; ++k) is_edge[w.rows[k]] = i;
  const double least_limit = penalty.is_uniform() ? penalty.usual() / greatest_deviation_ : 0;
  std::vector<std::pair<double, Index>> violators;
  const auto measure = [&](Watch::Entry& suspect) {
    const Estimate entry = rough_product(suspect.row, i);
    const double size = largest(entry) / problem_.s.deviation()[suspect.row];
    suspect.base = rounded_up(size - watch.travelled, size + watch.travelled);
    return entry;
  };
  for (Watch::Entry& suspect : watch.listed) {
    const Index j = suspect.row;
    const double level = suspect.base + watch.travelled;
    if (level <= least_limit || is_edge[j] == i) continue;
    const double deviation = problem_.s.deviation()[j], weight = penalty(j, i);
    const double bound = level * deviation, near = kNearMiss * weight;
    if (bound <= weight) continue;
    // M_ij needs both sides. Start with the one that is likelier to settle it.
    Estimate own_side, other_side;
    if (bound - weight > watch.travelled * deviation) {
      other_side = rough_product(i, j);
      if ((bound + largest(other_side)) / 2 <= near) continue;
      own_side = measure(suspect);
    } else {
      own_side = measure(suspect);
      if (largest(own_side) <= weight) continue;
      other_side = rough_product(i, j);
    }
    double size = std::abs(own_side.value + other_side.value) / 2;
    double error = (own_side.error + other_side.error) / 2;
    const auto refine = [&] {
      if (std::exchange(error, 0) > 0) size = std::abs(product(j, i) + product(i, j)) / 2;
    };
    if (std::abs(size - weight) <= error) refine();
    if (size <= near) continue;
    const double unit = 2 / (problem_.scale[i] + problem_.scale[j]);
    violators.emplace_back((size - weight) * unit, j);
    if (size <= weight) continue;
    if ((size + error - weight) * unit > found.worst || weight < found.shrink * (size + error)) {
      refine();
      found.worst = std::max(found.worst, (size - weight) * unit);
      found.shrink = std::min(found.shrink, weight / size);
    }
  }
  // Small problems take many at once, since each round has its fixed costs.
  const Index n_wanted =
      std::min(length(violators), std::max<Index>({kFewestWanted, 400 / problem_.size(), w.size}));
  std::nth_element(violators.begin(), violators.begin() + n_wanted, violators.end(),
                   std::greater<>());
  for (Index k = 0; k < n_wanted; ++k) found.wanted.push_back({i, violators[k].second});
  found.n_passed_over += std::count_if(violators.begin() + n_wanted, violators.end(),
                                       [](const auto& violator) { return violator.first > 0; });
  found.unseen = std::max(found.unseen, watch.unseen);
}

Absentees Optimality::examine_absentees() {
  constexpr Index kGrain = 32;
  std::vector<Absentees> parts((problem_.size() + kGrain - 1) / kGrain);
  std::vector<Indices> marks(team_.size(), Indices(problem_.size(), -1));
  team_.for_ranges(problem_.size(), kGrain, [&](Index begin, Index end, int thread) {
    for (Index i = begin; i < end; ++i) examine_column(i, marks[thread], parts[begin / kGrain]);
  });
  Absentees all;
  for (const Absentees& part : parts) {
    all.wanted.insert(all.wanted.end(), part.wanted.begin(), part.wanted.end());
    all.n_passed_over += part.n_passed_over;
    all.worst = std::max(all.worst, part.worst);
    all.unseen = std::max(all.unseen, part.unseen);
    all.shrink = std::min(all.shrink, part.shrink);
  }
  if (all.unseen > 0) {
    // Pairs that were not examined have |M_ij| <= Lambda_ij + unseen * sqrt(max S_jj).
    const double overshoot = all.unseen * greatest_deviation_;
    const double weight = problem_.penalty.usual();
    all.shrink = std::min(all.shrink, weight / (weight + overshoot));
  }
  return all;
}

double Optimality::largest_gradient() const {
  double largest = 0, unlisted = 0;
  for (Index i = 0; i < problem_.size(); ++i) {
    const Watch& watch = watches_[i];
    const double deviation = watch.unseen < 0 ? least_deviation_ : greatest_deviation_;
    unlisted = std::max(unlisted, problem_.penalty.usual() + watch.unseen * deviation);
    for (const auto [j, base] : watch.listed) {
      if ((base + watch.travelled) * problem_.s.deviation()[j] <= largest) continue;
      largest = std::max(largest, std::abs(product(i, j) + product(j, i)) / 2);
    }
  }
  return unlisted <= largest ? largest : std::nan("");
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
