// A register full of numbers, for the widest instruction set that the compiler was allowed.
//
// It is made of intrinsics, which GCC, Clang and MSVC all have. Only kernels_isa.cpp includes it.
// Everything has internal linkage, so the linker cannot hand wide code to a narrower processor.
#pragma once

#include <cstdint>
#include <cstring>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define COVSEL_X86
#if defined(__GNUC__) && !defined(__clang__)  // GCC 12 warns about its own AVX-512 header
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define COVSEL_NEON
#include <arm_neon.h>
#endif

#if defined(_MSC_VER)
#include <intrin.h>
#endif

namespace covsel {
namespace {

// The instructions for a register of T. On an unknown processor it holds a single number.
template <class T>
struct Instructions {
  using Register = T;
  static T load(const T* from) { return *from; }
  static void store(T* to, T a) { *to = a; }
  static T fill(T value) { return value; }
  static T add(T a, T b) { return a + b; }
  static T subtract(T a, T b) { return a - b; }
  static T multiply(T a, T b) { return a * b; }
  static T larger(T a, T b) { return a > b ? a : b; }
  static T smaller(T a, T b) { return a < b ? a : b; }
  static unsigned above(T a, T b) { return a > b; }  // a bit for each lane
};

#if defined(COVSEL_X86)

#define COVSEL_INSTRUCTIONS(T, R, mm, s)                          \
  template <>                                                     \
  struct Instructions<T> {                                        \
    using Register = R;                                           \
    static R load(const T* from) { return mm##_loadu_##s(from); } \
    static void store(T* to, R a) { mm##_storeu_##s(to, a); }     \
    static R fill(T value) { return mm##_set1_##s(value); }       \
    static R add(R a, R b) { return mm##_add_##s(a, b); }         \
    static R subtract(R a, R b) { return mm##_sub_##s(a, b); }    \
    static R multiply(R a, R b) { return mm##_mul_##s(a, b); }    \
    static R larger(R a, R b) { return mm##_max_##s(a, b); }      \
    static R smaller(R a, R b) { return mm##_min_##s(a, b); }     \
    static unsigned above(R a, R b) { return COVSEL_ABOVE(s); }   \
  };

#if defined(__AVX512F__)
#define COVSEL_ABOVE(s) _mm512_cmp_##s##_mask(a, b, _CMP_GT_OQ)
COVSEL_INSTRUCTIONS(double, __m512d, _mm512, pd)
COVSEL_INSTRUCTIONS(float, __m512, _mm512, ps)
__m512d load_as_doubles(const float* from) { return _mm512_cvtps_pd(_mm256_loadu_ps(from)); }
void store_as_floats(float* to, __m512d a) { _mm256_storeu_ps(to, _mm512_cvtpd_ps(a)); }
#elif defined(__AVX2__)
#define COVSEL_ABOVE(s) _mm256_movemask_##s(_mm256_cmp_##s(a, b, _CMP_GT_OQ))
COVSEL_INSTRUCTIONS(double, __m256d, _mm256, pd)
COVSEL_INSTRUCTIONS(float, __m256, _mm256, ps)
__m256d load_as_doubles(const float* from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
void store_as_floats(float* to, __m256d a) { _mm_storeu_ps(to, _mm256_cvtpd_ps(a)); }
#else
#define COVSEL_ABOVE(s) _mm_movemask_##s(_mm_cmpgt_##s(a, b))
COVSEL_INSTRUCTIONS(double, __m128d, _mm, pd)
COVSEL_INSTRUCTIONS(float, __m128, _mm, ps)
__m128d load_as_doubles(const float* from) {
  return _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from))));
}
void store_as_floats(float* to, __m128d a) {
  _mm_storel_epi64(reinterpret_cast<__m128i*>(to), _mm_castps_si128(_mm_cvtpd_ps(a)));
}
#endif

#elif defined(COVSEL_NEON)

// NEON's own maximum and minimum treat NaN differently from the comparisons used elsewhere.
#define COVSEL_INSTRUCTIONS(T, R, f, bits)                                   \
  template <>                                                                \
  struct Instructions<T> {                                                   \
    using Register = R;                                                      \
    static R load(const T* from) { return vld1q_##f(from); }                 \
    static void store(T* to, R a) { vst1q_##f(to, a); }                      \
    static R fill(T value) { return vdupq_n_##f(value); }                    \
    static R add(R a, R b) { return vaddq_##f(a, b); }                       \
    static R subtract(R a, R b) { return vsubq_##f(a, b); }                  \
    static R multiply(R a, R b) { return vmulq_##f(a, b); }                  \
    static R larger(R a, R b) { return vbslq_##f(vcgtq_##f(a, b), a, b); }   \
    static R smaller(R a, R b) { return vbslq_##f(vcltq_##f(a, b), a, b); }  \
    static unsigned above(R a, R b) {                                        \
      static constexpr std::uint##bits##_t kBits[] = {1, 2, 4, 8};           \
      const auto set = vandq_u##bits(vcgtq_##f(a, b), vld1q_u##bits(kBits)); \
      return static_cast<unsigned>(vaddvq_u##bits(set));                     \
    }                                                                        \
  };

COVSEL_INSTRUCTIONS(double, float64x2_t, f64, 64)
COVSEL_INSTRUCTIONS(float, float32x4_t, f32, 32)
float64x2_t load_as_doubles(const float* from) { return vcvt_f64_f32(vld1_f32(from)); }
void store_as_floats(float* to, float64x2_t a) { vst1_f32(to, vcvt_f32_f64(a)); }

#else

double load_as_doubles(const float* from) { return *from; }
void store_as_floats(float* to, double a) { *to = static_cast<float>(a); }

#endif

template <class T>
struct Pack {
  using Do = Instructions<T>;
  typename Do::Register lanes;
  static constexpr std::int64_t kLanes = sizeof(typename Do::Register) / sizeof(T);

  static Pack load(const T* from) { return {Do::load(from)}; }
  static Pack fill(T value) { return {Do::fill(value)}; }
  void store(T* to) const { Do::store(to, lanes); }

  Pack operator+(Pack b) const { return {Do::add(lanes, b.lanes)}; }
  Pack operator-(Pack b) const { return {Do::subtract(lanes, b.lanes)}; }
  Pack operator*(Pack b) const { return {Do::multiply(lanes, b.lanes)}; }
  Pack operator*(T b) const { return *this * fill(b); }
  void operator+=(Pack b) { *this = *this + b; }
  unsigned above(Pack b) const { return Do::above(lanes, b.lanes); }
};

// These serve registers and single numbers alike.
template <class T>
T larger(T a, T b) {
  return a > b ? a : b;
}
template <class T>
Pack<T> larger(Pack<T> a, Pack<T> b) {
  return {Instructions<T>::larger(a.lanes, b.lanes)};
}
template <class T>
T smaller(T a, T b) {
  return a < b ? a : b;
}
template <class T>
Pack<T> smaller(Pack<T> a, Pack<T> b) {
  return {Instructions<T>::smaller(a.lanes, b.lanes)};
}
template <class T>
T magnitude(T a) {
  return larger(a, T{} - a);
}

// A register of doubles, from and to doubles or floats.
using Doubles = Pack<double>;
Doubles widen(const double* from) { return Doubles::load(from); }
Doubles widen(const float* from) { return {load_as_doubles(from)}; }
void narrow(double* to, Doubles pack) { pack.store(to); }
void narrow(float* to, Doubles pack) { store_as_floats(to, pack.lanes); }

// Pairs of 16-bit integers. Each pair in a register is multiplied by one other, and summed.
struct Shorts {
#if defined(__AVX2__)
  using Sums = __m256i;
  static Sums add_products(Sums sums, const std::int16_t* pairs, std::int32_t other) {
    const Sums own = _mm256_loadu_si256(reinterpret_cast<const Sums*>(pairs));
    return _mm256_add_epi32(sums, _mm256_madd_epi16(own, _mm256_set1_epi32(other)));
  }
#elif defined(COVSEL_X86)
  using Sums = __m128i;
  static Sums add_products(Sums sums, const std::int16_t* pairs, std::int32_t other) {
    const Sums own = _mm_loadu_si128(reinterpret_cast<const Sums*>(pairs));
    return _mm_add_epi32(sums, _mm_madd_epi16(own, _mm_set1_epi32(other)));
  }
#elif defined(COVSEL_NEON)
  using Sums = int32x4_t;
  static Sums add_products(Sums sums, const std::int16_t* pairs, std::int32_t other) {
    const int16x8_t a = vld1q_s16(pairs), b = vreinterpretq_s16_s32(vdupq_n_s32(other));
    const Sums low = vmull_s16(vget_low_s16(a), vget_low_s16(b));
    return vaddq_s32(sums, vpaddq_s32(low, vmull_high_s16(a, b)));
  }
#else
  using Sums = std::int32_t;
  static Sums add_products(Sums sum, const std::int16_t* pair, std::int32_t other) {
    std::int16_t halves[2];
    std::memcpy(halves, &other, sizeof other);
    return sum + pair[0] * halves[0] + pair[1] * halves[1];
  }
#endif
  static constexpr std::int64_t kPairs = sizeof(Sums) / sizeof(std::int32_t);
};

int lowest_bit(std::uint64_t mask) {
#if defined(_MSC_VER)
  unsigned long position;
  _BitScanForward64(&position, mask);
  return static_cast<int>(position);
#else
  return __builtin_ctzll(mask);
#endif
}

}  // namespace
}  // namespace covsel
