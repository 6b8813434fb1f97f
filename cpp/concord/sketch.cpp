// A rough CONCORD estimate in single precision, for resamples whose edges are only counted.
//
// With few samples, the data and the residuals X omega fit in the cache, and a fit of a few digits
// is over before the default solver has built its Gram blocks. One product finds the violators, and
// coordinate descent runs on them and on the support. It proves nothing.
#include "common/blas.hpp"
#include "common/memory.hpp"
#include "common/shuffle.hpp"
#include "concord/solvers.hpp"

namespace covsel::concord {
namespace {

constexpr int kMaxRounds = 12, kMaxSweeps = 30;  // any more, and the default solver is the faster
constexpr float kNear = 0.93f;  // a zero edge stays while its gradient is this near its weight

float square(float x) { return x * x; }

class Sketch {
 public:
  Sketch(const Problem& problem, const Sparse& start)
      : problem_(problem),
        alpha_(static_cast<float>(problem.penalty.usual())),
        x_(Eigen::MatrixXf::Zero(round_up(problem.s.numbers().rows(), 16), problem.size())),
        residuals_(Eigen::MatrixXf::Zero(x_.rows(), x_.cols())),
        diagonal_(Vector(start.diagonal()).cast<float>()),
        variance_(problem.variance.cast<float>()) {
    x_.topRows(problem.s.numbers().rows()) = problem.s.numbers().cast<float>();
    for (Index j = 0; j < problem.size(); ++j) {
      for (Sparse::InnerIterator it(start, j); it; ++it) {
        add(it.row(), j, static_cast<float>(it.value()));
        if (it.row() > j) edges_.push_back(edge(it.row(), j, static_cast<float>(it.value())));
      }
    }
  }

  // Admits the pairs that violate their weight, and returns their typical residual.
  double admit_violators() {
    const Index p = problem_.size();
    products_.resize(p, p);
    blas::gemm_float(x_, residuals_, products_);
    for (const Edge& e : edges_) products_(e.i, e.j) = products_(e.j, e.i) = 0;
    const Eigen::VectorXf limits = Eigen::VectorXf::Constant(p, alpha_);
    std::vector<std::int32_t> found(p);
    double squares = 0;
    for (Index j = 0; j < p; ++j) {
      const Index count = kernels.exceeding(p, &products_(0, j), limits.data(), 0, found.data());
      for (Index k = 0; k < count; ++k) {
        const Index i = found[k];
        const float excess = std::abs(products_(i, j) + products_(j, i)) / 2 - alpha_;
        if (i == j || excess <= 0) continue;
        products_(j, i) = products_(i, j) = 0;
        edges_.push_back(edge(i, j, 0));
        squares += square(excess * edges_.back().unit);
      }
    }
    return typical(squares);
  }

  // Returns the typical residual that it met.
  double sweep(Shuffler& shuffler) {
    shuffler.shuffle(edges_);
    double squares = 0;
    Index kept = 0;
    for (Index k = 0; k < length(edges_); ++k) {
      if (k + 2 < length(edges_)) fetch(edges_[k + 2]);
      Edge e = edges_[k];
      const float gradient = (product(e.i, e.j) + product(e.j, e.i)) / 2;
      const float target = e.value - e.step * gradient;
      const float value = std::copysign(std::max(std::abs(target) - e.step * alpha_, 0.f), target);
      if (const float change = value - std::exchange(e.value, value); change != 0) {
        squares += square(change / e.step * e.unit);
        add(e.i, e.j, change);
        add(e.j, e.i, change);
      }
      if (value != 0 || std::abs(gradient) > kNear * alpha_) edges_[kept++] = e;
    }
    edges_.resize(kept);
    for (Index i = 0; i < problem_.size(); ++i) {
      const float own = product(i, i), old = diagonal_[i];
      diagonal_[i] = static_cast<float>(diagonal_minimiser(variance_[i], own - variance_[i] * old));
      squares += square(own - 1 / old) / variance_[i];
      add(i, i, diagonal_[i] - old);
    }
    return typical(squares);
  }

  Sparse estimate() const {
    Triplets entries;
    entries.reserve(problem_.size() + 2 * length(edges_));
    for (Index i = 0; i < problem_.size(); ++i) entries.emplace_back(i, i, diagonal_[i]);
    for (const Edge& e : edges_) {
      if (e.value != 0) add_pair(entries, e.i, e.j, e.value);
    }
    return from_triplets(problem_.size(), entries);
  }

 private:
  struct Edge {
    std::int32_t i, j;
    float value, step;
    float unit;  // makes a violation scale-free
  };

  // The largest residual is often that of a few copied variables, whose edge is not in doubt.
  double typical(double squares) const {
    return std::sqrt(squares / static_cast<double>(length(edges_) + problem_.size()));
  }

  Edge edge(Index i, Index j, float value) const {
    return {static_cast<std::int32_t>(i), static_cast<std::int32_t>(j), value,
            2 / (variance_[i] + variance_[j]),
            static_cast<float>(2 / (problem_.scale[i] + problem_.scale[j]))};
  }

  void fetch(const Edge& e) const {
    for (Index node : {e.i, e.j}) {
      prefetch(&x_(0, node), x_.rows());
      prefetch(&residuals_(0, node), x_.rows());
    }
  }

  float product(Index row, Index column) const {
    return kernels.dot_float(x_.rows(), &x_(0, row), &residuals_(0, column));
  }

  void add(Index row, Index column, float change) {
    kernels.axpy_float(x_.rows(), change, &x_(0, row), &residuals_(0, column));
  }

  const Problem& problem_;
  const float alpha_;
  Eigen::MatrixXf x_, residuals_, products_;
  Eigen::VectorXf diagonal_;
  const Eigen::VectorXf variance_;
  std::vector<Edge> edges_;
};

}  // namespace

bool can_sketch(const Problem& problem) {
  const Penalty& penalty = problem.penalty;
  return !problem.s.stored() && problem.size() <= 2000 && problem.ridge == 0 &&
         penalty.is_uniform() && penalty.usual() > 0 && penalty.usual() < kInfinity;
}

Result sketch(const Problem& problem, const Sparse& start, const Settings& settings, Team& team) {
  Sketch method(problem, start);
  Shuffler shuffler(0);
  Result result;
  double reached = kInfinity;
  for (; result.n_iter < std::min<Index>(kMaxRounds, settings.max_iter); ++result.n_iter) {
    team.monitor().poll();
    const double outside = method.admit_violators();
    result.converged = std::max(outside, reached) <= settings.tol;
    if (result.converged || team.monitor().out_of_time()) break;
    const double tol = std::max(settings.tol, 0.2 * outside);
    int sweeps = 0;
    do reached = method.sweep(shuffler);
    while (reached > tol && ++sweeps < kMaxSweeps);
  }
  result.precision = method.estimate();
  return result;
}

}  // namespace covsel::concord
