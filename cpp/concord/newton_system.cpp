#include "concord/newton_system.hpp"

#include "common/blas.hpp"
#include "common/kernels.hpp"

namespace covsel::concord {
namespace {

constexpr Index kMostFactors = 5, kMostIterations = 300;
constexpr double kGap = 20;  // between eigenvalues, for those above it to count as factors
constexpr double kAccuracy = 1e-6;
constexpr double kWorthTrying = 2000;  // iterations that the factorisation must cost

// A block as factors * factors' plus about diag(rest).
struct Split {
  Matrix factors;
  Vector rest;
};

Split split_off_factors(const Matrix& gram) {
  const Index size = gram.cols();
  const Vector scale = gram.diagonal().cwiseSqrt(), unit = scale.cwiseInverse();
  Matrix vectors = unit.asDiagonal() * gram * unit.asDiagonal();
  const Vector values = blas::syevd(vectors, true).cwiseMax(1e-12);
  Index count = 0;
  for (Index k = 1; k <= std::min(kMostFactors, size - 1); ++k) {
    if (values[size - k] > kGap * values[size - k - 1]) count = k;
  }
  return {
      scale.asDiagonal() * vectors.rightCols(count) * values.tail(count).cwiseSqrt().asDiagonal(),
      values.head(size - count).mean() * gram.diagonal()};
}

}  // namespace

Sparse NewtonSystem::assembled() const {
  Triplets entries;
  for (Index k = 0; k < diagonal_.size(); ++k) entries.emplace_back(k, k, diagonal_[k]);
  for (const auto& [at, gram] : blocks_) {
    for (Index b = 0; b < length(at); ++b) {
      for (Index a = 0; a < length(at); ++a) entries.emplace_back(at[a], at[b], gram(a, b));
    }
  }
  Sparse matrix(diagonal_.size(), diagonal_.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Vector NewtonSystem::times(const Vector& x) const {
  Vector product = diagonal_.cwiseProduct(x), part(x.size());
  for (const auto& [at, gram] : blocks_) {
    for (Index k = 0; k < length(at); ++k) part[k] = x[at[k]];
    for (Index a = 0; a < length(at); ++a)
      product[at[a]] += kernels.dot(length(at), &gram(0, a), part.data());
  }
  return product;
}

double NewtonSystem::iteration_cost() const {
  double cost = 0;
  for (const Block& block : blocks_)
    cost += static_cast<double>(12 * block.gram.size() + 400 * block.gram.cols());
  return cost;
}

std::optional<Vector> NewtonSystem::iterate(const Vector& b, const Price& most,
                                            Price& price) const {
  std::vector<Split> splits(blocks_.size());
  team_.for_indices(length(blocks_), 16,
                    [&](Index i) { splits[i] = split_off_factors(blocks_[i].gram); });
  Vector rest = diagonal_;
  Triplets entries;
  Index n_factors = 0;
  for (Index i = 0; i < length(blocks_); ++i) {
    const Indices& at = blocks_[i].at;
    rest(at) += splits[i].rest;
    for (const auto& factor : splits[i].factors.colwise()) {
      for (Index a = 0; a < length(at); ++a) entries.emplace_back(at[a], n_factors, factor[a]);
      ++n_factors;
    }
  }
  if (n_factors == 0) return {};
  Sparse factors(b.size(), n_factors);
  factors.setFromTriplets(entries.begin(), entries.end());

  // Woodbury's identity inverts diag(rest) + factors * factors'.
  const Sparse scaled = rest.cwiseInverse().asDiagonal() * factors;
  HybridCholesky core(Sparse(factors.transpose()) * scaled +
                      sparse_diagonal(Vector::Ones(n_factors)));
  price = {core.cost() + 100 * iteration_cost(), core.memory()};
  if (price.operations > most.operations || price.bytes > most.bytes || !core.factorize(team_))
    return {};
  const auto precondition = [&](const Vector& r) -> Vector {
    return r.cwiseQuotient(rest) - scaled * core.solve(scaled.transpose() * r);
  };

  Vector x = Vector::Zero(b.size()), r = b, direction = precondition(r);
  double size = r.dot(direction);
  const double goal = kAccuracy * kAccuracy * size;
  for (Index k = 0; k < kMostIterations && price.operations < most.operations && size > 0; ++k) {
    team_.monitor().poll();
    price.operations += iteration_cost() + 2 * core.memory();
    const Vector bend = times(direction);
    const double step = size / direction.dot(bend);
    x += step * direction;
    r -= step * bend;
    const Vector z = precondition(r);
    const double earlier = std::exchange(size, r.dot(z));
    if (std::abs(size) <= goal) return x;
    direction = z + (size / earlier) * direction;
  }
  return {};
}

NewtonSystem::Price NewtonSystem::price() const {
  const HybridCholesky direct(assembled());
  Price price{};
  const Vector b = times(Vector::LinSpaced(diagonal_.size(), 1, 1e4).array().sin());
  const bool iterates = direct.cost() > kWorthTrying * iteration_cost() &&
                        iterate(b, {direct.cost() / 4, direct.memory()}, price);
  return iterates ? price : Price{direct.cost(), direct.memory()};
}

std::optional<Vector> NewtonSystem::solve(const Vector& b, double memory) const {
  HybridCholesky direct(assembled());
  if (Price price{}; direct.cost() > kWorthTrying * iteration_cost()) {
    if (auto x = iterate(b, {direct.cost() / 2, memory}, price)) return x;
  }
  if (direct.memory() > memory || !direct.factorize(team_)) return {};
  return direct.solve(b);
}

}  // namespace covsel::concord
