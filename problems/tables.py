"""Simulated tables of samples x variables, and the alphas that make some of them hard to fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, stats

from problems.real_tables import gse3143


@dataclass(frozen=True)
class Workload:
    name: str
    alpha: float
    build: Callable[[], np.ndarray]
    standardize: bool = True

    def data(self) -> np.ndarray:
        X = np.asarray(self.build(), dtype=float)
        return np.ascontiguousarray(stats.zscore(X) if self.standardize else X)


def _draw(precision: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    white = rng.standard_normal((len(precision), n))
    return linalg.solve_triangular(linalg.cholesky(precision), white).T


def random_network(p: int, n: int) -> np.ndarray:
    """5p random pairs of weight 0.5 to 1 and either sign, shifted to a least eigenvalue of 0.5."""
    rng = np.random.default_rng(0)
    pairs = tuple(rng.integers(p, size=(2, 5 * p)))
    directed = np.zeros((p, p))
    directed[pairs] = rng.uniform(0.5, 1, 5 * p) * rng.choice([-1, 1], 5 * p)
    precision = directed + directed.T
    np.fill_diagonal(precision, 0)
    np.fill_diagonal(precision, 0.5 - np.linalg.eigvalsh(precision)[0])
    return _draw(precision, n, rng)


def chain(p: int, n: int) -> np.ndarray:
    return _draw(linalg.toeplitz(np.r_[1.25, -0.5, np.zeros(p - 2)]), n, np.random.default_rng(0))


def low_rank(n: int, p: int, rank: int, noise: float, seed: int = 0) -> np.ndarray:
    normal = np.random.default_rng(seed).standard_normal
    return normal((n, rank)) @ normal((rank, p)) + noise * normal((n, p))


def unequal_scales() -> np.ndarray:
    return np.random.default_rng(0).standard_normal((31, 100)) * np.geomspace(1, 1000, 100)


def rare_taxa() -> np.ndarray:
    """Half are seen in one sample, which makes groups of identical variables."""
    rng, counts = np.random.default_rng(0), np.zeros((770, 34))
    for taxon in counts:
        samples = rng.choice(34, rng.choice([1, 1, 1, 1, 2, 2, 3, 5, 10]), replace=False)
        taxon[samples] = np.ceil(rng.lognormal(2.5, 1.8, len(samples)))
    return counts.T


def outlying_array(n: int, p: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.standard_normal((n, p)) + np.eye(n, 1) * rng.lognormal(4, 0.8, p)


def modules(p: int, n: int = 300) -> np.ndarray:
    """Genes in co-expressed groups of 50, under five weak factors that reach them all."""
    rng = np.random.default_rng(0)
    drivers = rng.standard_normal((n, (p + 49) // 50))
    X = np.repeat(drivers, 50, axis=1)[:, :p] * rng.uniform(0.3, 1.5, p)
    X += rng.standard_normal((n, 5)) @ rng.standard_normal((5, p)) / 4
    X += rng.standard_normal((n, p))
    return X


# Singular or nearly so, at a small alpha.
HARD = [
    Workload("two-samples", 0.01, partial(low_rank, 2, 5, 5, 1.0)),
    Workload("one-factor", 0.01, partial(low_rank, 60, 50, 1, 0.3)),
    Workload("rank-3", 0.01, partial(low_rank, 30, 60, 3, 0.01)),
    Workload("rank-2-tiny-alpha", 0.001, partial(low_rank, 20, 100, 2, 0.05)),
    Workload("duplicate-columns", 0.05, lambda: low_rank(40, 30, 5, 0.5)[:, np.r_[:30, 0, 0, 7]]),
    Workload("few-patients", 0.02, lambda: gse3143(screened=True)[:38, :300]),
]


# More of that kind.
MORE_HARD = [
    Workload("rank-2-ten-samples", 0.001, partial(low_rank, 10, 80, 2, 0.01, seed=1)),
    Workload("rank-5-tiny-alpha", 0.001, partial(low_rank, 25, 90, 5, 0.3, seed=1)),
    Workload("rank-4-wider", 0.005, partial(low_rank, 25, 200, 4, 0.1, seed=2)),
    Workload("unequal-scales-1", 1.0, unequal_scales, standardize=False),
    Workload("unequal-scales-0.1", 0.1, unequal_scales, standardize=False),
]

# Large groups of nearly collinear variables.
COLLINEAR = [
    Workload("rare-taxa", 0.97, rare_taxa),
    Workload("outlying-array", 0.97, partial(outlying_array, 48, 600)),
    Workload("outlying-array-denser", 0.5, partial(outlying_array, 48, 600)),
    Workload("outlying-of-five", 0.75, partial(outlying_array, 5, 60)),
]
