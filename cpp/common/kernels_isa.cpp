// The kernels of one instruction set, named by COVSEL_ISA. Everything here has internal linkage
// and uses no library template, so the linker cannot hand wide code to a narrower processor.
#include <math.h>

#include <cstring>

#include "common/kernels.hpp"
#include "common/simd.hpp"

namespace covsel {
namespace {

using Int = Kernels::Int;

template <class T>
T dot(Int n, const T* x, const T* y) {
  using V = Pack<T>;
  V sums[4] = {};
  Int i = 0;
  for (; i + 4 * V::kLanes <= n; i += 4 * V::kLanes) {
    for (Int r = 0; r < 4; ++r) {
      sums[r] += V::load(x + i + r * V::kLanes) * V::load(y + i + r * V::kLanes);
    }
  }
  for (; i + V::kLanes <= n; i += V::kLanes) sums[0] += V::load(x + i) * V::load(y + i);
  T lanes[V::kLanes];
  ((sums[0] + sums[1]) + (sums[2] + sums[3])).store(lanes);
  for (Int half = V::kLanes / 2; half > 0; half /= 2) {
    for (Int k = 0; k < half; ++k) lanes[k] += lanes[k + half];
  }
  T sum = lanes[0];
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

std::int32_t dot_short(Int n, const std::int16_t* x, const std::int16_t* y) {
  std::int32_t sum = 0;
  for (Int i = 0; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

template <class T>
void axpy(Int n, T a, const T* x, T* y) {
  using V = Pack<T>;
  Int i = 0;
  for (; i + V::kLanes <= n; i += V::kLanes) (V::load(y + i) + V::load(x + i) * a).store(y + i);
  for (; i < n; ++i) y[i] += a * x[i];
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
    Doubles sum = add ? Doubles::load(out + i) : Doubles{};
    for (int k = 0; k < kCount; ++k) sum += widen(column[k] + i) * weight[k];
    sum.store(out + i);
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

double scaled_shorts(Int n, double factor, const double* x, std::int16_t* out) {
  constexpr Int kBlock = 256;
  // Adding the shift leaves no room for a fraction, and the whole number in the lowest bits.
  constexpr double kShift = 0x1.8p52;
  double squares = 0;
  for (Int first = 0; first < n; first += kBlock) {
    const Int count = smaller(kBlock, n - first);
    double errors[kBlock];
    for (Int i = 0; i < count; ++i) {
      const double exact = x[first + i] * factor, shifted = exact + kShift;
      std::uint64_t bits;
      std::memcpy(&bits, &shifted, sizeof bits);
      out[first + i] = static_cast<std::int16_t>(bits);
      errors[i] = exact - (shifted - kShift);
    }
    squares += dot(count, errors, errors);
  }
  return squares;
}

template <class T>
Int outside_box(Int n, const double* x, const T* centre, const double* radius,
                std::int32_t* found) {
  constexpr Int kBlock = 32;
  Int count = 0;
  for (Int first = 0; first < n; first += kBlock) {
    const Int end = smaller(n, first + kBlock);
    if (end - first == kBlock) {  // most blocks hold nothing, and one test shows it
      Doubles worst = {};
      for (Int i = first; i < end; i += Doubles::kLanes) {
        worst = larger(worst, magnitude(widen(x + i) - widen(centre + i)) - widen(radius + i));
      }
      const Doubles zero = {};
      if (std::memcmp(&worst, &zero, sizeof zero) == 0) continue;
    }
    for (Int i = first; i < end; ++i) {
      found[count] = static_cast<std::int32_t>(i);
      count += magnitude(x[i] - centre[i]) > radius[i];
    }
  }
  return count;
}

template <class T>
void extrapolate(Int n, const double* x, const T* old, const double* unit, const double* weight,
                 double extra, const T* centre, const double* radius, T* out, double* sizes) {
  const auto advance = [&](Int i, auto load, auto& largest, auto& squares) {
    const auto value = load(x + i), move = value - load(old + i);
    largest = larger(largest, magnitude(move) * load(unit + i));
    squares += move * move * load(weight + i);
    if (extra == 0) return value;
    const auto top = larger(value, load(centre + i) + load(radius + i));
    const auto bottom = smaller(value, load(centre + i) - load(radius + i));
    return larger(bottom, smaller(top, value + move * extra));
  };
  const auto load_pack = [](const auto* from) { return widen(from); };
  const auto load_one = [](const auto* from) -> double { return *from; };
  Doubles largest = {}, squares = {};
  Int i = 0;
  for (; i + Doubles::kLanes <= n; i += Doubles::kLanes) {
    narrow(out + i, advance(i, load_pack, largest, squares));
  }
  double lanes[2][Doubles::kLanes];
  largest.store(lanes[0]);
  squares.store(lanes[1]);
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
  using V = Pack<T>;
  constexpr Int kPacks = kPanelRows<T> / V::kLanes;
  for (Int j = 0; j < n_columns; ++j) {
    V sums[kPacks] = {};
    for (Int k = starts[j]; k < starts[j + 1]; ++k) {
      const T* column = panel + rows[k] * kPanelRows<T>;
      for (Int r = 0; r < kPacks; ++r) sums[r] += V::load(column + r * V::kLanes) * values[k];
    }
    for (Int r = 0; r < kPacks; ++r) sums[r].store(out + j * out_stride + r * V::kLanes);
  }
}

Int exceeding(Int n, const float* values, const float* limits, float cut, std::int32_t* found) {
  using V = Pack<float>;
  Int count = 0, i = 0;
  for (; i + 64 <= n; i += 64) {
    std::uint64_t mask = 0;
    for (Int r = 0; r < 64; r += V::kLanes) {
      const V excess = magnitude(V::load(values + i + r)) - V::load(limits + i + r);
      mask |= std::uint64_t{excess.above(V::fill(cut))} << r;
    }
    for (; mask; mask &= mask - 1) found[count++] = static_cast<std::int32_t>(i + lowest_bit(mask));
  }
  for (; i < n; ++i) {
    if (magnitude(values[i]) - limits[i] > cut) found[count++] = static_cast<std::int32_t>(i);
  }
  return count;
}

void short_product(Int pairs, const std::int16_t* a, const std::int16_t* b, float scale, bool add,
                   float* out, Int out_stride) {
  constexpr Int kDown = kShortPanel / Shorts::kPairs, kAcross = kDown < 8 ? 8 / kDown : 1;
  for (Int j = 0; j < kShortPanel; j += kAcross) {
    Shorts::Sums sums[kAcross][kDown] = {};
    for (Int k = 0; k < 2 * kShortPanel * pairs; k += 2 * kShortPanel) {
      for (Int c = 0; c < kAcross; ++c) {
        std::int32_t pair;
        std::memcpy(&pair, b + k + 2 * (j + c), sizeof pair);
        for (Int r = 0; r < kDown; ++r) {
          sums[c][r] = Shorts::add_products(sums[c][r], a + k + 2 * r * Shorts::kPairs, pair);
        }
      }
    }
    std::int32_t whole[kAcross][kShortPanel];
    std::memcpy(whole, sums, sizeof whole);
    for (Int c = 0; c < kAcross; ++c) {
      float* column = out + (j + c) * out_stride;
      if (!add) std::memset(column, 0, kShortPanel * sizeof(float));
      for (Int i = 0; i < kShortPanel; ++i) column[i] += scale * static_cast<float>(whole[c][i]);
    }
  }
}

void rank_two_update(Int n, Int columns, const double* x, const double* y, double* matrix) {
  for (Int j = 0; j < columns; ++j) {
    const Doubles xj = Doubles::fill(x[j]), yj = Doubles::fill(y[j]);
    double* column = matrix + j * n;
    for (Int i = 0; i < n; i += Doubles::kLanes) {
      (Doubles::load(column + i) + Doubles::load(x + i) * xj - Doubles::load(y + i) * yj)
          .store(column + i);
    }
  }
}

// On kCount registers of each vector, starting at `row`.
template <int kCount>
void eliminate_strip(Int n, Int row, const double* first, Int count, const double* weights,
                     double* vectors, double along, double* residual, double across,
                     double* diagonal) {
  Doubles sums[kCount];
  for (int r = 0; r < kCount; ++r) sums[r] = Doubles::load(first + row + r * Doubles::kLanes);
  for (Int k = 0; k < count; ++k) {
    const Doubles weight = Doubles::fill(weights[k]);
    for (int r = 0; r < kCount; ++r) {
      sums[r] += Doubles::load(vectors + k * n + row + r * Doubles::kLanes) * weight;
    }
  }
  for (int r = 0; r < kCount; ++r) {
    const Int i = row + r * Doubles::kLanes;
    sums[r].store(vectors + count * n + i);
    (Doubles::load(residual + i) - sums[r] * along).store(residual + i);
    (Doubles::load(diagonal + i) - sums[r] * sums[r] * across).store(diagonal + i);
  }
}

void eliminate(Int n, const double* first, Int count, const double* weights, double* vectors,
               double along, double* residual, double across, double* diagonal) {
  for (Int row = 0, width; row < n; row += width * Doubles::kLanes) {
    for (width = 8; row + width * Doubles::kLanes > n;) width /= 2;
    const auto strip = width == 8   ? eliminate_strip<8>
                       : width == 4 ? eliminate_strip<4>
                       : width == 2 ? eliminate_strip<2>
                                    : eliminate_strip<1>;
    strip(n, row, first, count, weights, vectors, along, residual, across, diagonal);
  }
}

// 2^x for x <= 0, to a relative 1e-5, in steps that a compiler can vectorise. It stops falling at
// 2^-60, so that products with it stay clear of the slow subnormal numbers.
float power_of_two(float x) {
  constexpr float kShift = 0x1.8p23f;  // as in scaled_shorts
  std::uint32_t bits;
  std::memcpy(&bits, &x, sizeof bits);
  bits = smaller(bits | 0x80000000u, 0xc2700000u);  // negative floats grow in size with their bits
  std::memcpy(&x, &bits, sizeof bits);
  const float shifted = x + kShift, f = x - (shifted - kShift);
  std::memcpy(&bits, &shifted, sizeof bits);
  bits = (bits + 127) << 23;
  float whole;
  std::memcpy(&whole, &bits, sizeof bits);
  return whole *
         (1 + f * (0.6931472f +
                   f * (0.2402265f + f * (0.05550411f + f * (0.009618129f + f * 0.001333356f)))));
}

float mixture_terms(float x, float extra, const float* weight, const float* mean,
                    const float* variance, float* out) {
  constexpr float kHalfOverLog2 = 0.7213475f;
  float terms[kMixtureSize];
  for (Int k = 0; k < kMixtureSize; ++k) {
    const float scale = 1 / sqrtf(variance[k] + extra), z = (x - mean[k]) * scale;
    terms[k] = weight[k] * scale * power_of_two(-kHalfOverLog2 * z * z);
  }
  std::memcpy(out, terms, sizeof terms);
  for (Int k = 0; k < 16; ++k) terms[k] += terms[k + 16];
  for (Int k = 0; k < 8; ++k) terms[k] += terms[k + 8];
  for (Int k = 0; k < 4; ++k) terms[k] += terms[k + 4];
  return (terms[0] + terms[2]) + (terms[1] + terms[3]);
}

}  // namespace

#define COVSEL_JOIN(a, b) a##b
#define COVSEL_TABLE(isa) COVSEL_JOIN(kernels_, isa)
#define COVSEL_QUOTE(isa) #isa
#define COVSEL_NAME(isa) COVSEL_QUOTE(isa)

extern const Kernels COVSEL_TABLE(COVSEL_ISA) = {COVSEL_NAME(COVSEL_ISA),
                                                 dot<double>,
                                                 dot<float>,
                                                 dot_short,
                                                 axpy<double>,
                                                 axpy<float>,
                                                 combine<double>,
                                                 combine<float>,
                                                 panel_product<double>,
                                                 panel_product<float>,
                                                 scaled_floats,
                                                 scaled_shorts,
                                                 outside_box<double>,
                                                 outside_box<float>,
                                                 extrapolate<double>,
                                                 extrapolate<float>,
                                                 exceeding,
                                                 short_product,
                                                 rank_two_update,
                                                 eliminate,
                                                 mixture_terms};

}  // namespace covsel
