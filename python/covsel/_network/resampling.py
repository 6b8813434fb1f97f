"""Which edges and hubs come back in subsamples, and how far the partial correlations move.

A sample that is drawn twice would make chance correlations larger than the rule allows for, so
nothing is drawn twice. The table is prepared once, and its factors are taken out once.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from covsel._model.settings import Settings
from covsel._network.edges import Edges, Rule
from covsel._network.job import Job
from covsel._prepare.cohort import Cohort
from covsel._prepare.preparation import Prepared
from covsel._prepare.roster import LEAST_SAMPLES
from covsel._solve.cluster import spread
from covsel._solve.problem import Problem
from covsel._solve.worker import Check
from covsel._support.messages import Notes
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, graph_of, pair_codes, upper_pairs
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.covariance import Covariance
from covsel._tables.regression import regress_on_neighbours
from covsel._tables.table import Floats

_KEPT, _HALF = 0.75, 0.5  # the shares of the samples in a subsample
_LEAST_UNITS, _ENOUGH_SUBJECTS = 4, 12
# The order of the hubs holds if strength correlates this much with the whole's, in this share of
# the subsamples (Epskamp, Borsboom and Fried 2018).
_ALIKE, _MOSTLY = 0.7, 0.95
_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Units:
    """What is kept or left out whole."""

    numbers: np.ndarray  # each sample's
    noun: str

    @classmethod
    def of(cls, cohort: Cohort, time_series: bool) -> "Units":
        subjects = (
            cohort.units() if cohort.subjects is not None else np.zeros(len(cohort.positions))
        )
        if time_series and len(np.unique(subjects)) < _ENOUGH_SUBJECTS:
            order, n = np.argsort(subjects, kind="stable"), len(subjects)
            units = cls(np.argsort(order) // round(n ** (1 / 3)), "block")
        else:
            units = cls(cohort.units(), "sample" if cohort.subjects is None else "subject")
        if units.count < _LEAST_UNITS:
            raise ValueError(
                f"{option('resamples')} keeps each {units.noun} whole, and needs at least "
                f"{_LEAST_UNITS}. There are {units.count}."
            )
        return units

    @property
    def count(self) -> int:
        return int(self.numbers.max()) + 1

    def taken(self, share: float) -> int:
        return round(share * self.count)

    def rows(self, share: float, seed: int) -> np.ndarray:
        chosen = np.random.default_rng(seed).permutation(self.count) < self.taken(share)
        return np.flatnonzero(chosen[self.numbers])


@dataclass(frozen=True)
class _Study:
    """All that a subsample needs."""

    prepared: Prepared
    units: Units
    settings: Settings
    rule: Rule
    pairs: Pairs
    strength: Floats


def resample(
    prepared: Prepared, units: Units, covariance: Covariance, edges: Edges, job: Job
) -> Floats:
    """A row for each edge: its stability, and the two ends of its interval."""
    pairs, count = upper_pairs(edges.fit.precision), job.resamples
    if len(edges.correlations) == 0:
        return np.empty((0, 3))
    whole = _correlations(covariance, pairs)
    alone = replace(job.settings, n_threads=1, client=None, progress=False)
    strength = _strength(pairs, whole, len(covariance.names))
    study = _Study(prepared, units, alone, edges.rule, pairs, strength)

    found, moves, squares = np.zeros((3, len(whole)))
    alike = 0
    with ProgressBar(job.settings.progress, "resamples", 0, unit="resample") as bar:
        for is_found, correlations, is_alike in _subsamples(study, _KEPT, count, job, bar):
            move = _fisher(correlations) - _fisher(whole)
            found, moves, squares = found + is_found, moves + move, squares + move**2
            alike += is_alike
        shares = [alike / count]
        if shares[0] >= _MOSTLY:
            halves = _subsamples(study, _HALF, max(count // 4, min(count, 20)), job, bar)
            shares.append(float(np.mean([is_alike for *_, is_alike in halves])))
    _describe(found / count, shares, units, job)

    # Leaving out a part moves an estimate by a known share of its error (Shao and Wu 1989).
    kept = units.taken(_KEPT)
    variance = np.maximum(squares - moves**2 / count, 0) / (count - 1) * kept / (units.count - kept)
    error = np.sqrt(variance) * special.stdtrit(min(units.count, count) - 1, 0.975)
    return np.column_stack(
        [found / count, *_interval(edges.correlations, whole, error, found / count)]
    )


def _interval(estimates: Floats, plain: Floats, error: Floats, stability: Floats) -> Floats:
    """`error` is on Fisher's scale, and is that of the `plain` estimates, which ties weaken.

    An edge that is missed more often than not may owe its place to luck, so its interval has zero.
    """
    error = error * np.clip(np.abs(estimates) / np.maximum(np.abs(plain), 1e-9), 1, 2)
    low, high = np.tanh(_fisher(estimates) + np.array([-error, error]))
    return np.where(stability < 0.5, [np.minimum(low, 0), np.maximum(high, 0)], [low, high])


def _fisher(correlations: Floats) -> Floats:
    return np.asarray(np.arctanh(np.clip(correlations, -_NEARLY_ONE, _NEARLY_ONE)))


def _correlations(covariance: Covariance, pairs: Pairs) -> Floats:
    graph = graph_of(pairs, len(covariance.names))
    return regress_on_neighbours(covariance, graph, 1).partial_correlations(*pairs)


def _strength(pairs: Pairs, correlations: Floats, p: int) -> Floats:
    return np.asarray(
        np.bincount(np.concatenate(pairs), np.tile(np.abs(correlations), 2), p), float
    )


def _subsamples(
    study: _Study, share: float, count: int, job: Job, bar: ProgressBar
) -> Iterator[tuple[np.ndarray, Floats, bool]]:
    draws = [(share, seed) for seed in job.rng.integers(2**63, size=count)]
    bar.expect(count)
    with serial_blas, closing(spread(job.settings, _subsample, study, draws)) as results:
        for result in results:
            bar.advance()
            yield result


@serial_blas
def _subsample(
    study: _Study, draw: tuple[float, int], check: Check
) -> tuple[np.ndarray, Floats, bool]:
    """Which edges it finds, their partial correlations, and whether its hubs are the whole's."""
    prepared, rows = study.prepared, study.units.rows(*draw)
    share, p = len(rows) / len(study.units.numbers), len(study.strength)
    own = prepared.table.among(rows)
    # A variable that is seen only in the other samples is left with nothing but noise.
    flat = np.flatnonzero(np.ptp(own.values, axis=0) < 1e-9)
    own.values[:, flat] = np.random.default_rng(draw[1]).standard_normal((len(rows), len(flat)))
    n = max(round(share * prepared.groups[0].n), LEAST_SAMPLES)
    covariance = prepared.covariance(own, n, study.settings, Notes())

    pairs = study.rule.edges(Problem(covariance, study.settings), share, check)
    is_found = np.isin(pair_codes(study.pairs, p), pair_codes(pairs, p))
    linked = study.strength > 0
    both = np.array([study.strength, _strength(pairs, _correlations(covariance, pairs), p)])
    both = both[:, linked] - both[:, linked].mean(axis=1, keepdims=True)
    is_alike = both[0] @ both[1] > _ALIKE * np.linalg.norm(both, axis=1).prod() + 1e-12
    return is_found, _correlations(covariance, study.pairs), bool(is_alike)


def _describe(stability: Floats, shares: list[float], units: Units, job: Job) -> None:
    job.notes.add(
        f"In {counted(job.resamples, 'subsample')} of three quarters of the {units.noun}s, "
        f"{np.mean(stability >= 0.9):.0%} of the edges came back nine times in ten, and "
        f"{np.mean(stability < 0.5):.0%} less than half the time."
    )
    verdict, part, coefficient = [
        ("not stable, so do not rank them", "a quarter", "below 0.25"),
        ("only fairly stable", "half", "from 0.25 to 0.5"),
        ("stable", "half", "at least 0.5"),
    ][sum(share >= _MOSTLY for share in shares)]
    job.notes.add(
        f"The order of the hubs is {verdict}. With {part} of the {units.noun}s left out, strength "
        f"correlated {_ALIKE} or more with the whole's in {shares[-1]:.0%} of the subsamples (a CS "
        f"coefficient {coefficient})."
    )
