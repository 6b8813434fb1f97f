"""Stability in subsamples."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from covsel._network.stability import ResamplingUnits
from covsel._prepare.sample_info import SampleInfo
from helpers import chain
from problems import observation_models
from problems.judging import resampled
from problems.truths import NETWORKS, shaped


def test_resamples_add_to_the_network_and_change_nothing_in_it():
    X = chain(120, 30, r=0.35)
    plain, net = covsel.network(X), covsel.network(X, resamples=30, n_threads=2)
    edges = net.edges()
    assert_frame_equal(edges.drop(columns="stability"), plain.edges())
    assert_frame_equal(edges, covsel.network(X, resamples=30, n_threads=1).edges())
    assert edges.stability.iloc[0] == 1 > 0.6 > edges.stability.min()


def test_the_notes_say_whether_the_hubs_keep_their_order():
    hubs = covsel.datasets.make_network("hub", 60, 1500, random_state=0).data
    assert "hubs is stable." in covsel.network(hubs, resamples=20).notes[-1]
    assert "hubs is not stable" in covsel.network(chain(100, 40), resamples=20).notes[-1]


@pytest.mark.parametrize("kind", ["binary", "repeated"])
def test_sure_edges_are_stable_by_the_same_method(kind):
    edges = resampled(observation_models.KINDS[kind](0), 10)
    assert edges.stability[edges.probability > 0.9999].mean() > 0.95


def test_a_hubs_weak_edges_are_found_again_as_the_posterior_found_them():
    """The path rule finds half as many, so it would call most of them unstable."""
    edges = resampled(shaped("hub", 240, 150, 0), 6)
    assert edges.stability.mean() > 0.65


def test_stable_edges_are_more_often_true():
    edges = resampled(NETWORKS["random-1000x300"](0), 20)
    stable, unstable = (
        edges.is_true[x].mean() for x in (edges.stability > 0.9, edges.stability < 0.5)
    )
    assert stable > 0.99
    assert unstable < 0.9


def test_a_nearly_perfect_pair_is_stable_in_a_small_sample():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((16, 500)))
    X[1] = X[0] + 0.02 * X[1]
    assert covsel.network(X, correlation="pearson", resamples=20).edges().stability[0] == 1


def test_subjects_stay_whole_and_series_in_blocks():
    def cohort(subjects):
        return SampleInfo.of(pd.DataFrame(index=range(216)), None, None, subjects)

    subjects = pd.Series(np.arange(216) % 12)
    rows = ResamplingUnits.of(cohort(subjects), time_series=False).rows(0.75, 0)
    assert subjects[rows].value_counts().tolist() == [18] * 9
    rows = ResamplingUnits.of(cohort(None), time_series=True).rows(0.75, 0)
    assert np.unique(rows // 6, return_counts=True)[1].tolist() == [6] * 27


def test_a_variable_that_a_subsample_never_sees_vary():
    X = chain(60, 6).assign(rare=np.r_[np.arange(1.0, 7), np.zeros(54)])
    net = covsel.network(X, subjects=np.arange(60) // 6, resamples=20)
    assert "rare" in net.fit.names
    assert np.isfinite(net.edges().iloc[:, 2:]).all(axis=None)


def test_what_cannot_be_resampled_says_why():
    X = chain(60, 6)
    with pytest.raises(ValueError, match="keeps each subject whole, and needs at least 4"):
        covsel.network(X, subjects=np.arange(60) % 3, resamples=20)
    with pytest.raises(ValueError, match="resamples acts on samples"):
        covsel.network(cov=X.corr(), n_samples=60, resamples=20)
    with pytest.raises(ValueError, match="One resample"):
        covsel.network(X, resamples=1)
    noise = np.random.default_rng(0).standard_normal((50, 6))
    assert "stability" in covsel.network(noise, 0.001, resamples=20).edges()
