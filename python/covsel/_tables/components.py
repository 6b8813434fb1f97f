"""A table's principal components."""

import numpy as np
from scipy import linalg

from covsel._tables.design import Design, regress_out
from covsel._tables.table import Floats

_SHUFFLES, _LEVEL = 20, 0.1  # as in Buja and Eyuboglu (1992) and R's sva


def _gram(values: Floats) -> Floats:
    """The smaller of the two products, which share their eigenvalues."""
    return np.asarray(values @ values.T if len(values) <= values.shape[1] else values.T @ values)


def leading_components(values: Floats, count: int) -> tuple[Floats, Floats]:
    """The first left singular vectors, and the share of the variance that each explains."""
    gram = _gram(values)
    sizes, vectors = linalg.eigh(gram, subset_by_index=[len(gram) - count, len(gram) - 1])
    if len(vectors) != len(values):
        vectors = values @ vectors
    vectors /= np.linalg.norm(vectors, axis=0)
    return vectors[:, ::-1], sizes[::-1] / gram.trace()


def spectrum(values: Floats) -> tuple[Floats, Floats]:
    """All the left singular vectors that have any variance, and those variances, largest first."""
    sizes, vectors = np.linalg.eigh(_gram(values))
    kept = np.flatnonzero(sizes > 1e-10 * sizes[-1])[::-1]
    sizes, vectors = sizes[kept], vectors[:, kept]
    if len(vectors) != len(values):
        vectors = values @ (vectors / np.sqrt(sizes))
    return vectors, sizes / len(values)


def leading_share(values: Floats, least: float) -> float:
    """Of the variance, for the first component; or 0 if it is plainly below `least`."""
    gram = _gram(values)
    if np.linalg.norm(gram) < least * gram.trace():
        return 0.0
    return float(linalg.eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0] / gram.trace())


def count_components(values: Floats, design: Design, rng: np.random.Generator) -> int:
    """How many leading components explain more than they do once each column is shuffled."""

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
