"""The graphical lasso where it changes how it sweeps, stores W and factors the estimate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import covsel
from helpers import assert_honest, assert_optimal, chain, correlated, dense
from problems.awkward import awkward
from problems.optimality import sample_covariance


@pytest.mark.parametrize("p", [47, 48, 49])
def test_around_the_largest_size_swept_in_place(p):
    X = correlated(30, p)
    assert_optimal(covsel.glasso(X, 0.1), sample_covariance(X), 0.1)


@pytest.mark.parametrize("tol", [1e-6, 1e-11], ids=["single", "then-double"])
def test_a_rearranged_w_with_unequal_scales(tol):
    X = correlated(80, 400)
    path = covsel.glasso_path(X, [0.6, 0.5], tol=tol)
    for fit in path:
        assert_optimal(fit, sample_covariance(X), fit.alpha, tol=tol)
        assert fit.n_edges > 2000


@pytest.mark.parametrize(
    ("X", "alpha"),
    [
        (chain(500, 400), 0.25),
        (covsel.datasets.make_network("random", 600, 200, random_state=0).data, 0.16),
        (covsel.datasets.make_network("scale_free", 500, 100, random_state=0).data, 0.25),
    ],
    ids=["no-core", "a-large-core", "hubs"],
)
@pytest.mark.parametrize("max_iter", [1, None])
@pytest.mark.filterwarnings("ignore::covsel.ConvergenceWarning")
def test_the_partly_sparse_factor_gives_the_dense_certificate(X, alpha, max_iter):
    fit = covsel.glasso(X, alpha, standardize=True, max_iter=max_iter)
    assert_honest(fit, sample_covariance(X, standardize=True), alpha)
    assert fit.converged == (max_iter is None)


@pytest.mark.parametrize("where", [0, 200])
def test_an_indefinite_start_is_seen_through(where):
    X = chain(500, 400)
    fit = covsel.glasso(X, 0.25)
    start = dense(fit)
    start[where, where + 1] = start[where + 1, where] = 2 * np.max(start)
    assert_allclose(dense(covsel.glasso(X, 0.25, init=start)), dense(fit), atol=1e-5)


@pytest.mark.parametrize("seed", [101, 218, 1604, 1694])
def test_duplicates_in_a_nearly_complete_graph_take_few_sweeps(seed):
    case = awkward(seed)
    fit = covsel.glasso(case.data, alpha := case.alpha("glasso"), standardize=case.standardize)
    assert_optimal(fit, sample_covariance(case.data, case.standardize), alpha)
    assert fit.n_iter < 100  # sweeps alone take about 300
