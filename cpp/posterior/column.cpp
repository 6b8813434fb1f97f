#include "posterior/column.hpp"

namespace covsel::posterior {

Column::Column(Index p)
    : p_(p),
      padded_(round_up(p, kPadding)),
      vectors_(padded_, 2 * p + 1),
      weights_(vectors_.cols()),
      factor_(p * p),
      values_(vectors_.cols()) {
  for (Vector* vector : {&diagonal_, &residual_, &mean_, &spread_, &product_, &old_column_}) {
    vector->setZero(padded_);
  }
}

void Column::start(Index i, const Indices& fixed, const Matrix& precision, Matrix& inverse,
                   const Matrix& covariance, double n) {
  i_ = i, inverse_ = &inverse, covariances_ = &covariance(0, i);
  n_ = n, scale_ = n * covariance(i, i), count_ = 1, has_had_edges_ = !fixed.empty();
  vectors_.col(0) = inverse.col(i);
  weights_[0] = 1 / inverse(i, i);
  diagonal_.head(p_) = inverse.diagonal() - weights_[0] * inverse.col(i).head(p_).cwiseAbs2();
  mean_.setZero();
  spread_.setZero();
  for (const Index j : fixed) mean_[j] = -precision(j, i);
  multiply(fixed);
  residual_.head(p_) = covariance.col(i) * (1 / covariance(i, i)) - product_.head(p_);
}

void Column::multiply(const Indices& entries) {
  for (Index a = 0; a < length(entries); ++a) values_[a] = mean_[entries[a]];
  kernels.combine(padded_, inverse_->data(), padded_, length(entries), entries.data(),
                  values_.data(), product_.data());
  kernels.axpy(padded_, -weights_[0] * product_[i_], vectors_.data(), product_.data());
}

void Column::set_prior(Index j, Normal prior) {
  const double shift = prior.mean - mean_[j], widening = scale_ * prior.variance - spread_[j];
  const double inverse = 1 / (1 + widening * diagonal_[j]);
  for (Index k = 0; k < count_; ++k) values_[k] = -weights_[k] * vectors_(j, k);
  weights_[count_] = widening * inverse;
  // Entry j's own can fall a trillion times, and a subtraction would leave none of their digits.
  const double own_diagonal = diagonal_[j] * inverse;
  const double own_residual = (residual_[j] - shift * diagonal_[j]) * inverse;
  kernels.eliminate(padded_, &(*inverse_)(0, j), count_, values_.data(), vectors_.data(),
                    (shift + widening * residual_[j]) * inverse, residual_.data(), weights_[count_],
                    diagonal_.data());
  diagonal_[j] = own_diagonal, residual_[j] = own_residual;
  count_ += widening != 0;
  mean_[j] = prior.mean, spread_[j] = scale_ * prior.variance, has_had_edges_ = true;
}

// Their posterior precision is scale_ * K, for K = A + diag(1 / spread_) on those entries. This
// factors K = L D L' a column at a time, solving for the mean on the way.
void Column::draw_free_entries(Random& random) {
  const Index d = length(free_);
  const Matrix& inverse = *inverse_;
  Eigen::Map<Matrix> k(factor_.data(), d, d);
  for (Index b = 0; b < d; ++b) {
    const Index j = free_[b];
    const double through_i = weights_[0] * inverse(j, i_);
    for (Index a = b; a < d; ++a) {
      k(a, b) = inverse(free_[a], j) - through_i * inverse(free_[a], i_);
    }
    k(b, b) += 1 / spread_[j];
    values_[b] = covariances_[j] / covariances_[i_] - product_[j] + mean_[j] / spread_[j];
  }
  for (Index b = 0; b < d; ++b) {
    const double pivot = k(b, b) = 1 / k(b, b);
    const double* column = &k(0, b);
    for (Index c = b + 1; c < d; ++c) {
      const double multiple = column[c] * pivot;
      double* later = &k(0, c);
      for (Index a = c; a < d; ++a) later[a] -= multiple * column[a];
      values_[c] -= multiple * values_[b];
    }
  }
  for (Index b = d - 1; b >= 0; --b) {
    double rest = values_[b];
    for (Index a = b + 1; a < d; ++a) rest -= k(a, b) * values_[a];
    mean_[free_[b]] = values_[b] = rest * k(b, b) + random.normal() * std::sqrt(k(b, b) / scale_);
  }
}

void Column::draw(const Indices& neighbours, Matrix& precision, Random& random) {
  Matrix& inverse = *inverse_;
  fixed_.clear();
  free_.clear();
  for (const Index j : neighbours) (spread_[j] > 0 ? free_ : fixed_).push_back(j);
  multiply(fixed_);
  draw_free_entries(random);
  multiply(neighbours);

  // The diagonal entry is b'Ab, plus the Schur complement, which is 1 / inverse(i, i).
  const double schur = random.gamma(n_ / 2 + 1) * 2 / scale_;
  precision(i_, i_) = schur;
  for (const Index j : neighbours) {
    precision(i_, i_) += mean_[j] * product_[j];
    precision(j, i_) = precision(i_, j) = -mean_[j];
  }

  product_[i_] = 1;
  product_ *= 1 / std::sqrt(schur);
  if (has_had_edges_) {
    old_column_ = vectors_.col(0) * std::sqrt(weights_[0]);
    kernels.rank_two_update(padded_, p_, product_.data(), old_column_.data(), inverse.data());
  }
  // Setting the row and column outright keeps rounding errors from adding up over the sweeps.
  inverse.col(i_) = product_ * product_[i_];
  inverse.row(i_) = inverse.col(i_).head(p_).transpose();
}

}  // namespace covsel::posterior
