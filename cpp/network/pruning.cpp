// Backward elimination on a graph. Each variable keeps the inverse of the correlation matrix of its
// neighbourhood, which gives all its partial correlations and loses a neighbour in O(degree^2).
#include "network/pruning.hpp"

#include <Eigen/Cholesky>
#include <queue>

#include "common/forest.hpp"

namespace covsel::network {
namespace {

constexpr double kRidge = 1e-7;             // keeps a collinear neighbourhood invertible
constexpr Index kLargestRegression = 1000;  // beyond this, the other end judges an edge for less

double correlation_of(const Covariance& s, Index i, Index j) {
  return s(i, j) / (s.deviation()[i] * s.deviation()[j]);
}

double p_value(double deviate) { return std::erfc(std::abs(deviate) / std::sqrt(2.0)) / 2; }

// What the regression at one end says about an edge.
struct EndStatistic {
  double deviate = 0;  // signed, and standard normal if the edge does nothing
  double weight = 0;   // how far a real edge would move it
};

class Elimination {
 public:
  Elimination(const Covariance& s, const Sparse& graph, double n, const Neighbourhoods& known,
              Team& team)
      : starts_(graph.outerIndexPtr()),
        rows_(graph.innerIndexPtr()),
        n_(n),
        present_(graph.nonZeros(), true),
        correlation_(graph.nonZeros()),
        twin_(graph.nonZeros()),
        statistics_(graph.nonZeros()),
        degree_(s.size()),
        inverse_(s.size()) {
    const Neighbourhood none;
    team.for_indices(s.size(), 32, [&](Index i) {
      invert(s, i, column_of(graph, i), known.empty() ? none : known[i]);
      update_statistics(i);
      for (Index at = starts_[i]; at < starts_[i + 1]; ++at) twin_[at] = entry(rows_[at], i);
    });
  }

  // The position of row j in column i, whether or not that edge was removed; or -1.
  Index entry(Index i, Index j) const {
    const Index *end = rows_ + starts_[i + 1],
                *found = std::lower_bound(rows_ + starts_[i], end, j);
    return found != end && *found == j ? found - rows_ : -1;
  }

  bool is_present(Index at) const { return present_[at]; }

  template <class Visit>
  void for_neighbours(Index i, Visit&& visit) const {
    for (Index at = starts_[i]; at < starts_[i + 1]; ++at) {
      if (present_[at] && rows_[at] != i) visit(rows_[at], at);
    }
  }

  Index twin(Index at) const { return twin_[at]; }

  double p_value_given_all(Index at) const {
    const EndStatistic a = statistics_[at], b = statistics_[twin_[at]];
    const double weight = a.weight + b.weight;
    return weight == 0 ? 0 : p_value((a.weight * a.deviate + b.weight * b.deviate) / weight);
  }

  double p_value_given_one(Index i, Index j) const {
    if (degree_[i] > degree_[j]) std::swap(i, j);
    const double direct = correlation_[entry(i, j)];
    double most = 0;
    Index theirs = starts_[j];
    for_neighbours(i, [&](Index shared, Index ours) {
      while (theirs + 1 < starts_[j + 1] && rows_[theirs] < shared) ++theirs;
      if (rows_[theirs] != shared || shared == j || !present_[theirs]) return;
      const double a = correlation_[ours], b = correlation_[theirs];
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
  void invert(const Covariance& s, Index i, const SparseColumn& w, const Neighbourhood& known) {
    const Index size = w.size;
    degree_[i] = size - 1;
    auto correlations = correlation_.segment(starts_[i], size);
    if (static_cast<double>(size + 1) > n_ || size > kLargestRegression) {
      for (Index a = 0; a < size; ++a) correlations[a] = correlation_of(s, w.rows[a], i);
      return;
    }
    Matrix gram = known.block(s, w);
    const Vector deviation = gram.diagonal().cwiseSqrt();
    gram.array() /= deviation.lazyProduct(deviation.transpose()).array();
    correlations = gram.col(slot(i, i));
    gram.diagonal().setConstant(1 + kRidge);
    const Eigen::LLT<Matrix> factor(gram);
    if (factor.info() == Eigen::Success) inverse_[i] = factor.solve(Matrix::Identity(size, size));
  }

  void update_statistics(Index i) {
    const Matrix& k = inverse_[i];
    if (k.size() == 0) return;
    const Index own = slot(i, i);
    for_neighbours(i, [&](Index, Index at) {
      const Index other = at - starts_[i];
      const double scale = std::sqrt(k(own, own) * k(other, other)), r = -k(other, own) / scale;
      // The weight is the product of the pair's deviations, given i's other neighbours.
      statistics_[at] = {deviate_of(r, degree_[i] - 1), 1 / (scale * std::max(1 - r * r, kRidge))};
    });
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
    update_statistics(i);
  }

  const Index *starts_, *rows_;
  const double n_;
  std::vector<char> present_;  // for each stored entry
  Vector correlation_;         // likewise
  Indices twin_;               // and the entry across the diagonal
  std::vector<EndStatistic> statistics_;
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

Vector eliminate(const Covariance& s, const Sparse& graph, const Indices& protected_partner,
                 double n, double floor, const Neighbourhoods& known, Team& team) {
  Elimination state(s, graph, n, known, team);
  // Removals only lower the p-value given one neighbour, which is the dearer to find. So an earlier
  // value stands in for it, until its edge is at the head of the queue.
  Vector given_one(graph.nonZeros());  // for the entries with i < j
  Vector queued = Vector::Zero(graph.nonZeros()), levels = queued;
  std::vector<Forest> forests(1, Forest(s.size()));
  for (Index i = 0; i < s.size(); ++i) {
    state.for_neighbours(i, [&](Index j, Index) { forests[0].join(i, j); });
  }
  team.for_indices(s.size(), 64, [&](Index i) {
    state.for_neighbours(i, [&](Index j, Index at) {
      if (i < j) given_one[at] = state.p_value_given_one(i, j);
    });
  });

  // What happens in one connected component has no bearing on another.
  const std::vector<Indices> components = components_of(forests);
  team.for_indices(length(components), 1, [&](Index c) {
    std::priority_queue<std::tuple<double, Index, Index>> queue;
    const auto enqueue = [&](Index i, Index j, Index at) {
      if (protected_partner[i] == j || protected_partner[j] == i) return;
      const double p = std::max(state.p_value_given_all(at), given_one[at]);
      // An edge whose p-value has fallen keeps its place, and moves back when its turn comes.
      if (p <= std::max(queued[at], floor)) return;
      queue.emplace(queued[at] = p, i, j);
    };
    for (const Index i : components[c]) {
      state.for_neighbours(i, [&](Index j, Index at) {
        if (i < j) enqueue(i, j, at);
      });
    }
    double least = kInfinity;
    for (Index turn = 0; !queue.empty(); ++turn) {
      if (turn % 256 == 0) team.monitor().poll();
      const auto [p, i, j] = queue.top();
      queue.pop();
      const Index at = state.entry(i, j);
      if (!state.is_present(at) || p != queued[at]) continue;
      given_one[at] = state.p_value_given_one(i, j);
      if (std::max(state.p_value_given_all(at), given_one[at]) < p) {
        queued[at] = 0;
        enqueue(i, j, at);
        continue;
      }
      levels[at] = levels[state.twin(at)] = least = std::min(least, p);
      state.remove(i, j);
      for (const Index end : {i, j}) {
        state.for_neighbours(end, [&](Index k, Index own) {
          end < k ? enqueue(end, k, own) : enqueue(k, end, state.twin(own));
        });
      }
    }
  });
  return levels;
}

}  // namespace covsel::network
