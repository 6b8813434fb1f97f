// The inner loops, compiled once for each instruction set and chosen at run time.
// They take raw pointers only: Eigen objects must not cross code built with different flags.
#pragma once

#include <cstdint>

namespace covsel {

// A panel is a strip of a matrix, packed so that each column fills 256 contiguous bytes.
template <class T>
inline constexpr std::int64_t kPanelRows = 256 / sizeof(T);

// A panel of 16-bit integers has this many columns, stored as [pair of rows][column][2].
inline constexpr std::int64_t kShortPanel = 16;

// The posterior sampler pads its vectors to whole registers, and has mixtures of a fixed size.
inline constexpr std::int64_t kPadding = 8, kMixtureSize = 32;

struct Kernels {
  using Int = std::int64_t;
  template <class T>
  using Combine = void (*)(Int n, const T* matrix, Int stride, Int count, const Int* columns,
                           const double* weights, double* out);
  template <class T>
  using PanelProduct = void (*)(const T* panel, Int n_columns, const Int* starts, const Int* rows,
                                const T* values, T* out, Int out_stride);

  template <class T>
  using OutsideBox = Int (*)(Int n, const double* x, const T* centre, const double* radius,
                             std::int32_t* found);
  template <class T>
  using Extrapolate = void (*)(Int n, const double* x, const T* old, const double* unit,
                               const double* weight, double extra, const T* centre,
                               const double* radius, T* out, double* sizes);

  const char* name;
  double (*dot)(Int n, const double* x, const double* y);
  float (*dot_float)(Int n, const float* x, const float* y);
  std::int32_t (*dot_short)(Int n, const std::int16_t* x, const std::int16_t* y);  // must fit
  // Sets y += a x
  void (*axpy)(Int n, double a, const double* x, double* y);
  void (*axpy_float)(Int n, float a, const float* x, float* y);
  // out[0:n] = sum over k < count of weights[k] * matrix[0:n, columns[k]]
  Combine<double> combine;
  Combine<float> combine_float;
  // out = panel * (a sparse matrix in compressed columns)
  PanelProduct<double> panel_product;
  PanelProduct<float> panel_product_float;
  // Sets out = factor * x * y, rounded to single precision
  void (*scaled_floats)(Int n, double factor, const double* x, const double* y, float* out);
  // Sets out = factor * x, rounded, which must fit. Returns the sum of the squared errors.
  double (*scaled_shorts)(Int n, double factor, const double* x, std::int16_t* out);
  // Lists the k < n with |x[k] - centre[k]| > radius[k], and returns how many there are.
  OutsideBox<double> outside_box;
  OutsideBox<float> outside_box_float;
  // With d = x - old: writes max |d| * unit and sum d^2 * weight to `sizes`, and x + extra * d to
  // `out`, as far as that takes x no further outside the box.
  Extrapolate<double> extrapolate;
  Extrapolate<float> extrapolate_float;
  // Lists the k < n with |values[k]| - limits[k] > cut, and returns how many there are.
  Int (*exceeding)(Int n, const float* values, const float* limits, float cut, std::int32_t* found);
  // Puts scale * a' b in the square at `out`, or adds it. The sums must fit 32 bits.
  void (*short_product)(Int pairs, const std::int16_t* a, const std::int16_t* b, float scale,
                        bool add, float* out, Int out_stride);

  // The posterior sampler's kernels. Their n is a multiple of kPadding.
  // matrix += x x' - y y', for its first `columns` columns. A symmetric matrix stays so exactly.
  void (*rank_two_update)(Int n, Int columns, const double* x, const double* y, double* matrix);
  // Takes one step of Gaussian elimination. Appends h = first + vectors * weights to the `count`
  // vectors, and then does residual -= along * h and diagonal -= across * h * h.
  void (*eliminate)(Int n, const double* first, Int count, const double* weights, double* vectors,
                    double along, double* residual, double across, double* diagonal);
  // For each of kMixtureSize components: out = weight * (the density at x, times sqrt(2 pi), of a
  // normal with that mean, and that variance plus `extra`). Returns their sum.
  float (*mixture_terms)(float x, float extra, const float* weight, const float* mean,
                         const float* variance, float* out);
};

// Returns the kernels that this processor can run, fastest first; null past the last.
const Kernels* supported_kernels(int rank);

extern const Kernels& kernels;

}  // namespace covsel
