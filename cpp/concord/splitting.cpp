#include "concord/splitting.hpp"

#include "common/blas.hpp"

namespace covsel::concord {
namespace {
constexpr double kRelaxation = 1.7;
constexpr double kBalanceStep = 6.4;  // the ratio of one balance to the one before

// The unit of entry (j, i). Measured on variables of very unequal scale, this did better than
// either scale_j, which makes each Gram block a correlation matrix, or a unit shared by the pair.
double entry_scale(const Problem& problem, Index j, Index i) {
  return std::sqrt(problem.scale[j] * (problem.scale[i] + problem.scale[j]) / 2);
}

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

Splitting::Splitting(const Problem& problem, const Sparse& start, Progress& progress, Team& team)
    : problem_(problem),
      progress_(progress),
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
      estimate_[k] = start.valuePtr()[k] * entry_scale(problem, j, i);
      if (j < i) continue;
      links_.push_back(
          {k, twin, entry_scale(problem, j, i), entry_scale(problem, i, j), problem.penalty(j, i)});
    }
  }
  team.for_indices(p, 4, [&](Index i) {
    const SparseColumn w = column_of(pattern_, i);
    const Indices members(w.rows, w.rows + w.size);
    const Vector unit = problem.scale(members).cwiseInverse();
    Team alone(1, team.monitor());
    Vector rescale(w.size);
    for (Index k = 0; k < w.size; ++k)
      rescale[k] = problem.scale[w.rows[k]] / entry_scale(problem, w.rows[k], i);
    const Matrix f =
        rescale.asDiagonal() *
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

  resume_dual();
}

// Entries that are new to the working set start from their gradient.
void Splitting::resume_dual() {
  Vector dual(estimate_.size());
  apply_blocks(
      estimate_, [](const auto&) { return -1.0; },
      [&](Index first, const auto& product) { dual.segment(first, product.size()) = product; });
  for (Index i = 0; i < progress_.dual.cols(); ++i) {
    const SparseColumn w = column_of(pattern_, i);
    Index k = 0;
    for (Sparse::InnerIterator it(progress_.dual, i); it; ++it) {
      while (k < w.size && w.rows[k] < it.row()) ++k;
      if (k < w.size && w.rows[k] == it.row()) dual[nodes_[i].first + k] = it.value();
    }
  }
  progress_.dual = pattern_;
  std::copy(dual.begin(), dual.end(), progress_.dual.valuePtr());
}

// The scale of the flattest directions. With a penalty that is the dual's size over the estimate's,
// where the dual is about as large as the weights on the edges, and 1 / w_ii on the diagonal.
// With none, it is the curvature of the largest diagonal entry's logarithm.
double Splitting::natural_balance() const {
  double on_edges = 0, on_diagonal = 0, flattest = kInfinity;
  for (const Link& link : links_) {
    if (link.k == link.twin) {
      const double curvature = std::pow(estimate_[link.k], -2);
      on_diagonal += curvature;
      flattest = std::min(flattest, curvature);
    } else if (estimate_[link.k] != 0) {
      on_edges +=
          std::pow(link.weight / link.scale, 2) + std::pow(link.weight / link.twin_scale, 2);
    }
  }
  return std::max(on_edges > 0 ? std::sqrt(on_edges + on_diagonal) / estimate_.norm() : flattest,
                  1e-14);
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

void Splitting::cycle() {
  const double lowest = natural_balance(), range = std::clamp(1 / lowest, 30.0, 1e5);
  const int levels = 1 + static_cast<int>(std::ceil(std::log(range) / std::log(kBalanceStep)));
  const Index count = std::min<Index>(20 + progress_.iterations / 50, 200);
  Eigen::Map<Vector> dual(progress_.dual.valuePtr(), estimate_.size());
  for (int level = 0; level < levels; ++level) {
    const double balance = lowest * std::pow(range, level / (levels - 1.0));
    point_ = estimate_ + dual / balance;
    for (Index k = 0; k < count && !team_.monitor().out_of_time(); ++k, ++progress_.iterations) {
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
    dual = balance * (point_ - estimate_);
  }
}

Sparse Splitting::values() const {
  Sparse result = pattern_;
  for (const Link& link : links_) {
    result.valuePtr()[link.k] = result.valuePtr()[link.twin] = estimate_[link.k] / link.scale;
  }
  return result;
}

}  // namespace covsel::concord
