import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covsel
from helpers import assert_optimal, chain, chain_pairs, dense, pairs_of
from problems import tables
from problems.confounded import regulators
from problems.optimality import sample_covariance
from problems.tables import modules
from problems.truths import web

X = chain(2000)


def test_the_fit_is_certified_on_the_normal_scores():
    net = covsel.network(np.exp(X), 0.01)
    scores = stats.norm.ppf(X.rank() / (len(X) + 1))
    assert_optimal(net.fit, sample_covariance(scores, True), net.fit.alpha)
    assert pairs_of(net.edges()) == pairs_of(net.fit.edges()) == chain_pairs(X)
    assert net.n_edges == 11


def test_partial_correlations_are_not_shrunk():
    edges = covsel.network(chain(20_000), 0.001).edges().set_index(["source", "target"])
    assert_allclose(edges.partial_correlation["g5", "g6"], 0.4, atol=0.015)
    assert_allclose(edges.partial_correlation["g0", "g1"], 0.5 / np.sqrt(1.25), atol=0.015)


@pytest.mark.parametrize("p", [60, 260], ids=["narrow", "wide"])
def test_a_q_value_is_the_least_fdr_that_gives_the_edge(p):
    data = covsel.datasets.make_network("random", p, 200, random_state=0).data
    edges = covsel.network(data, 0.2).edges()
    levels = np.unique(edges.q_value[edges.q_value > 1e-3])
    assert len(levels) > 5
    assert levels.max() <= 0.2
    for level in levels[:: len(levels) // 5]:
        newest = pairs_of(edges[edges.q_value == level])
        assert newest <= pairs_of(covsel.network(data, level * 1.01).edges())
        assert not newest & pairs_of(covsel.network(data, level * 0.99).edges())


def test_a_stricter_network_is_the_part_with_smaller_q_values(genes):
    edges = covsel.network(genes, 0.3).edges()
    for level in (0.001, 0.05, 0.1, 0.2):
        stricter = covsel.network(genes, level).edges()
        assert pairs_of(stricter) == pairs_of(edges[edges.q_value <= level]) != pairs_of(edges)


def test_select_applies_the_same_rule_where_nothing_is_pruned():
    data = covsel.datasets.make_network("chain", 260, 200, random_state=0).data
    net, chosen = covsel.network(data), covsel.select(data, method="fdr", correlation="npn")
    assert chosen.alpha == pytest.approx(net.fit.alpha)
    assert pairs_of(chosen.fit.edges()) == pairs_of(net.edges())


@pytest.mark.parametrize("truth", [web(45, 1500, 0), regulators(0, 300, 30)], ids=["web", "hubs"])
def test_a_pruned_fit_is_optimal_among_those_with_its_edges(truth):
    net = covsel.network(truth.data, correlation="pearson")
    plain = covsel.select(truth.data, method="fdr", standardize=True).fit
    assert net.n_edges < 0.9 * plain.n_edges
    weights = np.where(dense(net.fit) != 0, net.fit.alpha, np.inf)
    assert_optimal(net.fit, sample_covariance(truth.data, True), weights)


def test_a_matrix_with_its_sample_size():
    net = covsel.network(cov=X.corr(), n_samples=len(X), fdr=0.01)
    assert pairs_of(net.edges()) == chain_pairs(X)
    assert net.eigengenes.empty


def test_the_bundled_cohort(cancer):
    net = covsel.network(cancer.expression, survival=cancer.survival.iloc[::-1])
    assert "606 of 8,659" in " ".join(net.notes)
    assert len(net.nodes()) + len(net.left_out) == 8659
    assert net.left_out["AKR1C2"] == "a duplicate of AKR1C1"
    assert net.edges().partial_correlation.max() < 0.99
    cox = covsel.cox_screen(net.factors, cancer.survival.time, cancer.survival.event)
    assert cox.p_value.min() < 1e-3


def test_an_empty_network_is_whole(tmp_path):
    net = covsel.network(chain(50, r=0), 0.01)
    assert (net.n_edges, len(net.edges()), len(net.modules())) == (0, 0, 0)
    assert net.eigengenes.shape == (50, 0)
    assert "No edge stands out" in repr(net)
    net.report(tmp_path / "report.html")
    net.save(tmp_path / "net")
    assert repr(covsel.load(tmp_path / "net")) == repr(net)


def test_progress(capsys):
    covsel.network(X, progress=True)
    assert "network" in capsys.readouterr().err


def test_ctrl_c(ctrl_c_in):
    data = modules(10_000)
    ctrl_c_in("list_edges")
    with pytest.raises(covsel.Interrupted):
        covsel.network(data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fdr": 10}, "must be below 1"),
        ({"fdr": 0}, "fdr must be finite and positive"),
        ({"transform": "log"}, "'g0'.* negative values"),
        ({"transform": "sqrt"}, "transform must be one of"),
        ({"correlation": "kendall"}, "'npn', 'pearson'"),
        ({"top": 1}, "top must be at least 2"),
        ({"screen": 0.1}, "screen needs survival"),
        ({"remove_pcs": 7}, "at most 6"),
        ({"remove_pcs": "all"}, "'auto'"),
        ({"factors": 7}, "factors can be at most 6"),
        ({"factors": -1}, "factors must be at least 0"),
        ({"factors": "none"}, "factors, if not a number, must be one of 'auto'"),
        ({"X": None, "cov": X.corr(), "n_samples": 9, "factors": 1}, "factors acts on samples"),
        ({"X": X[:4]}, "at least 5 usable samples"),
        ({"X": X[["g0"]].assign(flat=1)}, "2 usable variables.*constant"),
        ({"X": X.assign(g3=np.inf)}, "infinite values in column 'g3'"),
        ({"X": X.corr()}, "pass it as cov="),
        ({"X": None, "cov": X.corr()}, "Pass n_samples"),
        ({"X": None, "cov": X.corr(), "n_samples": 9, "top": 3}, "top acts on samples"),
        ({"covariates": np.arange(7)}, "2,000 samples and the sample sheet has 7"),
        ({"covariates": ["age"]}, "no column 'age'"),
        ({"covariates": X.g0.rename(str.upper).add_prefix("x")}, "No sample name is in both"),
        ({"covariates": X.g0.astype(str)}, "2000 categories"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        covsel.network(**{"X": X} | arguments)


def test_a_very_lenient_fdr_ends_while_the_refit_can_still_judge():
    net = covsel.network(modules(100, n=30), fdr=0.9)
    assert net.fit.converged
    assert covsel.network(modules(100, n=30)).n_edges < net.n_edges < 1.1 * 100 * 30 / 4


@pytest.mark.slow
def test_a_rough_walk_is_the_same_on_any_number_of_threads():
    X = tables.modules(6000, 200)
    one, three = (covsel.network(X, n_threads=threads).edges() for threads in (1, 3))
    pd.testing.assert_frame_equal(one, three, atol=1e-9)
