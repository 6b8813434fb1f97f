"""Known networks, observed as real data is: as counts, items, series or with missing values.

A builder takes a seed, and `empty=True` gives its twin with no edge.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import signal, special, stats

from problems.truths import Truth, clusters, drawn, modelled_on, web

Rng = np.random.Generator
Seen = tuple[np.ndarray, dict[str, Any]]  # the table, and its keywords
ObservationModel = Callable[[np.ndarray, Rng], Seen]


@cache
def _network(shape: str, p: int) -> np.ndarray:
    if shape == "web":
        return web(p, 2, 0).precision
    if shape == "scales":
        return clusters(p, 2, p).precision
    return modelled_on(shape)


def observed(
    observe: ObservationModel, shape: str, p: int, n: int, seed: int, empty: bool = False
) -> Truth:
    """A network that is modelled on a real table has that table's size, whatever p is."""
    precision = _network(shape, p)
    precision, p = np.eye(len(precision)) if empty else precision, len(precision)
    scores = drawn(precision, n, seed).data / np.sqrt(np.linalg.inv(precision).diagonal())
    data, keywords = observe(scores, np.random.default_rng([seed, p, n]))
    extra = data.shape[1] - p  # totals, which have no edge of their own
    padded = np.pad(precision, (0, extra)) + np.diag(np.arange(p + extra) >= p)
    return Truth(data, padded, keywords=keywords)


def _reads(Z: np.ndarray, rng: Rng, spread: float, deviation: float, depth: float) -> np.ndarray:
    p = Z.shape[1]
    logs = rng.normal(0, spread, p) + deviation * rng.uniform(0.75, 1.25, p) * Z
    libraries = np.ceil(depth * rng.lognormal(0, 0.75, len(Z))).astype(int)
    return rng.multinomial(libraries, special.softmax(logs, axis=1)).astype(float)


def taxa(Z: np.ndarray, rng: Rng) -> Seen:
    return _reads(Z, rng, spread=2, deviation=2, depth=2000), {"transform": "clr"}


def cells(Z: np.ndarray, rng: Rng) -> Seen:
    return _reads(Z, rng, spread=1.2, deviation=0.95, depth=600), {"transform": "log_cpm"}


def dosed(Z: np.ndarray, rng: Rng) -> Seen:
    """A skewed dose acts in a line, and age in a curve."""
    dose, age = rng.lognormal(size=len(Z)), rng.uniform(20, 80, len(Z))
    causes = stats.zscore(np.column_stack([dose, (age - 45) ** 2]))
    effects = rng.normal(size=(2, Z.shape[1])) * [[1], [0.5]]
    return Z + causes @ effects, {"covariates": np.column_stack([dose, age])}


def with_missing(X: np.ndarray, rng: Rng, share: Any = 0.3) -> Seen:
    return np.where(rng.random(X.shape) < share, np.nan, X), {}


def assays(Z: np.ndarray, rng: Rng) -> Seen:
    """Two of three assays each skip 40% of the samples."""
    skipped = rng.random((len(Z), 3)) < [0, 0.4, 0.4]
    return np.where(skipped[:, np.arange(Z.shape[1]) * 3 // Z.shape[1]], np.nan, Z), {}


def intensities(Z: np.ndarray, rng: Rng) -> Seen:
    values = 2 ** (Z + rng.normal(20.8, 0.6, Z.shape[1]))
    return np.where(values < 2**20, np.nan, values), {"transform": "log"}


def items(
    Z: np.ndarray, rng: Rng, points: int = 5, floor: tuple[float, float] = (0.5, 0.85)
) -> Seen:
    """Each item has such a share at its lowest point, and each threshold halves the rest."""
    above = np.outer(2.0 ** -np.arange(points - 1), 1 - rng.uniform(*floor, Z.shape[1]))
    return sum(1.0 * (threshold < Z) for threshold in -special.ndtri(above)), {}


def with_a_total(Z: np.ndarray, rng: Rng) -> Seen:
    answers, _ = items(Z, rng, floor=(0.2, 0.4))
    return np.column_stack([answers, answers.sum(axis=1)]), {}


def records(Z: np.ndarray, rng: Rng) -> Seen:
    """Laboratory values, diagnoses and grades, with gaps."""
    kinds = np.exp(Z), items(Z, rng, 2)[0], items(Z, rng, floor=(0.3, 0.6))[0]
    return with_missing(np.choose(np.arange(Z.shape[1]) % 3, kinds), rng, 0.15)


def _lingering(Z: np.ndarray, first: np.ndarray, second: float = 0) -> np.ndarray:
    filtered = (signal.lfilter([1], [1, -a, -second], z) for z, a in zip(Z.T, first, strict=True))
    return np.column_stack(list(filtered))


def scans(Z: np.ndarray, rng: Rng) -> Seen:
    return _lingering(Z, rng.uniform(0.75, 1.05, Z.shape[1]), -0.25)[50:], {"time_series": True}


def prices(Z: np.ndarray, rng: Rng) -> Seen:
    returns = Z * rng.uniform(0.01, 0.03, Z.shape[1])
    return 100 * np.cumprod(1 + returns, axis=0), {"time_series": True}


def visits(Z: np.ndarray, rng: Rng) -> Seen:
    """Two to seven for each subject, whose own level is an eighth of the rows."""
    levels, changes = np.split(Z, [len(Z) // 8])
    subjects = np.repeat(np.arange(len(levels)), rng.integers(2, 8, len(levels)))
    return levels[subjects] + changes[: len(subjects)], {"subjects": subjects}


def diaries(Z: np.ndarray, rng: Rng) -> Seen:
    """25 entries for each subject."""
    levels, changes = np.split(Z, [len(Z) // 26])
    memory, subjects = rng.uniform(0.3, 0.6, Z.shape[1]), np.repeat(np.arange(len(levels)), 25)
    moods = np.vstack([_lingering(own, memory) for own in np.split(changes, len(levels))])
    return levels[subjects] + moods, {"subjects": subjects, "time_series": True}


def factors(Z: np.ndarray, rng: Rng, count: int = 2) -> Seen:
    X = Z + rng.normal(size=(len(Z), count)) @ rng.normal(0, 0.5, (count, Z.shape[1]))
    return X / X.std(axis=0), {}


def batches(Z: np.ndarray, rng: Rng) -> Seen:
    batch = rng.integers(3, size=len(Z))
    X = Z + rng.normal(0, 0.7, (3, Z.shape[1]))[batch]
    return X / X.std(axis=0), {"covariates": batch.astype(str)}


def _in_turn(*models: ObservationModel) -> ObservationModel:
    def observe(X: np.ndarray, rng: Rng) -> Seen:
        keywords: dict[str, Any] = {}
        for step in models:
            X, more = step(X, rng)
            keywords |= more
        return X, keywords

    return observe


KINDS = {
    "microbiome": partial(observed, taxa, "web", 100, 300),
    "single-cell": partial(observed, cells, "web", 150, 800),
    "skewed-covariate": partial(observed, dosed, "web", 80, 400),
    "random-gaps": partial(observed, with_missing, "nki", 400, 300),
    "block-gaps": partial(observed, assays, "web", 150, 300),
    "detection-limit": partial(observed, intensities, "web", 100, 400),
    "binary": partial(observed, partial(items, points=2), "scales", 30, 1500),
    "likert-floor": partial(observed, items, "scales", 30, 3000),
    "total-score": partial(observed, with_a_total, "scales", 30, 600),
    "clinical": partial(observed, records, "web", 54, 1500),
    "fmri": partial(observed, scans, "web", 60, 350),
    "prices": partial(observed, prices, "stocks", 200, 750),
    "repeated": partial(observed, visits, "web", 80, 640),
    "diaries": partial(observed, diaries, "scales", 30, 1040),
}
_RATED = partial(items, floor=(0.2, 0.4))
COMBINED = {
    "taxa, visits, batches": partial(observed, _in_turn(visits, batches, taxa), "web", 100, 1200),
    "cells, factors": partial(observed, _in_turn(factors, cells), "web", 150, 800),
    "limit, factors": partial(observed, _in_turn(factors, intensities), "web", 100, 400),
    "gaps, factors": partial(observed, _in_turn(factors, with_missing), "nki", 400, 300),
    "binary, factors": partial(
        observed, _in_turn(factors, partial(items, points=2)), "web", 80, 1500
    ),
    "rated diaries, gaps": partial(
        observed, _in_turn(diaries, _RATED, partial(with_missing, share=0.1)), "scales", 30, 1040
    ),
    "prices, factors": partial(observed, _in_turn(factors, prices), "stocks", 200, 750),
    "30 taxa, 1,500 samples": partial(observed, taxa, "web", 30, 1500),
}


def _halves(n: int) -> np.ndarray:
    return np.arange(n) * 2 // n


def unequal_gaps(Z: np.ndarray, rng: Rng) -> Seen:
    groups = _halves(len(Z))
    return with_missing(Z, rng, 0.05 + 0.3 * groups[:, None])[0], {"groups": groups}


def unequal_floors(Z: np.ndarray, rng: Rng) -> Seen:
    groups = _halves(len(Z))
    return items(Z + 1.2 * groups[:, None], rng, floor=(0.65, 0.85))[0], {"groups": groups}


def unequal_depths(Z: np.ndarray, rng: Rng) -> Seen:
    """The second group is sequenced a quarter as deeply."""
    groups, counts = _halves(len(Z)), taxa(Z, rng)[0].astype(int)
    return rng.binomial(counts, 1 - 0.75 * groups[:, None]), {"groups": groups, "transform": "clr"}


def before_and_after(Z: np.ndarray, rng: Rng) -> Seen:
    levels, changes = np.split(Z, [len(Z) // 3])
    subjects, groups = np.tile(np.arange(len(levels)), 2), _halves(len(changes))
    keywords = {"groups": groups, "subjects": subjects}
    return levels[subjects] + changes + groups[:, None] / 2, keywords


def cases_and_controls(Z: np.ndarray, rng: Rng) -> Seen:
    X, keywords = visits(Z, rng)
    return X, keywords | {"groups": keywords["subjects"] % 2}


ALIKE = {
    "unequal gaps": partial(observed, unequal_gaps, "web", 60, 600),
    "unequal floors": partial(observed, unequal_floors, "scales", 30, 3000),
    "unequal depths": partial(observed, unequal_depths, "web", 100, 600),
    "before and after": partial(observed, before_and_after, "web", 60, 450),
    "visits of cases and controls": partial(observed, cases_and_controls, "web", 60, 640),
}
