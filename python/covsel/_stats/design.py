"""What is regressed out of every variable, and doing so."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from covsel._stats.columns import column_blocks
from covsel._tables.table import Floats, Rows

FILLING_ROUNDS = 30  # each leaves about the share of missing values of the last one's error


@dataclass(frozen=True)
class Design:
    """A mean for each stratum of the samples, such as a subject or a group, and some columns."""

    strata: np.ndarray  # each sample's, numbered from 0
    basis: Floats  # orthonormal, and centred within the strata

    @classmethod
    def of_means(cls, labels: np.ndarray) -> "Design":
        return cls(np.unique(labels, return_inverse=True)[1], np.empty((len(labels), 0)))

    @classmethod
    def constant(cls, n: int) -> "Design":
        return cls.of_means(np.zeros(n, dtype=np.int64))

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        weights = 1 / np.bincount(self.strata)[self.strata]
        return sparse.csr_array((weights, (self.strata, np.arange(len(weights)))))

    @property
    def samples_used(self) -> int:
        """Beyond the one that any table's mean takes."""
        return int(self.strata.max() + self.basis.shape[1])

    @property
    def sample_size(self) -> int:
        return len(self.strata) - self.samples_used

    def means_only(self) -> "Design":
        return replace(self, basis=self.basis[:, :0])

    def with_columns(self, columns: Floats) -> "Design":
        """Return the design with these columns too, which have at most unit length.

        A column that adds under 1e-8 of a new direction is taken for rounding error.
        """
        if columns.size == 0:
            return self
        vectors, sizes, _ = linalg.svd(columns - self.fit(columns), full_matrices=False)
        return replace(self, basis=np.hstack([self.basis, vectors[:, sizes > 1e-8]]))

    def subset(self, rows: Rows) -> "Design":
        return Design.of_means(self.strata[rows]).with_columns(self.basis[rows])

    def fit(self, values: Floats) -> Floats:
        """Return the least-squares fitted values, which may be a single row that stands for all."""
        means = (self._averaging @ values)[self.strata] if self.strata.any() else values.mean(0)
        return np.asarray(
            means + self.basis @ (self.basis.T @ values) if self.basis.size else means
        )


def regress_out(values: Floats, design: Design) -> None:
    """Replace the values by their residuals, in place. A missing value's residual is zero."""
    for block in column_blocks(values):
        columns = values[:, block]
        if not (missing := np.isnan(columns)).any():
            columns -= design.fit(columns)
            continue
        columns -= np.nanmean(columns, axis=0)
        # Fitting the residuals again, with the missing values at zero, tends to the fit without the
        # missing values.
        for _ in range(FILLING_ROUNDS if design.samples_used else 1):
            columns[missing] = 0
            columns -= design.fit(columns)


def standardize_residuals(values: Floats, design: Design) -> Floats:
    """Replace the values by their standardised residuals, and return the standard deviations.

    That is 0 for a variable that the design explains entirely.
    """
    spread = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
    values /= np.where(spread > 0, spread, 1)
    regress_out(values, design)
    deviation = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    explained = deviation < 1e-6
    values /= np.where(explained, np.inf, deviation)
    return np.where(explained, 0, deviation * spread)
