"""Seeded small problems of the kinds that make solvers crawl."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator


@dataclass(frozen=True)
class Awkward:
    kind: str
    data: np.ndarray
    standardize: bool
    depth: float  # alpha, as a share of the first edge's

    def alpha(self, model: str) -> float:
        centred = self.data - self.data.mean(axis=0)
        if self.standardize:
            centred /= centred.std(axis=0)
        S = centred.T @ centred / len(centred)
        factor = S.diagonal() ** (-0.5 if model == "concord" else 0)
        first = np.triu(np.abs(S) * np.add.outer(factor, factor) / 2, 1).max()
        return float(self.depth * first) or 1.0


def _factors(rng: Generator, n: int, p: int) -> np.ndarray:
    rank, noise = rng.integers(1, 6), 10 ** rng.uniform(-2, 0)
    signal = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, p))
    return signal + noise * rng.standard_normal((n, p))


def _mild(rng: Generator, n: int, p: int) -> np.ndarray:
    return rng.standard_normal((n, p)) + rng.uniform(0, 1, p) * rng.standard_normal((n, 1))


def _duplicates(rng: Generator, n: int, p: int) -> np.ndarray:
    copies = _mild(rng, n, p)[:, rng.integers(max(1, p * 2 // 3), size=p)]
    return copies + rng.choice([0, 1e-6, 1e-3]) * rng.standard_normal((n, p))


def _counts(rng: Generator, n: int, p: int) -> np.ndarray:
    return 1.0 * rng.poisson(np.exp(_mild(rng, n, p) + rng.normal(-0.5, 2, p)))


def _compositions(rng: Generator, n: int, p: int) -> np.ndarray:
    amounts = np.exp(_mild(rng, n, p) + rng.standard_normal(p))
    return amounts / amounts.sum(axis=1, keepdims=True)


def _dominant_sample(rng: Generator, n: int, p: int) -> np.ndarray:
    data = _mild(rng, n, p)
    data[0] *= 1000
    return data


KINDS: dict[str, Callable[[Generator, int, int], np.ndarray]] = {
    "factors": _factors,
    "random walks": lambda rng, n, p: rng.standard_normal((n, p)).cumsum(axis=rng.integers(2)),
    "duplicates": _duplicates,
    "counts": _counts,
    "binary": lambda rng, n, p: 1.0 * (_mild(rng, n, p) > rng.normal(0.5, 1, p)),
    "compositions": _compositions,
    "heavy tails": lambda rng, n, p: _mild(rng, n, p) / np.sqrt(rng.chisquare(1, (n, 1))),
    "unequal scales": lambda rng, n, p: _mild(rng, n, p) * 10 ** rng.uniform(0, 3, p),
    "dominant sample": _dominant_sample,
}


def awkward(seed: int) -> Awkward:
    """p is uniform up to 60. n, up to 1,000, and the depth, from 0.001, are log-uniform."""
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    while True:
        n, p = round(2 * 500 ** rng.random()), rng.integers(2, 61)
        data = KINDS[kind](rng, n, p)
        data = data[:, np.ptp(data, axis=0) > 0]
        if data.shape[1] >= 2:
            standardize = kind != "unequal scales" and rng.random() < 0.75
            return Awkward(kind, data, standardize, 10 ** rng.uniform(-3, 0))
