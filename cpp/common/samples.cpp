#include "common/samples.hpp"

#include "common/memory.hpp"

namespace covsel {
namespace {

// Returns the column's deviation, as Samples describes it.
double prepare_column(Eigen::Ref<Vector> x, bool center, bool standardize) {
  const double n = static_cast<double>(x.size());
  // Subtracting one of the values first is exact for a constant column, and nearly so for a
  // column that varies little around a large mean.
  if (center) x.array() -= double{x[0]};
  const double size = x.cwiseAbs().maxCoeff();
  if (size == 0) return x.allFinite() ? 0 : std::nan("");
  // Working at unit size keeps the squares clear of overflow.
  x *= 1 / size;
  if (center) x.array() -= x.mean();
  const double norm = x.norm();
  x *= standardize ? 1 / norm : size / std::sqrt(n);
  return size * norm / std::sqrt(n);
}

}  // namespace

Samples prepare_samples(const StridedView& table, bool center, bool standardize, Team& team) {
  const Index n = table.rows(), p = table.cols();
  Samples samples{large_matrix(n, p), Vector(p)};
  team.for_ranges(
      p, std::clamp<Index>(round_up(32768 / n, 8), 8, 64), [&](Index begin, Index end, int) {
        if (table.innerStride() == 1) {
          samples.x.middleCols(begin, end - begin) = table.middleCols(begin, end - begin);
        } else {
          for (Index i = 0; i < n; ++i) {
            const double* row = table.data() + i * table.innerStride();
            if (i + 8 < n)
              prefetch(row + 8 * table.innerStride() + begin * table.outerStride(), end - begin);
            for (Index j = begin; j < end; ++j) samples.x(i, j) = row[j * table.outerStride()];
          }
        }
        for (Index j = begin; j < end; ++j) {
          samples.deviation[j] = prepare_column(samples.x.col(j), center, standardize);
        }
      });
  return samples;
}

}  // namespace covsel
