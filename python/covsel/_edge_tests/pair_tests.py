"""The statistics behind `edge_tests`. docs/groups.md explains them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special

from covsel._edge_tests.neighbours import likely_graph, strongest_neighbours
from covsel._model.settings import Settings
from covsel._network.inputs import NetworkInput
from covsel._network.latent_scores import LatentScores
from covsel._selection.chance import NullTails, on_the_long_side
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._stats.regression import (
    Conditioned,
    given_neighbours,
    regress_on_neighbours,
    unit_residuals,
)
from covsel._support import _core
from covsel._support.messages import Notes
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, entries_at, pair_codes, upper_pairs
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance, smallest_eigenvalue
from covsel._tables.table import Floats

_TALL = 5  # samples per variable, from which holding all the others fixed costs little power
_CANDIDATES = 30  # per variable, that chance alone sends on to a full test
_MOST_GAIN = 1.5  # standard errors, by which the sharper statistic may exceed the safer one
_SAMPLED = 0.5  # with ties or missing values, the pairs up to this q-value join the sampler's graph
_PAIRS_PER_STEP = 1 << 16


class _Tested(NamedTuple):
    """The results for some pairs, with an entry for each."""

    estimate: Floats
    n_given: Floats  # how many variables it holds fixed
    deviate: Floats  # the size of a statistic that is standard normal for an unlinked pair


def pair_tests(
    data: NetworkInput, values: Floats, asked: Pairs, settings: Settings, notes: Notes
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the sorted codes of the pairs that were tested in full, and a row for each."""
    covariance, tails = data.covariance, data.tails
    n, p = covariance.sample_size, len(covariance.names)
    tails.mention(n, notes)
    if data.latent is None and n >= _TALL * p and smallest_eigenvalue(covariance.dense()) > 1e-4:
        notes.add("Each test holds all the other variables fixed.")
        codes, tested = _given_all(covariance)
    else:
        graph = likely_graph(covariance, settings, notes)
        codes, tested = _given_likely(covariance, values, graph, asked, settings, notes)

    estimate, deviate = tested.estimate, tested.deviate / np.sqrt(tails.inflation)
    pairs, efficiency = divmod(codes, p), np.full(len(codes), 1 / tails.inflation)
    if data.latent is not None:
        likely = benjamini_hochberg(_p_values(deviate, pairs, tails) * p * (p - 1) / 2) < _SAMPLED
        likely |= entries_at(graph, *pairs) != 0
        estimate, deviate, efficiency = _behind_the_scores(
            data.latent, pairs, likely, estimate, deviate, settings
        )
    p_values = _p_values(deviate, pairs, tails)
    with np.errstate(divide="ignore"):
        centre = np.arctanh(estimate)
        reach = special.ndtri(0.975) / np.sqrt(efficiency * (n - 3 - tested.n_given))
    return codes, pd.DataFrame(
        {
            "partial_correlation": estimate,
            "ci_low": np.tanh(centre - reach),
            "ci_high": np.tanh(centre + reach),
            "p_value": p_values,
            "q_value": benjamini_hochberg(p_values * (p * (p - 1) / 2)),
        }
    )


def _p_values(deviate: Floats, pairs: Pairs, tails: NullTails) -> Floats:
    long_side = on_the_long_side(deviate, tails.skew[pairs[0]] * tails.skew[pairs[1]])
    return np.asarray(special.ndtr(-deviate) + special.ndtr(-np.maximum(long_side, 0)))


def _behind_the_scores(
    latent: LatentScores,
    pairs: Pairs,
    likely: np.ndarray,
    estimate: Floats,
    deviate: Floats,
    settings: Settings,
) -> tuple[Floats, Floats, Floats]:
    """Return the estimates and deviates corrected for censoring, and the relative efficiencies.

    The likely pairs are estimated again by sampling the censored scores. The others are only
    corrected for attenuation.
    """
    with ProgressBar(settings.progress, "ties and gaps") as bar:
        execution = _core.Execution(settings.threads, progress=bar.iteration)
        sampled = latent.estimate((pairs[0][likely], pairs[1][likely]), execution)
    efficiency, deviate = sampled.efficiency(pairs), deviate.copy()
    estimate = np.tanh(np.arctanh(np.clip(estimate, -0.999, 0.999)) * sampled.disattenuation(pairs))
    estimate[likely] = sampled.partial_correlations()
    deviate[likely] = np.minimum(deviate[likely], sampled.deviates())
    unseen = efficiency == 0  # no sample has both
    return np.where(unseen, np.nan, estimate), np.where(unseen, 0, deviate), efficiency


def _deviate(correlation: Floats, n_given: Floats, n: int) -> Floats:
    """Return the normal deviate that is as rare as the correlation's t statistic (Wallace 1959).

    It is 0 where the correlation is NaN.
    """
    r = np.nan_to_num(correlation)
    square = (n_given + 2.5 - n) * np.log1p(-np.minimum(r * r, 1 - 1e-15))
    return np.asarray(np.copysign(np.sqrt(square), r))


def _given_all(covariance: Covariance) -> tuple[np.ndarray, _Tested]:
    precision, p = linalg.inv(covariance.dense()), len(covariance.names)
    root, (first, second) = np.sqrt(precision.diagonal()), np.triu_indices(p, 1)
    estimate = -precision[first, second] / (root[first] * root[second])
    n_given = np.full(len(first), p - 2.0)
    deviate = np.abs(_deviate(estimate, n_given, covariance.sample_size))
    return pair_codes((first, second), p), _Tested(estimate, n_given, deviate)


def _given_likely(
    covariance: Covariance,
    values: Floats,
    graph: sparse.csr_array,
    asked: Pairs,
    settings: Settings,
    notes: Notes,
) -> tuple[np.ndarray, _Tested]:
    """Test pairs given their likely neighbours, and return their codes and the results.

    A pair is tested in full if it is asked for or likely, or if its residuals correlate.

    Counting the others as null can only raise a q-value.
    """
    p = graph.shape[0]
    neighbours = strongest_neighbours(graph, covariance.sample_size, notes)
    regressions = regress_on_neighbours(covariance, neighbours, settings.threads)
    residuals = _core.Covariance(unit_residuals(values, regressions), False)
    threshold = -special.ndtri(min(_CANDIDATES / p, 0.5)) / np.sqrt(len(values))
    with serial_blas, ProgressBar(settings.progress, "tests", 1, unit="step") as bar:
        execution = _core.Execution(settings.threads, progress=bar.iteration)
        found = _core.pairs_above(residuals, threshold, execution)
        listed = (pair_codes(pairs, p) for pairs in (asked, upper_pairs(graph)))
        codes = np.unique(np.concatenate([*found, *listed]))
        steps = np.array_split(codes, 1 + len(codes) // _PAIRS_PER_STEP)
        bar.expect(len(steps))
        bar.advance()
        parts = []
        for step in steps:
            parts.append(_in_full(covariance, neighbours, divmod(step, p), execution))
            bar.advance()
    return codes, _Tested(*np.concatenate(parts, axis=1))


def _in_full(
    covariance: Covariance, neighbours: sparse.csr_array, pairs: Pairs, execution: _core.Execution
) -> _Tested:
    """Test each pair given the neighbours of either variable, and given those of both.

    Conditioning on both lists is valid if either is complete, but costs power. So it gives the
    estimate, and caps the more powerful statistic that the two lists give separately.
    """
    n, (first, second) = covariance.sample_size, pairs
    both = given_neighbours(covariance, neighbours, pairs, execution)
    sharper = _joined(
        given_neighbours(covariance, neighbours, (first, second), execution, of_both=False),
        given_neighbours(covariance, neighbours, (second, first), execution, of_both=False),
        n,
        len(covariance.names),
    )
    safer = _deviate(both.correlation, both.n_given, n) * np.sign(sharper)
    return _Tested(both.correlation, both.n_given, np.clip(safer + _MOST_GAIN, 0, np.abs(sharper)))


def _joined(one: Conditioned, other: Conditioned, n: int, p: int) -> Floats:
    """Combine two regressions' deviates for a pair, weighting each by how far an edge moves it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        a, b = (np.sqrt(x.first_variance * x.second_variance) for x in (one, other))
        # Their correlation if the pair is unlinked. The best of p neighbours explains about
        # 2 log(p) / n by luck, which makes the residual variances look too small.
        luck = np.exp(2 * np.log(p) / n)
        shared = np.minimum(luck * one.first_variance * other.first_variance / (a * b), 1)
        deviates = [_deviate(x.correlation, x.n_given, n) for x in (one, other)]
        total = a * deviates[0] + b * deviates[1]
        return np.asarray(np.nan_to_num(total / np.sqrt(a * a + b * b + 2 * a * b * shared)))
