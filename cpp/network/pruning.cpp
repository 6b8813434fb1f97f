// Backward elimination on a graph. Each variable keeps the inverse of the correlation matrix of its
// neighbourhood, which gives all its partial correlations and loses a neighbour in O(degree^2).
#include "network/pruning.hpp"

#include <Eigen/Cholesky>
#include <queue>

namespace covsel::network {
namespace {

constexpr double kRidge = 1e-7;             // keeps a collinear neighbourhood invertible
constexpr Index kLargestRegression = 1000;  // beyond this, the other end judges an edge for less

double correlation_of(const Covariance& s, Index i, Index j) {
  return s(i, j) / (s.deviation()[i] * s.deviation()[j]);
}

double p_value(double deviate) { return std::erfc(std::abs(deviate) / std::sqrt(2.0)) / 2; }

// What the regression at one end says about an edge.
struct Testimony {
  double deviate = 0;  // signed, and standard normal if the edge does nothing
  double weight = 0;   // how far a real edge would move it
};

class Elimination {
 public:
  Elimination(const Covariance& s, const Sparse& graph, double n, Team& team)
      : starts_(graph.outerIndexPtr()),
        rows_(graph.innerIndexPtr()),
        n_(n),
        present_(graph.nonZeros(), true),
        correlation_(graph.nonZeros()),
        degree_(s.size()),
        inverse_(s.size()) {
    team.for_indices(s.size(), 32, [&](Index i) { invert(s, i); });
  }

  // The position of row j in column i, whether or not that edge was removed; or -1.
  Index entry(Index i, Index j) const {
    const Index *end = rows_ + starts_[i + 1],
                *found = std::lower_bound(rows_ + starts_[i], end, j);
    return found != end && *found == j ? found - rows_ : -1;
  }

  bool linked(Index i, Index j) const {
    const Index at = entry(i, j);
    return i != j && at >= 0 && present_[at];
  }

  template <class Visit>
  void for_neighbours(Index i, Visit&& visit) const {
    for (Index at = starts_[i]; at < starts_[i + 1]; ++at) {
      if (present_[at] && rows_[at] != i) visit(rows_[at]);
    }
  }

  double doubt_given_all(Index i, Index j) const {
    const Testimony a = testimony(i, j), b = testimony(j, i);
    const double weight = a.weight + b.weight;
    return weight == 0 ? 0 : p_value((a.weight * a.deviate + b.weight * b.deviate) / weight);
  }

  double doubt_given_one(Index i, Index j) const {
    if (degree_[i] > degree_[j]) std::swap(i, j);
    const double direct = correlation_[entry(i, j)];
    double most = 0;
    for_neighbours(i, [&](Index shared) {
      if (!linked(j, shared)) return;
      const double a = correlation_[entry(i, shared)], b = correlation_[entry(j, shared)];
      const double r = (direct - a * b) / std::sqrt(std::max((1 - a * a) * (1 - b * b), kRidge));
      most = std::max(most, p_value(deviate_of(r, 1)) * static_cast<double>(degree_[shared] - 1));
    });
    return most;
  }

  void remove(Index i, Index j) {
    forget(i, j);
    forget(j, i);
  }

 private:
  Index slot(Index i, Index j) const { return entry(i, j) - starts_[i]; }

  // A variable with more neighbours than it has samples for gets no regression.
  void invert(const Covariance& s, Index i) {
    const Index size = starts_[i + 1] - starts_[i], *members = rows_ + starts_[i];
    degree_[i] = size - 1;
    for (Index a = 0; a < size; ++a)
      correlation_[starts_[i] + a] = correlation_of(s, members[a], i);
    if (static_cast<double>(size + 1) > n_ || size > kLargestRegression) return;
    Matrix gram(size, size);
    for (Index b = 0; b < size; ++b) {
      gram(b, b) = 1 + kRidge;
      for (Index a = b + 1; a < size; ++a) gram(a, b) = correlation_of(s, members[a], members[b]);
    }
    const Eigen::LLT<Matrix> factor(gram);
    if (factor.info() == Eigen::Success) inverse_[i] = factor.solve(Matrix::Identity(size, size));
  }

  Testimony testimony(Index i, Index j) const {
    const Matrix& k = inverse_[i];
    if (k.size() == 0) return {};
    const Index own = slot(i, i), other = slot(i, j);
    const double scale = std::sqrt(k(own, own) * k(other, other)), r = -k(own, other) / scale;
    // The weight is the product of the pair's deviations, given i's other neighbours.
    return {deviate_of(r, degree_[i] - 1), 1 / (scale * std::max(1 - r * r, kRidge))};
  }

  // Of a partial correlation that holds this many variables fixed, by Bartlett's factor.
  double deviate_of(double r, Index n_given) const {
    const double freedom = std::max(n_ - 2.5 - static_cast<double>(n_given), 0.0);
    return std::copysign(std::sqrt(-freedom * std::log(std::max(1 - r * r, kRidge))), r);
  }

  void forget(Index i, Index j) {
    present_[entry(i, j)] = false;
    --degree_[i];
    Matrix& k = inverse_[i];
    if (k.size() == 0) return;
    const Index gone = slot(i, j);
    const Vector column = k.col(gone);
    for (Index b = 0; b < k.cols(); ++b) {
      if (!present_[starts_[i] + b]) continue;
      kernels.axpy(k.rows(), -column[b] / column[gone], column.data(), &k(0, b));
    }
  }

  const Index *starts_, *rows_;
  const double n_;
  std::vector<bool> present_;  // for each stored entry
  Vector correlation_;         // likewise
  Indices degree_;
  std::vector<Matrix> inverse_;  // those rows and columns whose entries are present
};

}  // namespace

Partners closest_partners(const Covariance& s, const Sparse& graph, Team& team) {
  Partners result{Indices(s.size()), Vector::Zero(s.size())};
  team.for_ranges(s.size(), 32, [&](Index begin, Index end, int) {
    Indices near;
    for (Index i = begin; i < end; ++i) {
      near.clear();
      for (Sparse::InnerIterator it(graph, i); it; ++it) {
        const SparseColumn further = column_of(graph, it.row());
        near.insert(near.end(), further.rows, further.rows + further.size);
      }
      std::sort(near.begin(), near.end());
      near.erase(std::unique(near.begin(), near.end()), near.end());
      result.partner[i] = i;
      for (const Index j : near) {
        const double size = j == i ? 0 : std::abs(correlation_of(s, j, i));
        if (size <= result.correlation[i]) continue;
        result.partner[i] = j;
        result.correlation[i] = size;
      }
    }
  });
  return result;
}

Vector eliminate(const Covariance& s, const Sparse& graph, const Indices& spared, double n,
                 double floor, Team& team) {
  Elimination state(s, graph, n, team);
  // Removals only lower the doubt given one neighbour, which is the dearer to find. So an earlier
  // value stands in for it, until its edge is at the head of the queue.
  Vector given_one(graph.nonZeros()), queued(graph.nonZeros());  // for the entries with i < j
  std::priority_queue<std::tuple<double, Index, Index>> queue;
  const auto enqueue = [&](Index i, Index j) {
    if (spared[i] == j || spared[j] == i) return;
    const Index at = state.entry(i, j);
    const double doubt = std::max(state.doubt_given_all(i, j), given_one[at]);
    if (std::exchange(queued[at], doubt) != doubt && doubt > floor) queue.emplace(doubt, i, j);
  };
  queued.setZero();
  for (Index i = 0; i < s.size(); ++i) {
    team.monitor().poll();
    state.for_neighbours(i, [&](Index j) {
      if (j < i) return;
      given_one[state.entry(i, j)] = state.doubt_given_one(i, j);
      enqueue(i, j);
    });
  }

  Vector levels = Vector::Zero(graph.nonZeros());
  double least = kInfinity;
  while (!queue.empty()) {
    team.monitor().poll();
    const auto [doubt, i, j] = queue.top();
    queue.pop();
    const Index at = state.entry(i, j);
    if (!state.linked(i, j) || doubt != queued[at]) continue;
    given_one[at] = state.doubt_given_one(i, j);
    enqueue(i, j);
    if (queued[at] != doubt) continue;

    least = std::min(least, doubt);
    levels[at] = levels[state.entry(j, i)] = least;
    state.remove(i, j);
    for (const Index end : {i, j}) {
      state.for_neighbours(end, [&](Index k) { enqueue(std::min(end, k), std::max(end, k)); });
    }
  }
  return levels;
}

}  // namespace covsel::network
