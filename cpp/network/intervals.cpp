#include "network/intervals.hpp"

#include <Eigen/Cholesky>

#include "common/kernels.hpp"
#include "network/truncated_normal.hpp"

namespace covsel::network {
namespace {

using Floats = Eigen::VectorXf;

constexpr int kMostSteps = 30;
constexpr float kSettled = 3e-3f;         // the root mean square change of a fit, in deviations
constexpr float kLeastDeviation = 0.02f;  // of scores whose own is 1
constexpr float kMostNoise = 0.6f;        // likewise; with more, little would fix the scores
constexpr double kJitter = 1e-5;          // covers single precision, and collinear neighbours

const TruncatedNormal& normal() {
  static const TruncatedNormal tables;
  return tables;
}

// SplitMix64 (Steele, Lea and Flood 2014). Every update has a stream of its own.
class Uniforms {
 public:
  Uniforms(std::uint64_t seed, std::uint64_t stream) : state_(mixed(seed + mixed(stream))) {}

  float next() {
    return (static_cast<float>(mixed(state_ += 0x9e3779b97f4a7c15) >> 41) + 0.5f) * 0x1p-23f;
  }

 private:
  static std::uint64_t mixed(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

class Subjects {
 public:
  explicit Subjects(const Indices& of_samples)
      : of_(of_samples), sizes_(Floats::Zero(*std::max_element(of_.begin(), of_.end()) + 1)) {
    for (const Index subject : of_) ++sizes_[subject];
  }

  const Floats& sizes() const { return sizes_; }

  Floats means(const Floats& values) const {
    if (sizes_.size() == 1) return Floats::Constant(1, values.mean());
    Floats sums = Floats::Zero(sizes_.size());
    for (Index i = 0; i < values.size(); ++i) sums[of_[i]] += values[i];
    return sums.cwiseQuotient(sizes_);
  }

  Floats spread(const Floats& means) const {
    return sizes_.size() == 1 ? Floats(Floats::Constant(length(of_), means[0])) : means(of_);
  }

 private:
  const Indices& of_;
  Floats sizes_;
};

// The samples in which variable j is not exact.
std::vector<std::int32_t> open_cells(const Intervals& cells, Index j) {
  std::vector<std::int32_t> open(cells.low.rows());
  size_t count = 0;
  for (Index i = 0; i < cells.low.rows(); ++i) {
    open[count] = static_cast<std::int32_t>(i);
    count += cells.low(i, j) < cells.high(i, j);
  }
  open.resize(count);
  return open;
}

// Sets the open cells to their means under this fit, and returns the sum of their variances.
float fill_with_means(const Intervals& cells, Index j, const std::vector<std::int32_t>& open,
                      const Floats& fit, float deviation, Floats& scores) {
  const TruncatedNormal& tables = normal();
  float variances = 0;
  for (const Index i : open) {
    const auto [mean, variance] = tables.moments((cells.low(i, j) - fit[i]) / deviation,
                                                 (cells.high(i, j) - fit[i]) / deviation);
    scores[i] = fit[i] + deviation * mean;
    variances += variance;
  }
  return variances * deviation * deviation;
}

// No two variables of one colour are linked, so they can be drawn at the same time.
std::vector<Indices> colours_of(const Sparse& graph) {
  std::vector<Indices> members;
  Indices colour(graph.cols()), barred_by;
  for (Index j = 0; j < graph.cols(); ++j) {
    for (Sparse::InnerIterator it(graph, j); it && it.row() < j; ++it)
      barred_by[colour[it.row()]] = j;
    colour[j] = std::find_if(barred_by.begin(), barred_by.end(), [&](Index k) { return k != j; }) -
                barred_by.begin();
    if (colour[j] == length(members)) {
      members.emplace_back();
      barred_by.push_back(-1);
    }
    members[colour[j]].push_back(j);
  }
  return members;
}

class Sampler {
 public:
  Sampler(const Intervals& cells, const Sparse& graph, int sweeps, std::uint64_t seed, Team& team)
      : cells_(cells),
        graph_(graph),
        subjects_(cells.subjects),
        n_(cells.low.rows()),
        first_counted_(sweeps / 3),
        second_half_((first_counted_ + sweeps) / 2),
        sweeps_(sweeps),
        seed_(seed),
        scores_(n_, graph.cols()),
        early_residuals_(Eigen::MatrixXf::Zero(n_, graph.cols())),
        means_(subjects_.sizes().size(), graph.cols()),
        agreement_(Vector::Zero(graph.cols())),
        grams_(graph.cols()),
        varies_(graph.cols()) {
    team.for_indices(graph.cols(), 64, [&](Index j) {
      Floats scores = cells.low.col(j);
      const std::vector<std::int32_t> open = open_cells(cells, j);
      varies_[j] = !open.empty() || is_noisy(j);
      fill_with_means(cells, j, open, Floats::Zero(n_), 1, scores);
      store(j, scores);
      grams_[j].setZero(column_of(graph, j).size, column_of(graph, j).size);
    });
  }

  void update(Index j, int sweep) {
    const SparseColumn family = column_of(graph_, j);
    // A family in which nothing is drawn is the same in every sweep, so one counts for all.
    const bool is_fixed =
        std::none_of(family.rows, family.rows + family.size, [&](Index k) { return varies_[k]; });
    if (is_fixed ? sweep != first_counted_ : !varies_[j] && sweep < first_counted_) return;
    const Matrix gram = gram_of(family);
    const Index own = slot_of(j);
    const Vector weights = gram.ldlt().solve(Vector::Unit(family.size, own));
    const float deviation =
        std::max(static_cast<float>(1 / std::sqrt(weights[own] * freedom_of(j))), kLeastDeviation);

    Floats fit = Floats::Zero(n_);
    for (Index a = 0; a < family.size; ++a) {
      const float coefficient = static_cast<float>(-weights[a] / weights[own]);
      if (a != own) kernels.axpy_float(n_, coefficient, &scores_(0, family.rows[a]), fit.data());
    }
    if (is_fixed) {
      grams_[j] = gram;
      agreement_[j] = n_products() * ((scores_.col(j) - fit) / deviation).squaredNorm();
      return;
    }
    if (sweep >= first_counted_) count(j, sweep, gram, (scores_.col(j) - fit) / deviation);
    if (varies_[j]) draw(j, sweep, open_cells(cells_, j), is_noisy(j), fit, deviation);
  }

  Sampled result(Team& team) && {
    const Vector by_entry = Vector::Zero(graph_.nonZeros());
    const Vector by_variable = Vector::Zero(graph_.cols());
    Sampled result{by_entry, by_entry, by_variable, by_variable, {}};
    team.for_indices(graph_.cols(), 64, [&](Index j) {
      const Index size = grams_[j].rows(), own = slot_of(j), first = graph_.outerIndexPtr()[j];
      const Matrix k = grams_[j].ldlt().solve(Matrix::Identity(size, size));
      result.coefficients.segment(first, size) = -k.col(own) / k(own, own);
      result.correlations.segment(first, size) =
          -k.col(own).array() / (k.diagonal().array() * k(own, own)).sqrt();
      result.information[j] = agreement_[j] / n_products() / freedom_of(j);
      result.unexplained[j] = 1 / (k(own, own) * grams_[j](own, own));
    });
    result.draw = std::move(scores_);
    return result;
  }

 private:
  bool is_noisy(Index j) const {
    return cells_.noise.size() > 0 && cells_.noise.col(j).maxCoeff() > 0;
  }
  double n_products() const { return (second_half_ - first_counted_) * (sweeps_ - second_half_); }

  Index slot_of(Index j) const {
    const SparseColumn family = column_of(graph_, j);
    return std::lower_bound(family.rows, family.rows + family.size, j) - family.rows;
  }

  double freedom_of(Index j) const {
    return std::max(cells_.freedom + 1 - static_cast<double>(column_of(graph_, j).size), 1.0);
  }

  Matrix gram_of(const SparseColumn& family) const {
    Matrix gram = Matrix::Zero(family.size, family.size);
    for (Index b = 0; b < family.size; ++b) {
      for (Index a = b; a < family.size; ++a) {
        gram(a, b) =
            kernels.dot_float(n_, &scores_(0, family.rows[a]), &scores_(0, family.rows[b]));
      }
      gram(b, b) += kJitter * std::max(gram(b, b), 1.0);
    }
    return gram;
  }

  // What two distant sweeps' residuals share is what the intervals fix of them.
  void count(Index j, int sweep, const Matrix& gram, const Floats& residuals) {
    grams_[j] += gram;
    if (sweep < second_half_) {
      early_residuals_.col(j) += residuals;
    } else {
      agreement_[j] += kernels.dot_float(n_, &early_residuals_(0, j), residuals.data());
    }
  }

  void draw(Index j, int sweep, const std::vector<std::int32_t>& open, bool noisy, Floats& fit,
            float deviation) {
    const TruncatedNormal& tables = normal();
    Uniforms uniforms(seed_, static_cast<std::uint64_t>(sweep * graph_.cols() + j));
    // A subject's mean rests on few samples, so it is drawn too.
    Floats means = means_.col(j), scores = cells_.low.col(j);
    for (Index s = 0; s < means.size(); ++s) {
      means[s] += deviation * tables.any(uniforms.next()) / std::sqrt(subjects_.sizes()[s]);
    }
    fit += subjects_.spread(means);
    const float *low = cells_.low.col(j).data(), *high = cells_.high.col(j).data();
    const float variance = deviation * deviation;
    Eigen::ArrayXf total = Eigen::ArrayXf::Constant(n_, variance);
    if (noisy) total += cells_.noise.col(j).array().min(kMostNoise);
    const Floats reach = total.sqrt(), unit = reach.cwiseInverse();
    for (const Index i : open) {
      const float a = (low[i] - fit[i]) * unit[i], b = (high[i] - fit[i]) * unit[i];
      scores[i] = fit[i] + reach[i] * tables.at(a, b, uniforms.next());
    }
    if (noisy) {  // what was drawn holds the error too
      const Eigen::ArrayXf share = variance / total;
      const Eigen::ArrayXf errors =
          Eigen::ArrayXf::NullaryExpr(n_, [&] { return tables.any(uniforms.next()); });
      scores = fit.array() + share * (scores - fit).array() +
               deviation * (1 - share).max(0.0f).sqrt() * errors;
    }
    store(j, scores);
  }

  void store(Index j, const Floats& scores) {
    means_.col(j) = subjects_.means(scores);
    scores_.col(j) = scores - subjects_.spread(means_.col(j));
  }

  const Intervals& cells_;
  const Sparse& graph_;
  const Subjects subjects_;
  const Index n_;
  const int first_counted_, second_half_, sweeps_;
  const std::uint64_t seed_;
  Eigen::MatrixXf scores_, early_residuals_, means_;
  Vector agreement_;
  std::vector<Matrix> grams_;  // each family's, summed over the sweeps; the lower triangle
  std::vector<char> varies_;
};

}  // namespace

Vector expect_scores(const Intervals& cells, MatrixView basis, Eigen::Map<Matrix> scores,
                     Team& team) {
  const Subjects subjects(cells.subjects);
  const Eigen::MatrixXf columns = basis.cast<float>();
  const Index n = scores.rows();
  const float freedom = static_cast<float>(cells.freedom), count = static_cast<float>(n);
  Vector deviations(scores.cols());
  team.for_indices(scores.cols(), 16, [&](Index j) {
    const std::vector<std::int32_t> open = open_cells(cells, j);
    Floats own = cells.low.col(j), fit = Floats::Zero(n);
    float deviation = 1;
    for (int step = 0; step < kMostSteps; ++step) {
      const float hidden = fill_with_means(cells, j, open, fit, deviation, own);
      Floats next = subjects.spread(subjects.means(own));
      for (Index k = 0; k < columns.cols(); ++k) {
        const float along = kernels.dot_float(n, columns.col(k).data(), own.data());
        kernels.axpy_float(n, along, columns.col(k).data(), next.data());
      }
      const float change = std::sqrt((next - fit).squaredNorm() / count), before = deviation;
      fit.swap(next);
      deviation = std::sqrt((own - fit).squaredNorm() / freedom + hidden / count);
      deviation = std::max(deviation, kLeastDeviation);
      if (open.empty() || change + std::abs(deviation - before) < kSettled * deviation) break;
    }
    scores.col(j) = own.cast<double>();
    deviations[j] = deviation;
  });
  return deviations;
}

Sampled sample_scores(const Intervals& cells, const Sparse& graph, int sweeps, std::uint64_t seed,
                      Team& team) {
  Sampler sampler(cells, graph, sweeps, seed, team);
  const std::vector<Indices> colours = colours_of(graph);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const Indices& members : colours) {
      team.for_indices(length(members), 8, [&](Index k) { sampler.update(members[k], sweep); });
    }
  }
  return std::move(sampler).result(team);
}

}  // namespace covsel::network
