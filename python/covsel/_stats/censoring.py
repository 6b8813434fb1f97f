"""Censored Gaussian scores: those of ties and missing values, which are known only within bounds.

A tie's score lies between two thresholds, and a missing value's anywhere. docs/kinds.md has the
method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from covsel._stats.columns import column_blocks
from covsel._stats.correlation import normal_scores
from covsel._stats.design import Design
from covsel._support import _core
from covsel._support.sparse import compressed
from covsel._support.threads import serial_blas
from covsel._tables.table import Floats, Rows, part_of

# A variable that has lost a share of its variance leaves its neighbours correlated by about that
# share. This is how many standard errors of that can be ignored.
_NEGLIGIBLE = 0.5
_LEAST_INFORMATION = 0.01


def kept_variance(scores: Floats) -> Floats:
    """Return the share of each variable's variance that is left after ties and missing values."""
    n, squares = len(scores), np.empty(scores.shape[1])
    for block in column_blocks(scores):
        squares[block] = np.nansum(scores[:, block] ** 2, axis=0)
    return np.asarray(squares / (special.ndtri(np.arange(1, n + 1) / (n + 1)) ** 2).sum())


def loses_information(kept: Floats, n: int) -> np.ndarray:
    """Return which variables keep so little of their variance that they would make false edges."""
    return np.asarray((1 - kept) * np.sqrt(n) > _NEGLIGIBLE)


def has_many_ties(values: Floats) -> np.ndarray:
    """Return which columns have enough ties to make false edges. Missing values do not count."""
    scores = (normal_scores(values[:, block]) for block in column_blocks(values))
    kept = np.concatenate([kept_variance(x) + np.isnan(x).mean(axis=0) for x in scores])
    return loses_information(kept, len(values))


@dataclass(frozen=True)
class CensoringBounds:
    """A lower and an upper bound on each sample's Gaussian score for each variable."""

    low: np.ndarray  # samples x variables, in single precision and Fortran order
    high: np.ndarray  # the same as `low` where a score is exact
    noise: np.ndarray | None = None  # for counts: the variance that counting adds to a score

    @classmethod
    def exact(cls, scores: Floats) -> "CensoringBounds":
        """Return bounds that fix every score, except that a missing one may lie anywhere."""
        intervals = cls(*(scores.astype(np.float32, order="F") for _ in range(2)))
        intervals.mark_missing(np.isnan(scores))
        return intervals

    def mark_missing(self, cells: np.ndarray) -> None:
        self.low[cells], self.high[cells] = -np.inf, np.inf

    def widen_ties(self, scores: Floats, rows: np.ndarray, variables: np.ndarray) -> None:
        """Give each tie in those variables the span of its ranks, given those rows' normal
        scores.
        """
        for part in np.array_split(variables, 1 + len(variables) * len(rows) // 2**18):
            own, cells = scores[:, part], np.ix_(rows, part)
            seen, length = np.isfinite(own).sum(axis=0), _lengths_of_ties(own)
            share, reach = special.ndtr(own), length / 2 / (seen + 1)
            for bounds, side in ((self.low, -1), (self.high, 1)):
                edge = share + side * reach
                is_last = np.abs(edge - 0.5) > 0.5 - 1 / (seen + 1)
                bound = special.ndtri(np.where(is_last, edge > 0.5, edge))
                bounds[cells] = np.where(length > 1, bound, bounds[cells])

    def has_ties(self) -> np.ndarray:
        """Return whether each variable has an interval that is neither a point nor a
        missing value.
        """
        bounded = np.isfinite(self.low) | np.isfinite(self.high)
        return np.asarray((bounded & (self.low < self.high)).any(axis=0))

    def subset(self, rows: Rows, columns: Rows) -> "CensoringBounds":
        return CensoringBounds(*(part_of(x, rows, columns) for x in self._arrays()))

    def put(self, rows: Rows, own: "CensoringBounds") -> None:
        for whole, part in zip(self._arrays(), own._arrays(), strict=True):
            whole[rows] = part

    def _arrays(self) -> list[np.ndarray]:
        return [self.low, self.high] + ([] if self.noise is None else [self.noise])

    def cells(self, strata: np.ndarray, n: int) -> "_core.Cells":
        """Return them as the core takes them, for a table that counts as n samples."""
        noise = self.low[:, :0] if self.noise is None else self.noise
        return self.low, self.high, noise, strata, n - 1.0

    def shift(self, columns: slice, by: Floats) -> None:
        for bounds in (self.low, self.high):
            bounds[:, columns] -= by.astype(np.float32)

    def rescale(self, deviations: Floats) -> None:
        for array, power in zip(self._arrays(), (1, 1, 2), strict=False):
            array /= deviations.astype(np.float32) ** power

    def expect(self, design: Design, out: Floats, threads: int) -> Floats:
        """Write the scores' means given the design, and return the deviations about its fit."""
        cells = self.cells(design.strata, design.sample_size)
        return _core.expect_scores(cells, design.basis, out, _core.Execution(threads))

    @serial_blas
    def sample(
        self,
        graph: sparse.csr_array,
        strata: np.ndarray,
        n: int,
        seed: int,
        execution: _core.Execution,
    ) -> "SampledScores":
        """Sample the scores by stochastic EM under a graph, for a table that counts as n
        samples.
        """
        # More samples tell smaller biases from zero, so the sampler must get nearer to its limit.
        sweeps = int(np.clip(2 * np.sqrt(n), 40, 120))
        *entries, information, unexplained, draw = _core.sample_scores(
            self.cells(strata, n), compressed(graph), sweeps, seed, execution
        )
        coefficients, correlations = (
            sparse.csr_array((x, graph.indices, graph.indptr), graph.shape) for x in entries
        )
        information = np.clip(information, _LEAST_INFORMATION, 1)
        recovered = 1 - (1 - information) * unexplained
        return SampledScores(coefficients, correlations, information, recovered, draw)


class SampledScores(NamedTuple):
    """What that sampler returns."""

    coefficients: sparse.csr_array  # row i predicts variable i
    correlations: sparse.csr_array  # in row i, given i's other neighbours
    information: Floats  # the share of each score's residual variance that the data determines
    recovered: Floats  # the share of its whole variance that the data and its neighbours determine
    draw: np.ndarray  # of all the scores, in single precision


def _lengths_of_ties(values: Floats) -> np.ndarray:
    """Return how many cells in its column have each cell's value. A missing one stands alone."""
    rows = np.ascontiguousarray(values.T)
    order = np.argsort(rows, axis=1)
    ordered = np.take_along_axis(rows, order, axis=1)
    starts = np.ones(rows.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    length = np.diff(np.flatnonzero(starts), append=starts.size)
    result = np.empty(rows.shape, dtype=np.int64)
    np.put_along_axis(result, order, np.repeat(length, length).reshape(rows.shape), axis=1)
    return result.T
