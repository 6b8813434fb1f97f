"""Every solver meets the default solver's optimum, on the same problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import covsel
from helpers import assert_honest, assert_optimal, correlated, dense, random_weights
from problems.optimality import sample_covariance

STEPS = ("constant", "previous", "bb")
SOLVERS = [
    *(("concord", {"solver": name}) for name in ("coordinate", "pnopt")),
    *(("concord", {"solver": name, "step": step}) for name in ("ista", "fista") for step in STEPS),
    *(("glasso", {"solver": name}) for name in ("quic", "bcgd", "bcgd_primal", "vsmacs")),
]
every_solver = pytest.mark.parametrize(
    ("model", "options"), SOLVERS, ids=["-".join(options.values()) for _, options in SOLVERS]
)
BAND = abs(np.subtract.outer(np.arange(12), np.arange(12))) > 2


@every_solver
@pytest.mark.parametrize(
    ("n", "p", "alpha"),
    [
        (60, 12, 0.1),
        (20, 40, 0.4),
        (60, 12, random_weights(12)),
        (8, 12, np.where(BAND, np.inf, 0)),
    ],
    ids=["tall", "wide", "weighted", "known-graph"],
)
def test_the_same_optimum(fit_with, model, options, n, p, alpha):
    X = correlated(n, p)
    fit = fit_with(X, alpha, **options)
    assert fit.solver == options["solver"]
    assert_optimal(fit, sample_covariance(X), alpha)
    assert fit.n_edges > 5
    assert fit.objective == pytest.approx(fit_with(X, alpha).objective, abs=1e-7)


@every_solver
def test_paths_zeros_and_each_models_own_option(path_with, model, options):
    X = correlated()
    own = {"ridge": 0.3} if model == "concord" else {"penalize_diagonal": True}
    S = sample_covariance(X) + own.get("ridge", 0) * np.eye(12)
    for fit in path_with(X, [0.6, 0.3, 0.1], zeros=BAND, **own, **options):
        weights = np.where(BAND, np.inf, fit.alpha)
        assert_optimal(fit, S, weights, penalize_diagonal=model == "glasso")


@every_solver
def test_a_start_at_the_optimum_saves_the_work(fit_with, model, options):
    X = correlated()
    cold = fit_with(X, 0.1, **options)
    assert fit_with(X, 0.1, init=fit_with(X, 0.1, tol=1e-10), **options).n_iter <= cold.n_iter / 2


@every_solver
@pytest.mark.parametrize("max_iter", [0, 1])
def test_stopping_early_is_honest(fit_with, model, options, max_iter):
    X = correlated()
    with pytest.warns(covsel.ConvergenceWarning):
        fit = fit_with(X, 0.05, max_iter=max_iter, **options)
    assert (fit.converged, fit.n_iter) == (False, max_iter)
    assert_honest(fit, sample_covariance(X), 0.05)
    assert fit.objective - fit.duality_gap <= fit_with(X, 0.05).objective


@every_solver
def test_no_optimum_is_an_error(fit_with, model, options):
    with pytest.raises(ValueError, match="singular"):
        fit_with(correlated(5, 12), 0, **options)


@pytest.mark.parametrize("diagonal", [False, True])
def test_smacs_meets_the_optimum_at_a_loose_tolerance(diagonal):
    X, problem = correlated(60, 6), {"alpha": 0.2, "penalize_diagonal": diagonal}
    fit = covsel.glasso(X, solver="smacs", tol=1e-3, **problem)
    assert_optimal(fit, sample_covariance(X), 0.2, diagonal, tol=1e-3)
    assert_allclose(dense(fit), dense(covsel.glasso(X, **problem)), atol=5e-3)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("concord", {"step": "bb"}, "working_set takes no step.*ista"),
        ("concord", {"solver": "ista", "step": "exact"}, "step must be one of"),
        ("concord", {"solver": "quic"}, "solver must be one of"),
        ("glasso", {"solver": "quic", "eigenvalue_bounds": (0.1, 2)}, "quic cannot.*vsmacs"),
        ("glasso", {"eigenvalue_bounds": (2, 1)}, "above"),
        ("glasso", {"eigenvalue_bounds": (-1, 1)}, "non-negative"),
        ("glasso", {"eigenvalue_bounds": 3}, "pair"),
    ],
)
def test_options_that_cannot_be_honoured(fit_with, model, options, message):
    with pytest.raises(ValueError, match=message):
        fit_with(correlated(), 0.1, **options)
