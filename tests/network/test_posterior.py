"""The weights, intervals and probabilities of a network, whether it is narrow or wide."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.datasets import load_breast_cancer

import covsel
from covsel import _core
from covsel._network import posterior
from covsel._network.marginals import Marginals
from helpers import chain, chain_pairs, pairs_of, wait_for_our_threads
from problems.confounded import under_factors
from problems.judging import judge
from problems.truths import Truth, drawn, partial_correlations, shaped, web


def with_truth(truth, **options):
    edges = covsel.network(truth.data, **options).edges()
    return edges.assign(true=partial_correlations(truth.precision)[edges.source, edges.target])


def slope(edges):
    return edges.partial_correlation @ edges.true / (edges.partial_correlation**2).sum()


def cover(edges):
    return edges.true.between(edges.ci_low, edges.ci_high).mean()


def many_weak_edges(p, n, seed):
    """Modules of twenty, each a chain of strong edges among pairs that are all weakly linked."""
    module = 1.03 * np.eye(20) - 0.03 - 0.2 * (np.eye(20, k=1) + np.eye(20, k=-1))
    return drawn(np.kron(np.eye(p // 20), module), n, seed)


def test_with_many_samples_the_posterior_is_the_sampling_distribution():
    data = np.random.default_rng(0).multivariate_normal([0] * 4, 1 + np.diag([1, 2, 3, 1]), 3000)
    edges = covsel.network(data, correlation="pearson").edges()
    exact = partial_correlations(np.linalg.inv(np.cov(data.T)))[edges.source, edges.target]
    error = (1 - exact**2) / np.sqrt(3000)
    assert len(edges) == 6
    assert (abs(edges.partial_correlation - exact) < 0.4 * error).all()
    assert_allclose(edges.ci_high - edges.ci_low, 2 * 1.96 * error, rtol=0.15)


@pytest.mark.parametrize("p", [100, 300], ids=["narrow", "wide"])
def test_edges_that_only_just_pass_are_not_overestimated(p):
    edges = pd.concat(with_truth(shaped("random", p, 200, seed)) for seed in range(3))
    assert slope(edges) == pytest.approx(1, abs=0.1)  # least squares has 0.8
    assert 0.9 < cover(edges) < 0.995
    assert edges.eval("ci_low < partial_correlation < ci_high and partial_correlation != 0").all()


@pytest.mark.parametrize("p", [60, 300], ids=["narrow", "wide"])
def test_strong_edges_do_not_get_the_share_of_the_weak_ones(p):
    edges = with_truth(many_weak_edges(p, 400, 0), factors=0)
    assert slope(edges) == pytest.approx(1, abs=0.12)
    assert cover(edges) > 0.85


def test_edges_are_true_about_as_often_as_their_probabilities_say():
    edges = pd.concat(with_truth(shaped("random", 100, 200, s), fdr=0.3) for s in range(6))
    for low, high in [(0.4, 0.7), (0.7, 0.95), (0.95, 1)]:
        own = edges[edges.probability.between(low, high)]
        is_true = own.true * own.partial_correlation > 0
        assert stats.binomtest(is_true.sum(), len(own), own.probability.mean()).pvalue > 0.001
        assert len(own) > 50


def test_the_notes_say_which_method_was_used_on_either_side_of_the_boundary():
    X = chain(300, 251)
    narrow, wide = covsel.network(X.iloc[:, :250]), covsel.network(X)
    assert "Bayesian model" in narrow.notes[-1]
    assert "over 250 variables, the edges come from a CONCORD path" in wide.notes[-1]
    assert narrow.edges().probability.between(0.5, 1).all()
    assert wide.edges().probability.isna().all()
    both = narrow.edges().merge(wide.edges(), on=["source", "target"])
    assert len(both) >= 249
    assert abs(both.partial_correlation_x - both.partial_correlation_y).mean() < 0.02


@pytest.mark.parametrize("p", [30, 260], ids=["narrow", "wide"])
def test_a_matrix_gives_what_its_table_does(p):
    X = chain(400, p)
    table = covsel.network(X, 0.01, correlation="pearson").edges()
    matrix = covsel.network(cov=X.cov(), n_samples=400, fdr=0.01).edges()
    both = table.merge(matrix, on=["source", "target"])
    assert pairs_of(both) >= chain_pairs(X)
    for column in ("partial_correlation", "ci_low", "ci_high"):
        assert abs(both[f"{column}_x"] - both[f"{column}_y"]).mean() < 0.02


@pytest.mark.parametrize("X", [chain(150, 40).round(), chain(150, 260)], ids=["tied", "wide"])
def test_neither_the_threads_nor_the_order_of_the_columns_has_a_say(X):
    one = covsel.network(X, n_threads=1)
    assert_frame_equal(one.edges(), covsel.network(X, n_threads=3).edges())
    turned = covsel.network(X.iloc[:, ::-1]).partial_correlation.toarray()
    assert_allclose(turned[::-1, ::-1], one.partial_correlation.toarray(), atol=1e-5)


@pytest.mark.parametrize("stored", [True, False])
def test_a_block_gets_each_variables_closest_companions(stored):
    unit = np.asfortranarray(stats.zscore(chain(100, 300, r=0.7).to_numpy()) / 10)
    sizes = abs(unit.T @ unit) * (1 - np.eye(300))
    covariance = _core.Covariance(np.asfortranarray(unit.T @ unit) if stored else unit, stored)
    expected = (sizes > 0.4) & (sizes >= np.sort(sizes)[:, [-3]])
    found = _core.companions(covariance, 0.4, 3, _core.Execution(3))
    assert sorted(found) == np.flatnonzero(expected).tolist()


def test_the_matrix_of_weights():
    net = covsel.network(chain(200, 6))
    matrix = pd.DataFrame(net.partial_correlation.toarray(), net.fit.names, net.fit.names)
    assert net.partial_correlation.nnz == 6 + 2 * net.n_edges
    assert (np.diag(matrix) == 1).all()
    for edge in net.edges().itertuples():
        own = matrix.loc[edge.source, edge.target], matrix.loc[edge.target, edge.source]
        assert own == (edge.partial_correlation,) * 2


def test_two_seeds_agree_on_a_collinear_table():
    X = load_breast_cancer().data
    first, second = (pairs_of(covsel.network(X, random_state=seed).edges()) for seed in (0, 1))
    assert 2 * len(first & second) > 0.85 * (len(first) + len(second))


def test_chains_that_never_agree_say_so(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(posterior, "_ROUND_SWEEPS", (3, 3))
    with pytest.warns(covsel.ConvergenceWarning, match="chains did not come to agree"):
        net = covsel.network(load_breast_cancer().data)
    assert "did not come to agree" in net.notes[-1]
    assert net.fit.converged


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_the_chains(ctrl_c_in, monkeypatch, threads):
    def endless(sweeps, *others):
        return run(10**9, *others)

    run = posterior.run
    monkeypatch.setattr(posterior, "run", endless)
    ctrl_c_in("sample")
    with pytest.raises(covsel.Interrupted):
        covsel.network(chain(), n_threads=threads)
    wait_for_our_threads()


@pytest.mark.parametrize(("p", "label"), [(12, "posterior"), (260, "weights")])
def test_progress(capsys, p, label):
    covsel.network(chain(100, p), progress=True)
    assert label in capsys.readouterr().err


def test_hubs_are_found():
    truth = shaped("hub", 240, 150, 0)
    matthews, false, _ = judge(covsel.network(truth.data), truth)
    assert matthews > 0.8  # the path rule has 0.64
    assert false < 0.15


def test_the_targets_of_a_large_hub_are_not_linked_to_each_other():
    noise = np.eye(61)
    noise[1:, 0] = -1
    edges = with_truth(drawn(np.kron(np.eye(2), noise.T @ noise), 200, 0))
    assert (edges.true == 0).mean() <= 0.1
    assert slope(edges) == pytest.approx(1, abs=0.1)


def test_a_hub_with_more_targets_than_a_block_holds(monkeypatch):
    def recording(self, variables, *others):
        sizes.append(len(variables))
        return new_chain(self, variables, *others)

    sizes, new_chain, noise = [], posterior.Posterior.chain, np.eye(301)
    monkeypatch.setattr(posterior.Posterior, "chain", recording)
    noise[1:, 0] = -1
    edges = with_truth(drawn(noise.T @ noise, 1000, 0), correlation="pearson").query("true != 0")
    assert max(sizes) < 100
    assert len(edges) == 300
    assert slope(edges) == pytest.approx(1, abs=0.2)
    assert cover(edges) > 0.9


def test_a_few_careless_samples_count_for_little():
    X = chain(200, 60)
    careless = X.copy()
    careless.iloc[:10] = np.random.default_rng(1).normal(0, 5, (10, 60))
    net = covsel.network(careless, correlation="pearson")
    assert "got less weight" in " ".join(net.notes)
    assert len(pairs_of(net.edges()) ^ chain_pairs(X)) <= 6
    assert net.edges().partial_correlation.median() == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("change", [np.exp, lambda x: x**3, lambda x: 1.0 * (x > 1.7)])
def test_skewed_noise_gives_no_edge_even_on_its_plain_values(change):
    tables = (change(np.random.default_rng(seed).normal(size=(150, 100))) for seed in range(3))
    assert sum(covsel.network(X, correlation="pearson").n_edges for X in tables) <= 1


def test_components_that_were_taken_out_leave_no_edge_behind():
    truth = under_factors(partial(drawn, np.eye(40), 1000), 2, 0)
    assert covsel.network(truth.data, remove_pcs=2).n_edges <= 1


def test_a_fixed_total_leaves_no_edge_behind():
    truth = web(30, 1500, 0)
    closed = Truth(truth.data - truth.data.mean(axis=1, keepdims=True), truth.precision)
    edges = with_truth(closed)
    assert (edges.true == 0).mean() <= 0.15  # with an average offset, 40% are
    assert slope(edges) == pytest.approx(1, abs=0.1)


@pytest.mark.filterwarnings("ignore:The Markov chains did not")
@pytest.mark.parametrize(("n", "p"), [(5, 2), (6, 100), (30, 300), (3000, 2), (50_000, 4)])
def test_two_variables_that_are_all_but_identical(n, p):
    X = chain(n, p)
    X["g1"] = X.g0 + 1e-4 * X.g1
    net = covsel.network(X, correlation="pearson")
    assert frozenset({"g0", "g1"}) in pairs_of(net.edges())
    assert net.edges().eval("-1 <= ci_low <= partial_correlation <= ci_high <= 1").all()


@pytest.mark.parametrize("error", [0.1, 0.03, 0.01, 0.003])
def test_the_sign_of_an_overwhelming_edge_is_sure(error):
    X = chain(300, 3)
    X["g1"] = X.g0 + error * X.g1
    first = covsel.network(X, correlation="pearson").edges().iloc[0]
    assert (first.source, first.target) == ("g0", "g1")
    assert first.probability > 0.999


def test_a_tall_collinear_table_is_sampled_for_long_enough():
    X = chain(50_000, 3)
    X["g1"] = X.g0 + 0.1 * X.g1
    exact = partial_correlations(np.linalg.inv(X.cov()))
    net = covsel.network(X, correlation="pearson")
    assert_allclose(net.partial_correlation.toarray() - 2 * np.eye(3), exact, atol=0.01)


def test_an_interval_is_that_of_a_normal_distribution_and_a_point_at_zero():
    linked, rng = np.array([1, 0.99, 0.9, 0.5, 0.02]), np.random.default_rng(0)
    for centre in (0.3, -0.3, 0.02):
        draws = rng.normal(centre, 0.05, (400_000, 5)) * (rng.random((400_000, 5)) < linked)
        moments = [draws > 0, draws < 0, draws != 0, draws, draws**2]
        marginals = Marginals(*(x.mean(axis=0) for x in moments))
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        expected = [np.minimum(low, marginals.mean), np.maximum(high, marginals.mean)]
        assert_allclose(marginals.intervals().T, expected, atol=0.002)


def test_a_q_value_is_the_expected_share_of_errors_and_sure_edges_do_not_carry_junk():
    probability = np.r_[np.ones(98), 0.8, 0.1]
    marginals = Marginals(probability, 0 * probability, *[probability] * 3)
    assert_allclose(marginals.q_values()[-3:], [0, 0.2**3, 0.9**3])
    assert_allclose(marginals.subset(np.array([0, 98])).q_values(), [0, 0.1])
