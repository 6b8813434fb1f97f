#include "network/censored_regression.hpp"

#include <Eigen/Cholesky>

#include "common/kernels.hpp"

namespace covsel::network {
namespace {

constexpr int kMostSteps = 30;
constexpr float kSettled = 3e-3f;         // the root mean square change of a fit, in deviations
constexpr float kLeastDeviation = 0.02f;  // of scores whose own is 1
constexpr double kJitter = 1e-5;          // covers single precision, and collinear neighbours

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
  Sampler(const CensoringBounds& cells, const Sparse& graph, int sweeps, std::uint64_t seed)
      : cells_(cells),
        graph_(graph),
        n_(cells.low.rows()),
        first_counted_(sweeps / 3),
        second_half_((first_counted_ + sweeps) / 2),
        sweeps_(sweeps),
        seed_(seed),
        draw_(cells),
        scores_(draw_.centred()),
        early_residuals_(Eigen::MatrixXf::Zero(n_, graph.cols())),
        agreement_(Vector::Zero(graph.cols())),
        grams_(graph.cols()) {
    for (Index j = 0; j < graph.cols(); ++j) {
      grams_[j].setZero(column_of(graph, j).size, column_of(graph, j).size);
    }
  }

  void update(Index j, int sweep) {
    const SparseColumn family = column_of(graph_, j);
    // A family in which nothing is drawn is the same in every sweep, so one counts for all.
    const bool is_fixed = std::none_of(family.rows, family.rows + family.size,
                                       [&](Index k) { return draw_.varies(k); });
    if (is_fixed ? sweep != first_counted_ : !draw_.varies(j) && sweep < first_counted_) return;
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
    Random random(seed_, static_cast<std::uint64_t>(sweep * graph_.cols() + j));
    if (draw_.varies(j)) draw_.draw(j, std::move(fit), Floats::Constant(n_, deviation), random);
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

  const CensoringBounds& cells_;
  const Sparse& graph_;
  const Index n_;
  const int first_counted_, second_half_, sweeps_;
  const std::uint64_t seed_;
  Scores draw_;
  Eigen::MatrixXf& scores_;
  Eigen::MatrixXf early_residuals_;
  Vector agreement_;
  std::vector<Matrix> grams_;  // each family's, summed over the sweeps; the lower triangle
};

}  // namespace

Vector expect_scores(const CensoringBounds& cells, MatrixView basis, Eigen::Map<Matrix> scores,
                     Team& team) {
  const Subjects subjects(cells.subjects);
  const Eigen::MatrixXf columns = basis.cast<float>();
  const Index n = scores.rows();
  const float freedom = static_cast<float>(cells.freedom), count = static_cast<float>(n);
  Vector deviations(scores.cols());
  team.for_indices(scores.cols(), 16, [&](Index j) {
    const Rows open = cells.open_cells(j);
    Floats own = cells.low.col(j), fit = Floats::Zero(n);
    float deviation = 1;
    for (int step = 0; step < kMostSteps; ++step) {
      const float hidden = cells.fill_with_means(j, open, fit, deviation, own);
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

Sampled sample_scores(const CensoringBounds& cells, const Sparse& graph, int sweeps,
                      std::uint64_t seed, Team& team) {
  Sampler sampler(cells, graph, sweeps, seed);
  const std::vector<Indices> colours = colours_of(graph);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const Indices& members : colours) {
      team.for_indices(length(members), 8, [&](Index k) { sampler.update(members[k], sweep); });
    }
  }
  return std::move(sampler).result(team);
}

}  // namespace covsel::network
