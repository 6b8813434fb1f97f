"""A table's principal components."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from covsel._stats.design import Design, regress_out
from covsel._tables.table import Floats, Rows

_SHUFFLES, _LEVEL = 20, 0.1  # as in Buja and Eyuboglu (1992) and R's sva


def _gram(values: Floats) -> Floats:
    """Return the smaller of the two products, which share their eigenvalues."""
    return np.asarray(values @ values.T if len(values) <= values.shape[1] else values.T @ values)


def leading_components(values: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the first left singular vectors, and the share of the variance that each explains."""
    gram = _gram(values)
    sizes, vectors = linalg.eigh(gram, subset_by_index=[len(gram) - count, len(gram) - 1])
    if len(vectors) != len(values):
        vectors = values @ vectors
    vectors /= np.linalg.norm(vectors, axis=0)
    return vectors[:, ::-1], sizes[::-1] / gram.trace()


def spectrum(values: Floats) -> tuple[Floats, Floats]:
    """Return all the left singular vectors that have any variance, and those variances, largest
    first.
    """
    sizes, vectors = np.linalg.eigh(_gram(values))
    kept = np.flatnonzero(sizes > 1e-10 * sizes[-1])[::-1]
    sizes, vectors = sizes[kept], vectors[:, kept]
    if len(vectors) != len(values):
        vectors = values @ (vectors / np.sqrt(sizes))
    return vectors, sizes / len(values)


def leading_share(values: Floats, least: float) -> float:
    """Return the first component's share of the variance, or 0 if it is plainly below `least`."""
    gram = _gram(values)
    if np.linalg.norm(gram) < least * gram.trace():
        return 0.0
    return float(linalg.eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0] / gram.trace())


def count_components(values: Floats, design: Design, rng: np.random.Generator) -> int:
    """Return how many leading components explain more than they do once each column is shuffled."""

    def shares(table: Floats) -> Floats:
        sizes = linalg.eigvalsh(_gram(table))[::-1]
        return np.asarray(sizes / sizes.sum())

    observed, shuffled = shares(values), np.empty_like(values)
    reached = np.zeros(len(observed))
    for _ in range(_SHUFFLES):
        rng.permuted(values, axis=0, out=shuffled)
        regress_out(shuffled, design)
        reached += shares(shuffled) >= observed
    return int(np.argmax(np.append(reached > _LEVEL * _SHUFFLES, True)))


@dataclass(frozen=True)
class Factors:
    """The hidden factors that were taken out of a table."""

    values: Floats  # samples x factors: uncorrelated, with unit variance
    loadings: Floats  # variables x factors: their correlations

    @classmethod
    def none(cls, n: int, p: int) -> "Factors":
        return cls(np.empty((n, 0)), np.empty((p, 0)))

    def subset(self, rows: Rows = slice(None), columns: Rows = slice(None)) -> "Factors":
        return Factors(self.values[rows], self.loadings[columns])

    def put_back(self, factor: int, residuals: Floats, variables: np.ndarray) -> Floats:
        """Return those variables' standardised residuals, with that one factor added again."""
        loadings = self.loadings[variables]
        own = residuals * np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
        return np.asarray(own + np.outer(self.values[:, factor], loadings[:, factor]))

    def samples_used(self, rows: Rows) -> int:
        """Return the degrees of freedom that the factors take from those rows.

        Over the whole table, that is one for each factor.
        """
        return round(float((self.values[rows] ** 2).sum()) / len(self.values))
