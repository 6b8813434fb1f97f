// The kernels of one instruction set, named by COVSEL_ISA. Everything here has internal linkage
// and uses no library template, so the linker cannot hand wide code to a narrower processor.
#include <cstring>

#include "common/kernels.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

namespace covsel {
namespace {

using Int = Kernels::Int;

#if defined(__AVX512F__)
constexpr int kRegisterBytes = 64;
#elif defined(__AVX2__)
constexpr int kRegisterBytes = 32;
#else
constexpr int kRegisterBytes = 16;
#endif

// A register full of T; a single T on compilers without vector types.
template <class T>
struct Simd {
#if defined(__GNUC__)
  typedef T Pack __attribute__((vector_size(kRegisterBytes)));
#else
  using Pack = T;
#endif
  static constexpr Int kLanes = sizeof(Pack) / sizeof(T);

  static Pack load(const T* from) {
    Pack pack;
    std::memcpy(&pack, from, sizeof pack);
    return pack;
  }
  static void store(T* to, Pack pack) { std::memcpy(to, &pack, sizeof pack); }
};

template <class T>
T dot(Int n, const T* x, const T* y) {
  using V = Simd<T>;
  typename V::Pack sums[4] = {};
  Int i = 0;
  for (; i + 4 * V::kLanes <= n; i += 4 * V::kLanes) {
    for (Int r = 0; r < 4; ++r) {
      sums[r] += V::load(x + i + r * V::kLanes) * V::load(y + i + r * V::kLanes);
    }
  }
  for (; i + V::kLanes <= n; i += V::kLanes) sums[0] += V::load(x + i) * V::load(y + i);
  T lanes[V::kLanes];
  V::store(lanes, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (Int half = V::kLanes / 2; half > 0; half /= 2) {
    for (Int k = 0; k < half; ++k) lanes[k] += lanes[k + half];
  }
  T sum = lanes[0];
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

template <class T>
void axpy(Int n, T a, const T* x, T* y) {
  using V = Simd<T>;
  Int i = 0;
  for (; i + V::kLanes <= n; i += V::kLanes) V::store(y + i, V::load(y + i) + a * V::load(x + i));
  for (; i < n; ++i) y[i] += a * x[i];
}

// A register of doubles, from doubles or from floats.
using Doubles = Simd<double>;
Doubles::Pack widen(const double* from) { return Doubles::load(from); }
Doubles::Pack widen(const float* from) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(from));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
  double lanes[Doubles::kLanes];
  for (Int k = 0; k < Doubles::kLanes; ++k) lanes[k] = from[k];
  return Doubles::load(lanes);
#endif
}

void narrow(double* to, Doubles::Pack pack) { Doubles::store(to, pack); }
void narrow(float* to, Doubles::Pack pack) {
#if defined(__AVX512F__)
  _mm256_storeu_ps(to, _mm512_maskz_cvtpd_ps(0xFF, pack));
#elif defined(__AVX2__)
  _mm_storeu_ps(to, _mm256_cvtpd_ps(pack));
#else
  double lanes[Doubles::kLanes];
  Doubles::store(lanes, pack);
  for (Int k = 0; k < Doubles::kLanes; ++k) to[k] = static_cast<float>(lanes[k]);
#endif
}

// These serve registers and single numbers alike.
template <class T>
T larger(T a, T b) {
  return a > b ? a : b;
}
template <class T>
T smaller(T a, T b) {
  return a < b ? a : b;
}

// The weighted sum of kCount columns, streamed side by side, put in or added to `out`.
template <int kCount, class T>
void add_columns(Int n, const T* matrix, Int stride, const Int* columns, const double* weights,
                 bool add, double* out) {
  const T* column[kCount];
  double weight[kCount];
  for (int k = 0; k < kCount; ++k) {
    column[k] = matrix + columns[k] * stride;
    weight[k] = weights[k];
  }
  Int i = 0;
  for (; i + Doubles::kLanes <= n; i += Doubles::kLanes) {
    Doubles::Pack sum = add ? Doubles::load(out + i) : Doubles::Pack{};
    for (int k = 0; k < kCount; ++k) sum += weight[k] * widen(column[k] + i);
    Doubles::store(out + i, sum);
  }
  for (; i < n; ++i) {
    if (!add) out[i] = 0;
    for (int k = 0; k < kCount; ++k) out[i] += weight[k] * column[k][i];
  }
}

template <class T>
void combine(Int n, const T* matrix, Int stride, Int count, const Int* columns,
             const double* weights, double* out) {
  if (count == 0) std::memset(out, 0, n * sizeof(double));
  for (Int k = 0, width; k < count; k += width) {
    for (width = 8; width > count - k;) width /= 2;
    const auto add = width == 8   ? add_columns<8, T>
                     : width == 4 ? add_columns<4, T>
                     : width == 2 ? add_columns<2, T>
                                  : add_columns<1, T>;
    add(n, matrix, stride, columns + k, weights + k, k > 0, out);
  }
}

void scaled_floats(Int n, double factor, const double* x, const double* y, float* out) {
  for (Int i = 0; i < n; ++i) out[i] = static_cast<float>(factor * x[i] * y[i]);
}

template <class T>
Int outside_box(Int n, const double* x, const T* centre, const double* radius,
                std::int32_t* found) {
  constexpr Int kBlock = 32;
  Int count = 0;
  for (Int first = 0; first < n; first += kBlock) {
    const Int end = smaller(n, first + kBlock);
    if (end - first == kBlock) {  // most blocks hold nothing, and one test shows it
      Doubles::Pack worst = {};
      for (Int i = first; i < end; i += Doubles::kLanes) {
        const Doubles::Pack offset = widen(x + i) - widen(centre + i);
        worst = larger(worst, larger(offset, -offset) - widen(radius + i));
      }
      const Doubles::Pack zero = {};
      if (std::memcmp(&worst, &zero, sizeof zero) == 0) continue;
    }
    for (Int i = first; i < end; ++i) {
      found[count] = static_cast<std::int32_t>(i);
      count += larger(x[i] - centre[i], centre[i] - x[i]) > radius[i];
    }
  }
  return count;
}

template <class T>
void extrapolate(Int n, const double* x, const T* old, const double* unit, const double* weight,
                 double extra, const T* centre, const double* radius, T* out, double* sizes) {
  const auto advance = [&](Int i, auto load, auto& largest, auto& squares) {
    const auto value = load(x + i), move = value - load(old + i);
    largest = larger(largest, larger(move, -move) * load(unit + i));
    squares += move * move * load(weight + i);
    if (extra == 0) return value;
    const auto top = larger(value, load(centre + i) + load(radius + i));
    const auto bottom = smaller(value, load(centre + i) - load(radius + i));
    return larger(bottom, smaller(top, value + extra * move));
  };
  const auto load_pack = [](const auto* from) { return widen(from); };
  const auto load_one = [](const auto* from) -> double { return *from; };
  Doubles::Pack largest = {}, squares = {};
  Int i = 0;
  for (; i + Doubles::kLanes <= n; i += Doubles::kLanes) {
    narrow(out + i, advance(i, load_pack, largest, squares));
  }
  double lanes[2][Doubles::kLanes];
  Doubles::store(lanes[0], largest);
  Doubles::store(lanes[1], squares);
  sizes[0] = sizes[1] = 0;
  for (Int k = 0; k < Doubles::kLanes; ++k) {
    sizes[0] = larger(sizes[0], lanes[0][k]);
    sizes[1] += lanes[1][k];
  }
  for (; i < n; ++i) out[i] = static_cast<T>(advance(i, load_one, sizes[0], sizes[1]));
}

template <class T>
void panel_product(const T* panel, Int n_columns, const Int* starts, const Int* rows,
                   const T* values, T* out, Int out_stride) {
  using V = Simd<T>;
  constexpr Int kPacks = kPanelRows<T> / V::kLanes;
  for (Int j = 0; j < n_columns; ++j) {
    typename V::Pack sums[kPacks] = {};
    for (Int k = starts[j]; k < starts[j + 1]; ++k) {
      const T* column = panel + rows[k] * kPanelRows<T>;
      for (Int r = 0; r < kPacks; ++r) sums[r] += values[k] * V::load(column + r * V::kLanes);
    }
    for (Int r = 0; r < kPacks; ++r) V::store(out + j * out_stride + r * V::kLanes, sums[r]);
  }
}

Int exceeding(Int n, const float* values, const float* limits, float cut, std::int32_t* found) {
  Int count = 0, i = 0;
#if defined(__AVX2__)
  using V = Simd<float>;
  const auto exceeds = [&](Int at) -> std::uint64_t {
#if defined(__AVX512F__)
    const __m512 excess = _mm512_abs_ps(_mm512_loadu_ps(values + at)) - V::load(limits + at);
    return _mm512_cmp_ps_mask(excess, _mm512_set1_ps(cut), _CMP_GT_OQ);
#else
    const __m256 size = _mm256_andnot_ps(_mm256_set1_ps(-0.0f), _mm256_loadu_ps(values + at));
    return _mm256_movemask_ps(
        _mm256_cmp_ps(size - V::load(limits + at), _mm256_set1_ps(cut), _CMP_GT_OQ));
#endif
  };
  for (; i + 64 <= n; i += 64) {
    std::uint64_t mask = 0;
    for (Int r = 0; r < 64; r += V::kLanes) mask |= exceeds(i + r) << r;
    for (; mask; mask &= mask - 1) {
      found[count++] = static_cast<std::int32_t>(i + __builtin_ctzll(mask));
    }
  }
#endif
  for (; i < n; ++i) {
    const float size = values[i] < 0 ? -values[i] : values[i];
    if (size - limits[i] > cut) found[count++] = static_cast<std::int32_t>(i);
  }
  return count;
}

}  // namespace

#define COVSEL_JOIN(a, b) a##b
#define COVSEL_TABLE(isa) COVSEL_JOIN(kernels_, isa)
#define COVSEL_QUOTE(isa) #isa
#define COVSEL_NAME(isa) COVSEL_QUOTE(isa)

extern const Kernels COVSEL_TABLE(COVSEL_ISA) = {COVSEL_NAME(COVSEL_ISA),
                                                 dot<double>,
                                                 dot<float>,
                                                 axpy<double>,
                                                 axpy<float>,
                                                 combine<double>,
                                                 combine<float>,
                                                 panel_product<double>,
                                                 panel_product<float>,
                                                 scaled_floats,
                                                 outside_box<double>,
                                                 outside_box<float>,
                                                 extrapolate<double>,
                                                 extrapolate<float>,
                                                 exceeding};

}  // namespace covsel
