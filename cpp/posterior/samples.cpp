#include "posterior/samples.hpp"

#include <Eigen/Cholesky>

#include "common/blas.hpp"
#include "common/kernels.hpp"

namespace covsel::posterior {

using network::Floats;

Samples::Samples(const network::CensoringBounds& cells, const Matrix& lost)
    : freedom_(cells.freedom),
      subjects_(cells.subjects),
      scores_(cells),
      positions_(Eigen::MatrixXf::Zero(cells.low.rows(), lost.cols())),
      noise_(Floats::Ones(cells.low.rows())) {
  deviations_ = scores_.centred().colwise().norm().cast<double>() / std::sqrt(freedom_);
  lost_ = deviations_.asDiagonal() * lost;
  for (Index j = 0; j < deviations_.size(); ++j) {
    if (scores_.varies(j)) deviations_[j] = 1;  // the expected scores vary less than the scores
  }
}

Matrix Samples::redraw(const Matrix& precision, Vector& rescaling, Random& random) {
  const Vector inverses = deviations_.cwiseInverse();
  const Sparse in_units =
      Matrix(inverses.asDiagonal() * precision * inverses.asDiagonal()).sparseView();
  draw_scores(in_units, random);
  if (lost_.cols() > 0) draw_positions(in_units, random);
  draw_weights(in_units, random);

  const Eigen::MatrixXf weighted = noise_.cwiseInverse().asDiagonal() * scores_.centred();
  Eigen::MatrixXf gram(weighted.cols(), weighted.cols());
  blas::syrk_float(weighted, gram);
  const Matrix covariance = Matrix(gram.cast<double>().selfadjointView<Eigen::Lower>()) / freedom_;
  deviations_ = covariance.diagonal().cwiseSqrt();
  rescaling = deviations_.cwiseProduct(inverses);
  const Vector scale = deviations_.cwiseInverse();
  return scale.asDiagonal() * covariance * scale.asDiagonal();
}

void Samples::draw_scores(const Sparse& precision, Random& random) {
  Eigen::MatrixXf& centred = scores_.centred();
  const Index n = centred.rows();
  for (Index j = 0; j < centred.cols(); ++j) {
    if (!scores_.varies(j)) continue;
    const double own = precision.coeff(j, j);
    const Floats unseen = positions_ * lost_.row(j).transpose().cast<float>();
    Floats fit = -unseen;
    for (Sparse::InnerIterator it(precision, j); it; ++it) {
      const float coefficient = static_cast<float>(-it.value() / own);
      if (it.row() != j) kernels.axpy_float(n, coefficient, &centred(0, it.row()), fit.data());
    }
    scores_.draw(j, std::move(fit), noise_ * static_cast<float>(1 / std::sqrt(own)), random);
    centred.col(j) += unseen;
  }
}

// For the directions V, the step that a sample z takes is normal with the precision w V'PV, about
// the step that minimises z'Pz.
void Samples::draw_positions(const Sparse& precision, Random& random) {
  Eigen::MatrixXf& centred = scores_.centred();
  const Index n = centred.rows(), count = lost_.cols();
  const Matrix applied = precision * lost_;
  const Eigen::LLT<Matrix> information(lost_.transpose() * applied);
  // What was regressed out of the samples has left them less than their whole variance.
  const double share = freedom_ / static_cast<double>(n - subjects_.sizes().size());
  Eigen::MatrixXf errors(n, count);
  for (Index k = 0; k < count; ++k) {
    const Floats error =
        noise_.cwiseProduct(Floats::NullaryExpr(n, [&] { return float(random.normal()); }));
    errors.col(k) = error - subjects_.spread(subjects_.means(error));
  }
  const Matrix root =
      std::sqrt(share) * information.matrixL().solve(Matrix::Identity(count, count));
  const Eigen::MatrixXf towards = information.solve(applied.transpose()).transpose().cast<float>();
  const Eigen::MatrixXf steps = errors * Eigen::MatrixXf(root.cast<float>()) - centred * towards;
  positions_ += steps;
  centred.noalias() += steps * Eigen::MatrixXf(lost_.transpose().cast<float>());
}

// The degrees of freedom of the t distribution are those that give the samples' squared Mahalanobis
// distances their kurtosis (Mardia 1970).
void Samples::draw_weights(const Sparse& precision, Random& random) {
  const Eigen::MatrixXf& centred = scores_.centred();
  const Index n = centred.rows();
  Floats squares = Floats::Zero(n), part(n);
  for (Index j = 0; j < centred.cols(); ++j) {
    part.setZero();
    for (Sparse::InnerIterator it(precision, j); it && it.row() <= j; ++it) {
      const float entry = static_cast<float>(it.row() == j ? it.value() : 2 * it.value());
      kernels.axpy_float(n, entry, &centred(0, it.row()), part.data());
    }
    squares += part.cwiseProduct(centred.col(j));
  }
  // A subject's mean takes more from each sample the fewer it has, and all from a lone one.
  const Eigen::ArrayXd kept =
      1 - subjects_.spread(subjects_.sizes()).cast<double>().array().inverse();
  const double p = static_cast<double>(centred.cols());
  Eigen::ArrayXd distances = squares.cast<double>().array().max(0.0) / kept.max(1e-9);
  distances *= p * kept.sum() / (kept * distances).sum();
  const double excess = (kept * distances.square()).sum() / kept.sum() / (p * (p + 2)) - 1;
  noise_.setOnes();
  if (!(excess > 0)) return;
  const double nu = 4 + 2 / excess;
  for (Index i = 0; i < n; ++i) {
    noise_[i] =
        static_cast<float>(std::sqrt((nu - 2 + distances[i]) / 2 / random.gamma((nu + p) / 2)));
  }
}

}  // namespace covsel::posterior
