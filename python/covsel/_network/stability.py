"""Which edges and hubs come back in subsamples.

A sample that is drawn twice would make chance correlations larger than the method allows for, so
nothing is drawn twice. The table is prepared once, and its factors are taken out once.
"""

from dataclasses import dataclass, replace

import numpy as np

from covsel._model.settings import Settings
from covsel._network.edges import Edges
from covsel._network.inputs import NetworkInput
from covsel._network.job import Job
from covsel._network.path_rule import PathRule
from covsel._network.posterior import (
    Observations,
    Posterior,
    canonical_order,
    probable_edges,
    sample_briefly,
)
from covsel._prepare.corrections import covariance_for
from covsel._prepare.sample_info import SampleInfo
from covsel._prepare.state import LEAST_SAMPLES, Preparation
from covsel._solve.driver import Driver
from covsel._solve.problem import Problem
from covsel._stats.regression import regress_on_neighbours
from covsel._support.messages import Notes
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, graph_of, pair_codes, upper_pairs
from covsel._support.tasks import Check
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_KEPT, _HALF = 0.75, 0.5  # the shares of the samples in a subsample
_LEAST_UNITS, _ENOUGH_SUBJECTS = 4, 12
# The order of the hubs holds if strength correlates this much with the whole's, in this share of
# the subsamples (Epskamp, Borsboom and Fried 2018).
_ALIKE, _MOSTLY = 0.7, 0.95


@dataclass(frozen=True)
class ResamplingUnits:
    """What a subsample keeps or leaves out whole: samples, subjects or blocks of a series."""

    numbers: np.ndarray  # each sample's
    noun: str

    @classmethod
    def of(cls, info: SampleInfo, time_series: bool) -> "ResamplingUnits":
        """Return the units of this study. It is an error if there are too few."""
        subjects = info.units() if info.subjects is not None else np.zeros(len(info.positions))
        if time_series and len(np.unique(subjects)) < _ENOUGH_SUBJECTS:
            order, n = np.argsort(subjects, kind="stable"), len(subjects)
            units = cls(np.argsort(order) // round(n ** (1 / 3)), "block")
        else:
            units = cls(info.units(), "sample" if info.subjects is None else "subject")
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
class _Reference:
    """The whole table with its edges and its method, which is all that a subsample needs."""

    preparation: Preparation
    units: ResamplingUnits
    settings: Settings
    fdr: float
    rule: PathRule | None  # none if the edges came from the posterior
    skew: Floats
    lost: Floats  # as in `Observations`
    pairs: Pairs
    strength: Floats


def stability_of(
    edges: Edges, data: NetworkInput, preparation: Preparation, units: ResamplingUnits, job: Job
) -> Floats:
    """Return the share of the subsamples in which each edge is found again, and add notes on it."""
    assert data.observations is not None
    pairs, count, settings = upper_pairs(edges.fit.precision), job.resamples, job.settings
    if len(edges.weights) == 0:
        return np.empty(0)
    # A wide table's subsamples are weighed by least squares, which is quicker, so the whole is too.
    weights = edges.weights if edges.rule is None else _correlations(data.covariance, pairs)
    alone = replace(settings, n_threads=1, client=None, progress=False)
    strength, lost = _strength(pairs, weights, len(edges.fit.names)), data.observations.lost
    whole = _Reference(
        preparation, units, alone, job.fdr, edges.rule, data.tails.skew, lost, pairs, strength
    )

    def draws(share: float, count: int) -> list[tuple[float, int]]:
        return [(share, seed) for seed in job.rng.integers(2**63, size=count).tolist()]

    found, alike = np.zeros(len(weights)), 0
    with ProgressBar(settings.progress, "resamples", 0, unit="resample") as bar:
        driver = Driver(whole, settings.client, settings.threads, bar)
        for is_found, is_alike in driver.map(_subsample, draws(_KEPT, count)):
            found, alike = found + is_found, alike + is_alike
        shares = [alike / count]
        if shares[0] >= _MOSTLY:
            halves = driver.map(_subsample, draws(_HALF, max(count // 4, min(count, 20))))
            shares.append(float(np.mean([is_alike for _, is_alike in halves])))
    _describe(found / count, shares, units, job)
    return found / count


def _correlations(covariance: Covariance, pairs: Pairs) -> Floats:
    graph = graph_of(pairs, len(covariance.names))
    return regress_on_neighbours(covariance, graph, 1).partial_correlations(*pairs)


def _strength(pairs: Pairs, correlations: Floats, p: int) -> Floats:
    return np.asarray(
        np.bincount(np.concatenate(pairs), np.tile(np.abs(correlations), 2), p), float
    )


@serial_blas
def _subsample(whole: _Reference, draw: tuple[float, int], check: Check) -> tuple[np.ndarray, bool]:
    """Return which of the whole's edges it finds, and whether its hubs are the whole's."""
    p = len(whole.strength)
    pairs, weights = _edges_among(whole.units.rows(*draw), whole, draw[1], check)
    linked = whole.strength > 0
    both = np.array([whole.strength, _strength(pairs, weights, p)])
    both = both[:, linked] - both[:, linked].mean(axis=1, keepdims=True)
    is_alike = both[0] @ both[1] > _ALIKE * np.linalg.norm(both, axis=1).prod() + 1e-12
    return np.isin(pair_codes(whole.pairs, p), pair_codes(pairs, p)), bool(is_alike)


def _edges_among(
    rows: np.ndarray, whole: _Reference, seed: int, check: Check
) -> tuple[Pairs, Floats]:
    """Return the edges and weights that the whole table's method finds in those rows."""
    preparation, share = whole.preparation, len(rows) / len(whole.units.numbers)
    own = preparation.table.subset(rows)
    # A variable that is seen only in the other samples is left with nothing but noise.
    is_flat = np.ptp(own.values, axis=0) < 1e-9
    own.values[:, is_flat] = np.random.default_rng(seed).standard_normal((len(rows), is_flat.sum()))
    n = max(round(share * preparation.groups[0].n), LEAST_SAMPLES)
    covariance = covariance_for(preparation, own, n, whole.settings, Notes())
    if whole.rule is not None:
        pairs = whole.rule.edges(Problem(covariance, whole.settings), share, check)
        return pairs, _correlations(covariance, pairs)

    own.mark_missing(np.broadcast_to(is_flat, own.values.shape))
    strata = preparation.design.means_only().subset(rows).strata
    observations = Observations(own, strata, n, whole.lost)
    posterior = Posterior(observations, whole.skew, covariance.unseen)
    marginals = sample_briefly(posterior, canonical_order(covariance), seed, check)
    pairs, _, found = probable_edges(marginals, whole.fdr, covariance)
    return pairs, found.mean


def _describe(stability: Floats, shares: list[float], units: ResamplingUnits, job: Job) -> None:
    """Note how stable the edges and the order of the hubs were."""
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
