"""What a Fit and a Path hold."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import covsel
from helpers import assert_optimal, correlated, dense
from problems.optimality import sample_covariance

X = correlated()


def test_tables_describe_the_estimate(fit_with):
    fit = fit_with(X, 0.2)
    frame, edges, hubs = fit.to_frame(), fit.edges(), fit.hubs()
    root = np.sqrt(np.diag(frame))
    partial = -frame / np.outer(root, root) + 2 * np.eye(12)
    assert isinstance(fit.precision, sparse.csr_array)
    assert_allclose(fit.to_frame("partial_correlation"), partial)
    assert list(edges) == ["source", "target", "partial_correlation", "precision"]
    assert 0 < len(edges) == fit.n_edges == np.count_nonzero(np.triu(frame, 1))
    assert edges.partial_correlation.abs().is_monotonic_decreasing
    for edge in edges.itertuples():
        assert edge.precision == frame.loc[edge.source, edge.target]
        assert edge.partial_correlation == pytest.approx(partial.loc[edge.source, edge.target])
    assert hubs.degree.is_monotonic_decreasing
    assert hubs.degree.to_dict() == ((frame != 0).sum() - 1).to_dict()
    assert f"{fit.n_edges} edges among 12 variables" in repr(fit)
    assert list(fit.history.iteration) == list(range(1, fit.n_iter + 1))


def test_an_empty_graph_has_empty_tables(fit_with):
    fit = fit_with(X, 100)
    assert fit.edges().empty
    assert fit.history.empty
    assert not fit.hubs().degree.any()


def test_only_glasso_has_a_covariance():
    fit = covsel.glasso(X, 0.2)
    assert_allclose(fit.covariance @ dense(fit), np.eye(12), atol=1e-12)
    with pytest.raises(AttributeError, match="no covariance"):
        covsel.concord(X, 0.2).covariance  # noqa: B018


def test_a_fit_is_immutable_and_pickles(fit_with):
    fit = fit_with(X, 0.2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.alpha = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.precision.data[0] = 0
    assert pickle.loads(pickle.dumps(fit)).edges().equals(fit.edges())


def test_the_default_grid_starts_where_edges_do(path_with, fit_with):
    path = path_with(X, n_alphas=12)
    assert path[0].n_edges == 0
    assert fit_with(X, path.alphas[0] * 0.999).n_edges == 1
    assert_allclose(path.alphas, path.alphas[0] * np.geomspace(1, 0.01, 12))
    for fit in path:
        assert_optimal(fit, sample_covariance(X), fit.alpha)
    assert path.summary().converged.all()
    assert isinstance(path[2:5], covsel.Path)
    assert "all converged" in repr(path)


def test_the_default_grid_is_shallower_for_wide_data(path_with):
    alphas = path_with(correlated(20, 40), n_alphas=3).alphas
    assert 0.1 <= alphas[-1] / alphas[0] <= 0.5


def test_a_path_through_large_components_that_merge(path_with, genes):
    halves = [genes.iloc[:, :280].to_numpy(), genes.iloc[::-1, 280:].to_numpy()]
    S = sample_covariance(np.hstack(halves), True)
    for fit in path_with(cov=S, alphas=[0.5, 0.42, 0.38, 0.37, 0.37, 0.3]):
        assert_optimal(fit, S, fit.alpha)


def test_max_edges_ends_only_the_default_grid(path_with):
    whole, cut = path_with(X), path_with(X, max_edges=20)
    assert cut[-1].n_edges <= 20 < whole[len(cut)].n_edges
    with pytest.warns(UserWarning, match="solved whole"):
        given = path_with(X, [0.01, 0.5, 0.1], max_edges=20)
    assert list(given.alphas) == [0.5, 0.1, 0.01]


def test_one_unconverged_alpha_leaves_the_others_standing(path_with):
    with pytest.warns(
        covsel.ConvergenceWarning, match="1 of 2 fits did not converge, at alpha 0.01"
    ):
        path = path_with(X, [100, 0.01], max_iter=0)
    assert list(path.summary().converged) == [True, False]


@pytest.mark.parametrize("alphas", [[], [0.1, -1], [[0.1]]])
def test_bad_grids(path_with, alphas):
    with pytest.raises(ValueError, match="alpha"):
        path_with(X, alphas)
