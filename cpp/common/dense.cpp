#include "common/dense.hpp"

#include "common/memory.hpp"

namespace covsel {
namespace {

// Mirrors the entries below the diagonal in a[row:row_end, col:col_end], in cache-sized squares.
void mirror_tile(blas::Out a, Index row, Index row_end, Index col, Index col_end) {
  constexpr Index kSquare = 32;
  for (Index j0 = col; j0 < col_end; j0 += kSquare) {
    for (Index i = std::max(row, j0 + 1); i < row_end; ++i) {
      const Index j_end = std::min({j0 + kSquare, col_end, i});
      for (Index j = j0; j < j_end; ++j) a(j, i) = a(i, j);
    }
  }
}

// The width of a block column: enough of them to share out, each wide enough for BLAS to run at
// speed, and none worth more than a fraction of a second.
Index block_width(Index p) { return p > 12000 ? 32 : p > 6000 ? 64 : p > 600 ? 128 : 64; }

}  // namespace

Matrix gram_matrix(blas::In x, Team& team) {
  constexpr Index kRowsPerCall = 8192;
  const Index n = x.rows(), p = x.cols();
  const Index tile = std::clamp<Index>(round_up(p / (2 * team.size()), 48), 96, 480);
  std::vector<std::pair<Index, Index>> tiles;  // the cheaper diagonal tiles go last
  for (Index j = 0; j < p; j += tile) {
    for (Index i = j + tile; i < p; i += tile) tiles.emplace_back(i, j);
  }
  for (Index j = 0; j < p; j += tile) tiles.emplace_back(j, j);

  Matrix s = large_matrix(p, p);
  team.for_each(length(tiles), [&](Index task, int) {
    const auto [i, j] = tiles[task];
    const Index rows = std::min(tile, p - i), cols = std::min(tile, p - j);
    for (Index k = 0; k < n; k += kRowsPerCall) {
      const Index depth = std::min(kRowsPerCall, n - k);
      const double keep = k > 0;
      if (i == j) {
        blas::syrk('T', 1, x.block(k, j, depth, cols), keep, s.block(j, j, cols, cols));
      } else {
        blas::gemm('T', 'N', 1, x.block(k, i, depth, rows), x.block(k, j, depth, cols), keep,
                   s.block(i, j, rows, cols));
      }
      team.monitor().poll();
    }
    mirror_tile(s, i, i + rows, j, j + cols);
  });
  return s;
}

void mirror_lower(blas::Out a, Team& team) {
  team.for_ranges(a.cols(), 128, [&](Index begin, Index end, int) {
    mirror_tile(a, begin, a.rows(), begin, end);
  });
}

bool cholesky(Matrix& a, Team& team) {
  const Index p = a.rows(), block = 128;
  for (Index k = 0; k < p; k += block) {
    const Index width = std::min(block, p - k), next = k + width, rest = p - next;
    auto pivot = a.block(k, k, width, width);
    if (!blas::potrf(pivot)) return false;
    auto panel = a.block(next, k, rest, width);
    team.for_ranges(rest, block, [&](Index begin, Index end, int) {
      blas::trsm('R', 'T', pivot, panel.middleRows(begin, end - begin));
    });
    team.for_ranges(rest, block, [&](Index begin, Index end, int) {
      blas::gemm('N', 'T', -1, panel.bottomRows(rest - begin), panel.middleRows(begin, end - begin),
                 1, a.block(next + begin, next + begin, rest - begin, end - begin));
    });
  }
  return true;
}

// Rows j and below of the inverse's column j depend only on l[j:, j:], so block columns are
// independent of each other.
Matrix cholesky_inverse(const Matrix& l, Team& team) {
  const Index p = l.rows();
  Matrix inverse = large_matrix(p, p);
  team.for_ranges(p, block_width(p), [&](Index begin, Index end, int) {
    const auto trailing = l.bottomRightCorner(p - begin, p - begin);
    auto columns = inverse.block(begin, begin, p - begin, end - begin);
    columns.setIdentity();
    blas::trsm('L', 'N', trailing, columns);
    team.monitor().poll();
    blas::trsm('L', 'T', trailing, columns);
  });
  mirror_lower(inverse, team);
  return inverse;
}

}  // namespace covsel
