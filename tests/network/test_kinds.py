"""The aim holds for counts, items, gaps, series and repeats. The benchmarks have more seeds."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import covsel
from helpers import assert_alike, chain, chain_pairs, pairs_of
from problems.judging import coverage, judge
from problems.observation_models import COMBINED, KINDS, observed, prices, with_missing
from problems.truths import partial_correlations

CASES = KINDS | COMBINED
# The benchmarks model these two on real tables, which need packages that the tests do not have.
CASES["random-gaps"] = partial(observed, with_missing, "web", 150, 300)
CASES["prices"] = partial(observed, prices, "web", 100, 750)
SLOW = ("single-cell", "taxa, visits, batches")
LEAST = {"microbiome": 0.45, "random-gaps": 0.6, "single-cell": 0.6, "taxa, visits, batches": 0.45}


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=[pytest.mark.slow] * (kind in SLOW))
        for kind in [*KINDS, "taxa, visits, batches", "limit, factors", "rated diaries, gaps"]
    ],
)
def test_few_edges_are_false_and_noise_has_none(kind):
    truth, noise = CASES[kind](0), CASES[kind](0, empty=True)
    net = covsel.network(truth.data, **truth.keywords)
    matthews, false, _ = judge(net, truth)
    assert matthews > LEAST.get(kind, 0.75)
    assert false <= 0.2
    assert net.fit.converged
    assert pairs_of(net.edges()) == pairs_of(net.fit.edges())
    assert "trusted" not in net.notes[0]
    assert covsel.network(noise.data, **noise.keywords).n_edges <= 2


@pytest.mark.parametrize("kind", ["random-gaps", "block-gaps", "binary", "single-cell"])
def test_intervals_cover_the_truth(kind):
    assert coverage(CASES[kind](0)).min() >= 0.9


@pytest.mark.parametrize("kind", ["binary", "clinical", "detection-limit"])
def test_partial_correlations_are_those_of_the_scores(kind):
    truth = KINDS[kind](0)
    edges = covsel.network(truth.data, 0.01, **truth.keywords).edges()
    exact = partial_correlations(truth.precision)[edges.source, edges.target]
    assert edges.partial_correlation @ exact / (exact @ exact) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("kind", "phrase"),
    [
        ("binary", "In 30 variables with many ties"),
        ("detection-limit", "below a detection limit"),
        ("random-gaps", "say nothing about the values"),
        ("microbiome", "depth was regressed out"),
        ("skewed-covariate", "allowing for curves"),
    ],
)
def test_the_notes_say_what_was_taken_to_be_what(kind, phrase):
    truth = CASES[kind](1)
    notes = " ".join(covsel.network(truth.data, **truth.keywords).notes)
    assert phrase in notes
    assert ("detection limit" in notes) == (kind == "detection-limit")


def test_a_few_ties_cost_nothing():
    X = chain(300, 30).round(2)
    net = covsel.network(X)
    assert not any("many ties" in note for note in net.notes)
    assert_alike(net, covsel.network(chain(300, 30)))


def test_a_coarse_variable_still_separates_its_neighbours():
    tables = [chain(3000, 5, seed, r=0.7).assign(g2=lambda x: x.g2 > 0.5) for seed in range(8)]
    across = [covsel.edge_tests(X, pairs=[("g1", "g3")]).partial_correlation[0] for X in tables]
    assert abs(np.mean(across)) < 0.03  # three standard errors; at face value it is 0.2
    wrong = [len(pairs_of(covsel.network(X, 0.01).edges()) ^ chain_pairs(X)) for X in tables]
    assert sum(wrong) <= 1


def test_gaps_are_intervals_for_plain_values_too():
    X = chain(2000, 20, r=0.7)
    gappy = (1e9 + 1e3 * X).mask(np.random.default_rng(0).random(X.shape) < 0.3)
    edges = covsel.network(gappy, 0.01, correlation="pearson").edges()
    assert pairs_of(edges) >= chain_pairs(X)
    assert len(edges) <= 20
    assert_allclose(edges.partial_correlation.median(), 0.7 / 1.49, atol=0.03)


def test_the_seed_decides_and_the_threads_do_not():
    data = KINDS["block-gaps"](0).data
    one, three, other = (
        covsel.network(data, n_threads=threads, random_state=seed).edges()
        for threads, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert_frame_equal(one, three)
    assert not one.equals(other)
    assert len(pairs_of(one) ^ pairs_of(other)) < 0.1 * len(one)


def test_a_q_value_is_the_least_fdr_with_the_edge():
    data = KINDS["clinical"](0).data
    loose = covsel.network(data, 0.3).edges()
    for fdr in (0.01, 0.1):
        assert pairs_of(covsel.network(data, fdr).edges()) == pairs_of(loose[loose.q_value <= fdr])


def test_a_pair_that_is_never_seen_together_has_no_estimate():
    X = chain(200, 6)
    X.iloc[:100, 0] = X.iloc[100:, 1] = np.nan
    test = covsel.edge_tests(X, pairs=[("g0", "g1")]).iloc[0]
    assert np.isnan(test.partial_correlation)
    assert test.p_value > 0.9
    assert frozenset({"g0", "g1"}) not in pairs_of(covsel.network(X).edges())
