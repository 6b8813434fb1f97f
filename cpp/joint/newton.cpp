// Newton's method for one column's problem, which is smooth while its zeros and ties stay as they
// are. A point here is theta, with gamma as one more row.
#include "common/blas.hpp"
#include "joint/regression.hpp"

namespace covsel::joint {
namespace {

using Numbering = Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic>;
constexpr Index kFixed = -1;

bool has_ties(const Weights& weights, const Matrix& point, Index i) {
  return weights.fused && weights.coupling > 0 && (i + 1 < point.rows() || weights.fuse_diagonal);
}

// Each entry's unknown: tied entries share one, and zeros have none.
Numbering number_unknowns(const Weights& weights, const Matrix& point) {
  Numbering unknown(point.rows(), point.cols());
  Index count = 0;
  for (Index i = 0; i < point.rows(); ++i) {
    for (Index k = 0; k < point.cols(); ++k) {
      Index twin = has_ties(weights, point, i) ? 0 : k;
      while (point(i, twin) != point(i, k)) ++twin;
      unknown(i, k) = point(i, k) == 0 ? kFixed : twin < k ? unknown(i, twin) : count++;
    }
  }
  return unknown;
}

// The first new zero or tie within one step: the entry at (row, group) meets `other`, or zero.
struct Kink {
  double step = 1;
  Index row = kFixed, group = kFixed, other = kFixed;
};

Kink first_kink(const Weights& weights, const Matrix& point, const Matrix& direction) {
  Kink first;
  const auto consider = [&](double gap, double rate, Index i, Index k, Index other) {
    if (gap * rate < 0 && -gap / rate < first.step) first = {-gap / rate, i, k, other};
  };
  for (Index i = 0; i < point.rows(); ++i) {
    for (Index k = 0; k < point.cols(); ++k) {
      consider(point(i, k), direction(i, k), i, k, kFixed);
      for (Index l = 0; l < k && has_ties(weights, point, i); ++l) {
        consider(point(i, k) - point(i, l), direction(i, k) - direction(i, l), i, k, l);
      }
    }
  }
  return first;
}

}  // namespace

double Regression::objective(const Matrix& point) {
  const Index n = point.rows() - 1;
  if (!(point.row(n).minCoeff() > 0)) return kInfinity;
  double sum = penalty_.diagonal_cost(x_ = point.row(n));
  for (Index i = 0; i < n; ++i) sum += 2 * penalty_.cost(x_ = point.row(i));
  for (Index k = 0; k < point.cols(); ++k) {
    const auto theta = point.col(k).head(n);
    const double gamma = point(n, k);
    sum += theta.dot(gram_[k].lazyProduct(theta)) / gamma + 2 * theta.dot(target_.col(k)) +
           own_variance_[k] * gamma - std::log(gamma);
  }
  return sum;
}

// For half the objective. It is zero if the system is singular.
Matrix Regression::newton_direction(const Column& column, const Matrix& point) {
  const Index n = point.rows() - 1, n_groups = point.cols();
  const Weights& weights = problem_.weights;
  const Numbering unknown = number_unknowns(weights, point);
  const Index size = unknown.maxCoeff() + 1;
  Matrix hessian = Matrix::Zero(size, size);
  Vector descent = Vector::Zero(size);
  const auto add = [&](Index a, Index b, double value) {
    if (a != kFixed && b != kFixed) hessian(a, b) += value;
  };

  for (Index k = 0; k < n_groups; ++k) {
    const double share = 1 / column.gamma[k];
    quadratic_[k] = column.theta.col(k).dot(applied_.col(k));
    for (Index b = 0; b < n; ++b) {
      for (Index a = 0; a < n; ++a) add(unknown(a, k), unknown(b, k), gram_[k](a, b) * share);
      add(unknown(n, k), unknown(b, k), -applied_(b, k) * share * share);
      add(unknown(b, k), unknown(n, k), -applied_(b, k) * share * share);
    }
    add(unknown(n, k), unknown(n, k), (quadratic_[k] * share + 0.5) * share * share);
  }
  for (Index i = 0; i <= n; ++i) {
    x_ = point.row(i);
    for (Index k = 0; k < n_groups; ++k) {  // W - S
      a_[k] = i < n ? -applied_(i, k) / column.gamma[k] - target_(i, k)
                    : variance(k, column) - own_variance_[k];
    }
    if (i < n) {
      penalty_.excess(a_, x_, b_);
    } else {
      penalty_.diagonal_excess(a_, x_, b_);
    }
    const double r = x_.norm();
    for (Index k = 0; k < n_groups; ++k) {
      if (unknown(i, k) == kFixed) continue;
      descent[unknown(i, k)] += i < n ? b_[k] : b_[k] / 2;
      for (Index l = 0; l < n_groups && i < n && !weights.fused; ++l) {
        add(unknown(i, k), unknown(i, l),
            weights.coupling / r * ((k == l) - x_[k] * x_[l] / (r * r)));
      }
    }
  }
  if (!blas::potrf(hessian)) return Matrix::Zero(n + 1, n_groups);
  blas::potrs(hessian, descent);
  return unknown.unaryExpr([&](Index a) { return a == kFixed ? 0 : descent[a]; });
}

// Returns whether the step ended at a new zero or tie, so that another is called for.
bool Regression::newton_step(Column& column) {
  const Index n = column.theta.rows();
  Matrix point(n + 1, problem_.n_groups());
  point.topRows(n) = column.theta;
  point.row(n) = column.gamma;
  const Matrix direction = newton_direction(column, point);
  const Kink kink = first_kink(problem_.weights, point, direction);
  Matrix trial = point + kink.step * direction;
  if (kink.row != kFixed) {
    const double from = trial(kink.row, kink.group),
                 to = kink.other == kFixed ? 0 : trial(kink.row, kink.other);
    for (Index k = 0; k < point.cols(); ++k) {
      if (trial(kink.row, k) == from) trial(kink.row, k) = to;
    }
  }
  const double before = objective(point), rounding = 1e-12 * (1 + std::abs(before));
  int halvings = 0;
  while (!(objective(trial) <= before + rounding)) {
    if (++halvings > 10) return false;
    trial = (trial + point) / 2;
  }
  column.theta = trial.topRows(n);
  column.gamma = trial.row(n);
  multiply(column);
  return kink.row != kFixed && halvings == 0;
}

}  // namespace covsel::joint
