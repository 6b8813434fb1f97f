// BLAS and LAPACK through function pointers that the host supplies at start-up.
// Matrices are column-major, and symmetric or triangular ones use their lower triangle.
#pragma once

#include <functional>

#include "common/types.hpp"

namespace covsel::blas {

struct Routine {
  void* address = nullptr;
  bool wide_integers = false;  // 64-bit integer arguments
};

void load(const std::function<Routine(const char* name)>& find);

using In = Eigen::Ref<const Matrix>;
using Out = Eigen::Ref<Matrix>;
using InVector = Eigen::Ref<const Vector>;
using OutVector = Eigen::Ref<Vector>;

// Sets c = alpha op(a) op(b) + beta c, where op is 'N' or 'T'.
void gemm(char op_a, char op_b, double alpha, In a, In b, double beta, Out c);
// Sets c = a' b in single precision.
void gemm_float(Eigen::Ref<const Eigen::MatrixXf> a, Eigen::Ref<const Eigen::MatrixXf> b,
                Eigen::Ref<Eigen::MatrixXf> c);
// Sets c = alpha op(a) op(a)' + beta c.
void syrk(char op, double alpha, In a, double beta, Out c);
// Sets c = a' a in single precision.
void syrk_float(Eigen::Ref<const Eigen::MatrixXf> a, Eigen::Ref<Eigen::MatrixXf> c);
// Sets b = op(l)^-1 b for side 'L', or b op(l)^-1 for side 'R'.
void trsm(char side, char op, In l, Out b);
// Sets y = op(a) x.
void gemv(char op, In a, InVector x, OutVector y);

// Replaces a by its Cholesky factor, and returns false unless a is positive definite.
bool potrf(Out a);
// Sets b = (l l')^-1 b.
void potrs(In l, OutVector b);
// Eigenvalues in ascending order. With `vectors`, a becomes the eigenvectors; otherwise it is lost.
Vector syevd(Out a, bool vectors);

}  // namespace covsel::blas
