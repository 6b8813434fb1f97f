"""Generators, scores and the scripts that reproduce the papers."""

import importlib
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import matthews_corrcoef, precision_score, recall_score

import covsel
from covsel import datasets, metrics


@pytest.mark.parametrize(
    ("graph", "n_edges", "top_degree"),
    [
        ("chain", 99, [2]),
        ("hub", 95, [19]),
        ("scale_free", 99, range(9, 99)),
        ("random", 150, range(5, 12)),
    ],
)
def test_graph_shapes(graph, n_edges, top_degree):
    network, again = (datasets.make_network(graph, 100, 7, random_state=1) for _ in range(2))
    degrees = (network.precision != 0).sum(axis=0) - 1
    assert degrees.sum() == 2 * n_edges
    assert degrees.max() in top_degree
    assert np.linalg.eigvalsh(network.precision)[0] == pytest.approx(0.5)
    assert network.data.shape == (7, 100)
    assert_array_equal(network.data, again.data)


@pytest.mark.parametrize(("df", "kurtosis"), [(None, 0), (10, 1)])
def test_samples_have_the_stated_covariance_and_tails(df, kurtosis):
    network = datasets.make_network("chain", 4, 200_000, df=df, random_state=0)
    assert_allclose(np.cov(network.data.T), np.linalg.inv(network.precision), atol=0.02)
    assert stats.kurtosis(network.data).mean() == pytest.approx(kurtosis, abs=0.15)


def test_the_papers_generators():
    assert "999 edges" in repr(datasets.make_oh2014(200, 5, random_state=0))
    lu, yun = datasets.make_lu2007(200, random_state=0), datasets.make_yun2010(300, random_state=0)
    assert np.linalg.eigvalsh(lu.cov)[0] == pytest.approx(1e-4)
    assert (yun.precision != 0).mean() == pytest.approx(0.03, abs=0.01)
    assert np.linalg.eigvalsh(yun.cov)[0] > 0
    assert yun.zeros.mean() == pytest.approx(0.48, abs=0.02)
    assert not yun.precision[yun.zeros].any()


def test_losses_in_closed_form():
    truth = datasets.make_network("hub", 25, 1, random_state=0).precision
    assert metrics.quadratic_loss(2 * truth, truth) == pytest.approx(1 / 5)
    assert metrics.entropy_loss(2 * truth, truth) == pytest.approx(1 - np.log(2))
    assert metrics.entropy_loss(-truth, truth) == np.inf
    with pytest.raises(ValueError, match="one size"):
        metrics.quadratic_loss(np.eye(3), truth)


def test_edge_scores_against_scikit_learn():
    network = datasets.make_network("random", 30, 100, random_state=0)
    path = covsel.glasso_path(network.data, standardize=True, n_alphas=8)
    upper = np.triu_indices(30, 1)
    real, found = network.precision[upper] != 0, abs(path[2].precision.toarray()[upper]) > 0.01
    expected = [
        recall_score(~real, ~found),
        recall_score(real, found),
        precision_score(real, found),
    ]
    expected += [recall_score(real, found), matthews_corrcoef(real, found)]
    assert_allclose(metrics.edge_recovery(path[2], network.precision, 0.01), expected)

    curve = metrics.roc_curve(path, network.precision)
    assert_allclose(45 * curve.true_positive_rate + 390 * curve.false_positive_rate, curve.n_edges)


@pytest.mark.parametrize("paper", ["lu", "yun", "oh", "quic"])
def test_quick_reproductions(paper, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["reproduce", "--quick"])
    importlib.import_module(f"benchmarks.reproduce_{paper}").main()
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    assert len(rows) > 3
    assert "nan" not in "".join(rows)
