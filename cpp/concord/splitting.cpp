#include "concord/splitting.hpp"

#include "common/blas.hpp"

namespace covsel::concord {
namespace {

constexpr Index kMaxIterations = 10000, kIterationsPerCheck = 10;
constexpr double kRelaxation = 1.7;

// F with F F' = gram and as few columns as its rank, by Cholesky with pivoting.
Matrix low_rank_factor(const Matrix& gram) {
  Matrix l(gram.rows(), gram.rows());
  Vector unexplained = gram.diagonal(), explained(gram.rows());
  Index rank = 0;
  for (Index pivot; rank < gram.rows() && unexplained.maxCoeff(&pivot) > 1e-13; ++rank) {
    explained.noalias() = l.leftCols(rank) * l.row(pivot).head(rank).transpose();
    l.col(rank) = (gram.col(pivot) - explained) / std::sqrt(unexplained[pivot]);
    unexplained -= l.col(rank).cwiseAbs2();
    unexplained[pivot] = 0;
  }
  return l.leftCols(rank);
}

}  // namespace

Splitting::Splitting(const Problem& problem, const Sparse& start, Team& team)
    : problem_(problem),
      team_(team),
      pattern_(start),
      nodes_(problem.size()),
      estimate_(start.nonZeros()),
      grain_(1 + 1000 * problem.size() / start.nonZeros()) {
  const Index p = problem.size();
  Indices next(start.outerIndexPtr(), start.outerIndexPtr() + p);
  for (Index i = 0; i < p; ++i) {
    for (Index k = start.outerIndexPtr()[i]; k < start.outerIndexPtr()[i + 1]; ++k) {
      const Index j = start.innerIndexPtr()[k], twin = next[j]++;
      estimate_[k] = start.valuePtr()[k] * problem.scale[j];
      if (j < i) continue;
      links_.push_back({k, twin, problem.scale[j], problem.scale[i], problem.penalty(j, i)});
    }
  }
  team.for_indices(p, 4, [&](Index i) {
    const SparseColumn w = column_of(pattern_, i);
    const Indices members(w.rows, w.rows + w.size);
    const Vector unit = problem.scale(members).cwiseInverse();
    Team alone(1, team.monitor());
    const Matrix f =
        low_rank_factor(unit.asDiagonal() * problem.s.block(members, alone) * unit.asDiagonal());
    Node& node = nodes_[i];
    node.first = start.outerIndexPtr()[i];
    node.factor.resizeLike(f);
    if (f.cols() == 0) return;
    Matrix rotation(f.cols(), f.cols());
    blas::syrk('T', 1, f, 0, rotation);
    node.eigenvalues = blas::syevd(rotation, true).cwiseMax(0.0);
    blas::gemm('N', 'N', 1, f, rotation, 0, node.factor);
  });
}

double Splitting::memory(const Problem& problem, const Sparse& start) {
  double entries = 0;
  for (Index i = 0; i < problem.size(); ++i) entries += std::pow(column_of(start, i).size, 2);
  return entries * sizeof(double);
}

template <class Gain, class Use>
void Splitting::apply_blocks(const Vector& x, Gain&& gain, Use&& use) const {
  team_.for_ranges(problem_.size(), grain_, [&](Index begin, Index end, int) {
    Index longest = 0;
    for (Index i = begin; i < end; ++i) longest = std::max<Index>(longest, nodes_[i].factor.rows());
    Vector inner(longest), outer(longest);
    for (Index i = begin; i < end; ++i) {
      const Node& node = nodes_[i];
      auto coordinates = inner.head(node.factor.cols());
      auto product = outer.head(node.factor.rows());
      product.setZero();
      blas::gemv('T', node.factor, x.segment(node.first, product.size()), coordinates);
      coordinates.array() *= gain(node.eigenvalues.array());
      blas::gemv('N', node.factor, coordinates, product);
      use(node.first, product);
    }
  });
}

Vector Splitting::gradient() const {
  Vector result(estimate_.size());
  apply_blocks(
      estimate_, [](const auto&) { return 1.0; },
      [&](Index first, const auto& product) { result.segment(first, product.size()) = product; });
  return result;
}

double Splitting::residual() const {
  const Vector sides = gradient();
  double worst = 0;
  for (const Link& link : links_) {
    const double value = estimate_[link.k] / link.scale;
    const double m = (sides[link.k] * link.scale + sides[link.twin] * link.twin_scale) / 2;
    const double g = m + problem_.ridge * value - (link.k == link.twin ? 1 / value : 0);
    worst = std::max(worst, 2 * violation(g, value, link.weight) / (link.scale + link.twin_scale));
  }
  return worst;
}

// The proximal step of everything but the nodes' quadratics.
void Splitting::restore_symmetry(double balance) {
  team_.for_indices(length(links_), 2048, [&](Index e) {
    const auto [k, twin, scale, twin_scale, weight] = links_[e];
    const double pull = balance * (scale * point_[k] + twin_scale * point_[twin]) / 2;
    const double a = balance * (scale * scale + twin_scale * twin_scale) / 2 + problem_.ridge;
    const double value =
        k == twin ? diagonal_minimiser(a, -pull) : soft_threshold(pull, weight) / a;
    estimate_[k] = value * scale;
    estimate_[twin] = value * twin_scale;
  });
}

double Splitting::solve(double tol, double& balance) {
  Vector dual = -gradient(), earlier = estimate_;
  if (balance == 0) balance = dual.norm() / estimate_.norm();
  point_ = estimate_ + dual / balance;
  restore_symmetry(balance);

  double reached = kInfinity;
  for (Index next_balancing = 20; reached > tol && iterations_ < kMaxIterations;) {
    if (team_.monitor().out_of_time()) break;
    for (Index k = 0; k < kIterationsPerCheck; ++k, ++iterations_) {
      // A node's step from r is (I + Gram / balance)^-1 r, which is r - product.
      reflection_ = 2 * estimate_ - point_;
      apply_blocks(
          reflection_, [&](const auto& eigenvalues) { return (eigenvalues + balance).inverse(); },
          [&](Index first, const auto& product) {
            auto point = point_.segment(first, product.size());
            point += kRelaxation * (estimate_.segment(first, product.size()) - point - product);
          });
      restore_symmetry(balance);
    }
    reached = residual();
    if (iterations_ < next_balancing) continue;

    // Lean towards the ratio of the distances that the dual and the estimate have travelled.
    next_balancing = 20 + iterations_ * 13 / 10;
    const Vector new_dual = balance * (point_ - estimate_);
    const double ratio = (new_dual - dual).norm() / (estimate_ - earlier).norm();
    if (ratio > 0 && ratio < kInfinity)
      balance = std::clamp(std::sqrt(balance * ratio), 1e-12, 1e3);
    dual = new_dual;
    earlier = estimate_;
    point_ = estimate_ + dual / balance;
  }
  return reached;
}

Sparse Splitting::values() const {
  Sparse result = pattern_;
  for (const Link& link : links_) {
    result.valuePtr()[link.k] = result.valuePtr()[link.twin] = estimate_[link.k] / link.scale;
  }
  return result;
}

}  // namespace covsel::concord
