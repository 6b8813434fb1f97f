#include "common/blas.hpp"

#include <type_traits>

namespace covsel::blas {
namespace {

Routine dgemm, sgemm, dsyrk, ssyrk, dtrsm, dgemv, dpotrf, dpotrs, dsyevd;

// An integer that LAPACK writes, of either width.
struct Status {
  std::int64_t bits = 0;
  bool ok() const { return bits == 0; }
};

template <class Int, class T>
auto narrow(T argument) {
  if constexpr (std::is_same_v<T, Index> || std::is_same_v<T, Eigen::Index>) {
    return static_cast<Int>(argument);
  } else {
    return argument;
  }
}

template <class T>
void* by_reference(T& argument) {
  if constexpr (std::is_pointer_v<T>) {
    return const_cast<void*>(static_cast<const void*>(argument));
  } else {
    return &argument;
  }
}

template <class... Arguments>
void call_with(void* address, Arguments... arguments) {
  using Function = void (*)(decltype(by_reference(arguments))...);
  reinterpret_cast<Function>(address)(by_reference(arguments)...);
}

// Fortran takes every argument by reference, and integers at the width it was built with.
template <class... Arguments>
void call(const Routine& routine, Arguments... arguments) {
  if (routine.wide_integers) {
    call_with(routine.address, narrow<std::int64_t>(arguments)...);
  } else {
    call_with(routine.address, narrow<std::int32_t>(arguments)...);
  }
}

template <class Dense>
Index stride(const Dense& a) {
  return std::max<Index>(a.outerStride(), 1);
}

constexpr Index kContiguous = 1;

}  // namespace

void load(const std::function<Routine(const char*)>& find) {
  dgemm = find("dgemm");
  sgemm = find("sgemm");
  dsyrk = find("dsyrk");
  ssyrk = find("ssyrk");
  dtrsm = find("dtrsm");
  dgemv = find("dgemv");
  dpotrf = find("dpotrf");
  dpotrs = find("dpotrs");
  dsyevd = find("dsyevd");
}

void gemm(char op_a, char op_b, double alpha, In a, In b, double beta, Out c) {
  call(dgemm, op_a, op_b, c.rows(), c.cols(), op_a == 'N' ? a.cols() : a.rows(), alpha, a.data(),
       stride(a), b.data(), stride(b), beta, c.data(), stride(c));
}

void gemm_float(Eigen::Ref<const Eigen::MatrixXf> a, Eigen::Ref<const Eigen::MatrixXf> b,
                Eigen::Ref<Eigen::MatrixXf> c) {
  call(sgemm, 'T', 'N', c.rows(), c.cols(), a.rows(), 1.0f, a.data(), stride(a), b.data(),
       stride(b), 0.0f, c.data(), stride(c));
}

void syrk(char op, double alpha, In a, double beta, Out c) {
  call(dsyrk, 'L', op, c.rows(), op == 'N' ? a.cols() : a.rows(), alpha, a.data(), stride(a), beta,
       c.data(), stride(c));
}

void syrk_float(Eigen::Ref<const Eigen::MatrixXf> a, Eigen::Ref<Eigen::MatrixXf> c) {
  call(ssyrk, 'L', 'T', c.rows(), a.rows(), 1.0f, a.data(), stride(a), 0.0f, c.data(), stride(c));
}

void trsm(char side, char op, In l, Out b) {
  call(dtrsm, side, 'L', op, 'N', b.rows(), b.cols(), 1.0, l.data(), stride(l), b.data(),
       stride(b));
}

void gemv(char op, In a, InVector x, OutVector y) {
  call(dgemv, op, a.rows(), a.cols(), 1.0, a.data(), stride(a), x.data(), kContiguous, 0.0,
       y.data(), kContiguous);
}

bool potrf(Out a) {
  Status status;
  call(dpotrf, 'L', a.rows(), a.data(), stride(a), &status);
  return status.ok() && a.diagonal().allFinite();
}

void potrs(In l, OutVector b) {
  Status status;
  call(dpotrs, 'L', l.rows(), Index{1}, l.data(), stride(l), b.data(), stride(l), &status);
}

Vector syevd(Out a, bool vectors) {
  const Index n = a.rows();
  Vector values(n), work(1 + 70 * n + (vectors ? 2 * n * n : 0));
  Indices integer_work(3 + 5 * n);
  Status status;
  call(dsyevd, vectors ? 'V' : 'N', 'L', n, a.data(), stride(a), values.data(), work.data(),
       work.size(), integer_work.data(), length(integer_work), &status);
  if (!status.ok()) throw std::runtime_error("LAPACK could not find the eigenvalues.");
  return values;
}

}  // namespace covsel::blas
