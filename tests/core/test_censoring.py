"""The core's scores within intervals, against SciPy and against complete data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from covsel._stats.censoring import CensoringBounds
from covsel._stats.correlation import normal_scores
from covsel._stats.design import Design
from covsel._support import _core
from covsel._support.sparse import graph_of
from helpers import chain

N = 4000
Z = chain(N, 3, r=0.6).to_numpy()
PATH = graph_of((np.array([0, 1]), np.array([1, 2])), 3)


def coarse(values):
    scores = normal_scores(values)
    intervals = CensoringBounds.exact(scores)
    intervals.widen_ties(scores, np.arange(len(scores)), np.arange(scores.shape[1]))
    return intervals


def sample(intervals, graph=PATH):
    n = len(intervals.low)
    return intervals.sample(graph, np.zeros(n, dtype=np.int64), n, 0, _core.Execution(2))


def test_a_tie_spans_its_ranks_and_a_gap_everything():
    intervals = coarse(np.array([[0.0, 0, 1, 2, 2, 2, 3, 3, 3, np.nan]]).T)
    assert_allclose(stats.norm.cdf(intervals.low[::2, 0]), [0, 0.3, 0.35, 0.65, 0.65], atol=1e-6)
    assert_allclose(stats.norm.cdf(intervals.high[::2, 0]), [0.25, 0.3, 0.65, 1, 1], atol=1e-6)
    assert (intervals.low[9, 0], intervals.high[9, 0]) == (-np.inf, np.inf)


@pytest.mark.parametrize(("low", "high"), [(-np.inf, 0.3), (1, 2), (3, np.inf), (-7, -5)])
def test_draws_and_means_follow_the_truncated_normal(low, high):
    intervals = CensoringBounds.exact(stats.norm.ppf((np.arange(200_000)[:, None] + 0.5) / 200_000))
    rows, exact = slice(500, None, 1000), stats.truncnorm(low, high)
    intervals.low[rows], intervals.high[rows] = low, high
    means = np.empty((200_000, 1), order="F")
    intervals.expect(Design.constant(200_000), means, 1)
    assert_allclose(means[rows], exact.mean(), atol=0.03)
    draw = sample(intervals, graph_of((np.array([], int),) * 2, 1)).draw[:, 0]
    assert stats.kstest(draw[rows] - draw[0] + intervals.low[0, 0], exact.cdf).pvalue > 0.01


def test_a_regression_on_yes_and_no_is_a_probit():
    design = Design.constant(N).with_columns(Z[:, :1] / np.linalg.norm(Z[:, 0]))
    scores = np.empty((N, 1), order="F")
    deviation = coarse(1.0 * (Z[:, 1:2] > 0.4)).expect(design, scores, 1)
    assert np.polyfit(Z[:, 0], scores[:, 0], 1)[0] / deviation[0] == pytest.approx(0.75, abs=0.06)


@pytest.mark.parametrize(
    "seen",
    [
        1.0 * (Z > 0.3),
        np.maximum(Z, 0),
        np.where(np.random.default_rng(1).random(Z.shape) < 0.4, np.nan, Z),
    ],
    ids=["binary", "censored", "gaps"],
)
def test_sampling_recovers_the_regressions(seen):
    sampled = sample(coarse(seen))
    assert_allclose(sampled.coefficients[[1]].toarray()[0, ::2], 0.6 / 1.36, atol=0.05)
    assert (sampled.information < sampled.recovered).all()
    assert (sampled.recovered < 0.9).all()


def test_exact_scores_hold_all_their_information():
    sampled = sample(CensoringBounds.exact(Z))
    assert_allclose(sampled.information, 1, atol=1e-3)
    assert_allclose(sampled.draw, Z - Z.mean(axis=0), atol=1e-5)


def test_a_known_error_is_allowed_for():
    blurred = (Z + 0.7 * np.random.default_rng(1).standard_normal(Z.shape)) / np.sqrt(1.49)
    exact = CensoringBounds.exact(blurred)
    noisy = CensoringBounds(exact.low, exact.high, np.full_like(exact.low, 0.49 / 1.49))
    assert sample(exact).coefficients[0, 1] == pytest.approx(0.6 / 1.49, abs=0.04)
    assert sample(noisy).coefficients[0, 1] == pytest.approx(0.6, abs=0.04)
