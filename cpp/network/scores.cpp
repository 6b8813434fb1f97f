#include "network/scores.hpp"

#include "network/truncated_normal.hpp"

namespace covsel::network {
namespace {

// In the variance of scores whose own is 1. With more noise, little would fix the scores.
constexpr float kMostNoise = 0.6f;

const TruncatedNormal& normal() {
  static const TruncatedNormal tables;
  return tables;
}

}  // namespace

Rows CensoringBounds::open_cells(Index j) const {
  Rows open(low.rows());
  size_t count = 0;
  for (Index i = 0; i < low.rows(); ++i) {
    open[count] = static_cast<std::int32_t>(i);
    count += low(i, j) < high(i, j);
  }
  open.resize(count);
  return open;
}

float CensoringBounds::fill_with_means(Index j, const Rows& open, const Floats& fit,
                                       float deviation, Floats& scores) const {
  const TruncatedNormal& tables = normal();
  float variances = 0;
  for (const Index i : open) {
    const auto [mean, variance] =
        tables.moments((low(i, j) - fit[i]) / deviation, (high(i, j) - fit[i]) / deviation);
    scores[i] = fit[i] + deviation * mean;
    variances += variance;
  }
  return variances * deviation * deviation;
}

Subjects::Subjects(const Indices& of_samples)
    : of_(of_samples), sizes_(Floats::Zero(*std::max_element(of_.begin(), of_.end()) + 1)) {
  for (const Index subject : of_) ++sizes_[subject];
}

Floats Subjects::means(const Floats& values) const {
  if (sizes_.size() == 1) return Floats::Constant(1, values.mean());
  Floats sums = Floats::Zero(sizes_.size());
  for (Index i = 0; i < values.size(); ++i) sums[of_[i]] += values[i];
  return sums.cwiseQuotient(sizes_);
}

Floats Subjects::spread(const Floats& means) const {
  return sizes_.size() == 1 ? Floats(Floats::Constant(length(of_), means[0])) : means(of_);
}

Scores::Scores(const CensoringBounds& cells)
    : cells_(cells),
      subjects_(cells.subjects),
      centred_(cells.low.rows(), cells.low.cols()),
      means_(subjects_.sizes().size(), cells.low.cols()),
      varies_(cells.low.cols()) {
  for (Index j = 0; j < centred_.cols(); ++j) {
    Floats scores = cells.low.col(j);
    const Rows open = cells.open_cells(j);
    varies_[j] = !open.empty() || is_noisy(j);
    cells.fill_with_means(j, open, Floats::Zero(scores.size()), 1, scores);
    store(j, scores);
  }
}

void Scores::draw(Index j, Floats fit, const Floats& deviations, Random& random) {
  const TruncatedNormal& tables = normal();
  const Index n = centred_.rows();
  // A subject's mean rests on few samples, so it is drawn too.
  Floats means = means_.col(j), scores = cells_.low.col(j);
  const Floats typical = subjects_.means(deviations);
  for (Index s = 0; s < means.size(); ++s) {
    means[s] += typical[s] * tables.any(random.uniform()) / std::sqrt(subjects_.sizes()[s]);
  }
  fit += subjects_.spread(means);
  const float *low = cells_.low.col(j).data(), *high = cells_.high.col(j).data();
  const Eigen::ArrayXf variance = deviations.cwiseAbs2();
  const bool noisy = is_noisy(j);
  Eigen::ArrayXf total = variance;
  if (noisy) total += cells_.noise.col(j).array().min(kMostNoise);
  const Floats reach = total.sqrt(), unit = reach.cwiseInverse();
  for (const Index i : cells_.open_cells(j)) {
    const float a = (low[i] - fit[i]) * unit[i], b = (high[i] - fit[i]) * unit[i];
    scores[i] = fit[i] + reach[i] * tables.at(a, b, random.uniform());
  }
  if (noisy) {  // what was drawn holds the error too
    const Eigen::ArrayXf share = variance / total;
    const Eigen::ArrayXf errors =
        Eigen::ArrayXf::NullaryExpr(n, [&] { return tables.any(random.uniform()); });
    scores = fit.array() + share * (scores - fit).array() +
             deviations.array() * (1 - share).max(0.0f).sqrt() * errors;
  }
  store(j, scores);
}

bool Scores::is_noisy(Index j) const {
  return cells_.noise.size() > 0 && cells_.noise.col(j).maxCoeff() > 0;
}

void Scores::store(Index j, const Floats& scores) {
  means_.col(j) = subjects_.means(scores);
  centred_.col(j) = scores - subjects_.spread(means_.col(j));
}

}  // namespace covsel::network
