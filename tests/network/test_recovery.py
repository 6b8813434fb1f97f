"""Quick, seeded versions of the recovery benchmark."""

from functools import partial

import numpy as np
import pytest

import covsel
from helpers import chain, chain_pairs, pairs_of
from problems import truths
from problems.confounded import three_causes
from problems.judging import best_alpha, judge


def scores(build, seeds=range(3), **options):
    cases = map(build, seeds)
    return np.mean([judge(covsel.network(t.data, **options), t) for t in cases], axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["chain-300x100", "hub-400x200", "genes-158", "genes-outlier"])
def test_close_to_the_best_alpha_with_few_false_edges(case):
    build = truths.NETWORKS[case]
    mcc, false_share, _ = scores(build, range(2))
    assert mcc >= 0.94 * np.mean([best_alpha(build(seed)) for seed in range(2)])
    assert false_share <= 0.15


@pytest.mark.slow
@pytest.mark.parametrize("fdr", [0.01, 0.05, 0.2])
def test_the_realised_share_follows_the_aim(fdr):
    assert 0.3 * fdr <= scores(truths.NETWORKS["random-1000x300"], fdr=fdr)[1] <= 1.3 * fdr


def sparse_counts(seed):
    rng = np.random.default_rng(seed)
    return truths.Truth(rng.poisson(3, (150, 300)) * (rng.random((150, 300)) < 0.1), np.eye(300))


@pytest.mark.parametrize(
    "build",
    [
        truths.NOISE["gaussian-1000x38"],
        truths.NOISE["gaussian-30x500"],
        lambda seed: truths.shuffled(lambda: truths.gse3143(screened=True), seed),
        lambda seed: truths.drawn(np.eye(300), 200, seed, df=4),
        sparse_counts,
    ],
    ids=["wide", "tall", "shuffled genes", "noisy samples", "sparse counts"],
)
def test_noise_gives_almost_no_edge(build):
    assert scores(build, range(8))[2] <= 1


@pytest.mark.parametrize("noise", [0.2, 0.65])
def test_a_tight_cluster_does_not_hide_the_weaker_edges(noise):
    rng, weak = np.random.default_rng(1), chain(150, 300)
    cluster = rng.standard_normal((150, 1)) + noise * rng.standard_normal((150, 50))
    found = pairs_of(covsel.network(np.column_stack([weak, cluster])).edges())
    assert len(found & chain_pairs(range(300))) > 270


@pytest.mark.slow
def test_hidden_causes_are_removed():
    truth = three_causes(0)
    assert judge(covsel.network(truth.data, factors=0), truth)[0] < 0.3
    for options in (
        {},
        {"covariates": truth.confounders},
        {"remove_pcs": 3},
        {"remove_pcs": "auto"},
    ):
        assert judge(covsel.network(truth.data, **options), truth)[0] >= 0.9


def test_many_samples_do_not_link_the_neighbours_of_neighbours():
    assert scores(partial(truths.web, 45, 1500))[1] <= 0.1


@pytest.mark.parametrize("case", ["clusters-200x400", "questionnaire-30x500"])
def test_a_strict_level_is_kept_within_twice(case):
    assert scores(truths.HARDER[case], fdr=0.01)[1] <= 0.02


def test_a_fixed_total_does_not_link_everything():
    truth = truths.shaped("chain", 30, 600, 0)
    closed = truth.data - truth.data.mean(axis=1, keepdims=True)
    net = covsel.network(closed)
    assert "same total" in net.notes[-2]
    assert net.n_edges < 40  # of 435 pairs, all of which the total links
    assert covsel.metrics.edge_recovery(net, truth.precision).recall == 1


def test_a_tight_cluster_does_not_hide_the_weaker_edges_elsewhere():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((150, 1000))
    X[:, :90] += 1.5 * rng.standard_normal((150, 1))
    X[:, 100:200] += 0.6 * X[:, 200:300]
    edges = covsel.network(X, factors=0).edges().query("source >= 90")
    assert (edges.target - edges.source == 100).sum() > 80
    assert (edges.target - edges.source != 100).sum() < 15
