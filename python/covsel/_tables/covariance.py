"""A labelled covariance, stored whole or implied by the data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from covsel._support import _core
from covsel._support.messages import listing
from covsel._support.sparse import upper_pairs
from covsel._support.wording import either
from covsel._tables.table import Floats, Table

_ENTRIES_PER_BLOCK = 1 << 22


@dataclass(frozen=True)
class Covariance:
    """A covariance matrix S with the names of its variables."""

    numbers: Floats  # S if `stored`, and otherwise X with S = X'X
    stored: bool
    names: pd.Index
    labelled: bool
    n_samples: int | None
    unseen: sparse.csr_array | None = None  # the pairs that the data says nothing about
    source: Table | None = None  # the complete rows that it came from, to explain a slow fit by

    @cached_property
    def core(self) -> _core.Covariance:
        return _core.Covariance(self.numbers, self.stored)

    @cached_property
    def variance(self) -> Floats:
        if self.stored:
            return self.numbers.diagonal()
        return np.asarray(np.einsum("ij,ij->j", self.numbers, self.numbers))

    @property
    def sample_size(self) -> int:
        """`n_samples`, for work that cannot do without it."""
        if self.n_samples is None:
            remedy = either(python="Pass n_samples with cov.", command="Pass --n-samples.")
            raise ValueError(f"Choosing alpha this way needs the sample size. {remedy}")
        return self.n_samples

    def subset(self, variables: np.ndarray) -> "Covariance":
        """Return the covariance of those variables."""
        numbers = (
            self.numbers[np.ix_(variables, variables)]
            if self.stored
            else self.numbers[:, variables]
        )
        unseen = None if self.unseen is None else self.unseen[variables][:, variables]
        names = self.names[variables]
        return replace(
            self, numbers=np.asfortranarray(numbers), names=names, unseen=unseen, source=None
        )

    def scaled(self, factors: Floats) -> "Covariance":
        """Return the covariance of the variables multiplied by these factors."""
        numbers = np.outer(factors, factors if self.stored else np.ones(len(self.numbers))).T
        numbers *= self.numbers
        return replace(self, numbers=numbers, source=None)

    def dense(self) -> Floats:
        return self.numbers if self.stored else self.numbers.T @ self.numbers

    def quadratic_forms(self, matrix: sparse.csr_array) -> Floats:
        """Return ``w' S w`` for each row w."""
        return self._by_row(matrix, quadratic=True)

    def trace_with(self, matrix: sparse.csr_array) -> float:
        """Return ``tr(S W)``."""
        return float(self.diagonal_with(matrix).sum())

    def diagonal_with(self, matrix: sparse.csr_array) -> Floats:
        """Return the diagonal of ``S W``, for a symmetric W."""
        return self._by_row(matrix, quadratic=False)

    def _by_row(self, matrix: sparse.csr_array, quadratic: bool) -> Floats:
        """Return ``w' S w`` for each row w, or else its own entry of ``S w``, a block at a time."""
        columns = self.numbers.T
        step, terms = max(1, _ENTRIES_PER_BLOCK // columns.shape[1]), []
        for first in range(0, len(columns), step):
            block, own = matrix[first : first + step], columns[first : first + step]
            if self.stored:
                terms.append(block.multiply(block @ columns if quadratic else own).sum(axis=1))
            else:
                product = block @ columns
                terms.append(np.einsum("ij,ij->i", product, product if quadratic else own))
        return np.concatenate(terms)


def smallest_eigenvalue(matrix: Floats) -> float:
    return float(linalg.eigvalsh(matrix, subset_by_index=[0, 0])[0])


def describe_unseen(unseen: sparse.csr_array, names: pd.Index) -> str:
    rows, columns = upper_pairs(unseen)
    return (
        f"{len(rows):,} pairs, such as {listing(names[[rows[0], columns[0]]])}, are never seen "
        "together, or do not both vary on the rows that they share. They are left unlinked."
    )


def dependent_variables(covariance: Covariance) -> pd.Index:
    """Return the variables in a linear relation that holds in every sample, up to a file's
    rounding.
    """
    scale = np.sqrt(covariance.variance)
    sizes, vectors = linalg.eigh(covariance.dense() / np.outer(scale, scale))
    return covariance.names[np.linalg.norm(vectors[:, sizes < 1e-5], axis=1) > 0.01]
