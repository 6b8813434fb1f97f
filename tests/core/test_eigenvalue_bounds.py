import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import covsel
from helpers import correlated, dense
from problems.optimality import sample_covariance

S = linalg.block_diag(sample_covariance(correlated(30, 6)), [[0.3, 0.2], [0.2, 0.3]], 0.1, 9)


@pytest.mark.parametrize(("solver", "tol"), [("auto", 1e-6), ("smacs", 1e-4)])
@pytest.mark.parametrize("bounds", [(0.4, 1.0), (0.5, None), (None, 0.8)])
def test_against_a_generic_solver(bounds, solver, tol):
    low, high = bounds[0] or 0, bounds[1] or 1e3
    W, eye = cp.Variable(S.shape, symmetric=True), np.eye(len(S))
    goal = cp.trace(S @ W) - cp.log_det(W) + 0.1 * cp.sum(cp.abs(cp.multiply(1 - eye, W)))
    best = cp.Problem(cp.Minimize(goal), [W >> low * eye, W << high * eye]).solve(solver="CLARABEL")

    fit = covsel.glasso(cov=S, alpha=0.1, eigenvalue_bounds=bounds, solver=solver, tol=tol)
    spectrum = np.linalg.eigvalsh(dense(fit))
    assert fit.solver == solver.replace("auto", "vsmacs")
    assert fit.converged
    assert fit.duality_gap <= tol * abs(fit.objective)
    assert low <= spectrum[0] < spectrum[-1] <= high
    assert best - 1e-6 <= fit.objective <= best + fit.duality_gap + 1e-6
    assert 0 < fit.n_edges < 16


def test_with_no_penalty_the_bounds_clip_the_spectrum():
    singular = sample_covariance(correlated(4, 8))
    values, vectors = np.linalg.eigh(singular)
    fit = covsel.glasso(cov=singular, alpha=0, eigenvalue_bounds=(0.2, 3))
    assert_allclose(dense(fit), vectors / np.clip(values, 1 / 3, 5) @ vectors.T, atol=1e-9)


def test_objectives_that_cancel_across_components():
    block = sample_covariance(correlated(30, 6), True)
    shift = np.exp(-covsel.glasso(cov=block, alpha=0.1).objective / 3)
    problem = {"cov": linalg.block_diag(block, shift * block), "eigenvalue_bounds": (1e-3, 1e3)}
    fit = covsel.glasso(
        alpha=linalg.block_diag(*(np.full((6, 6), 0.1 * s) for s in (1, shift))), **problem
    )
    assert fit.converged
    assert abs(fit.objective) < 1
    assert fit.duality_gap <= 1e-6


def test_an_early_stop_still_respects_the_bounds():
    with pytest.warns(covsel.ConvergenceWarning, match="relative duality gap"):
        fit = covsel.glasso(cov=S, alpha=0.1, eigenvalue_bounds=(0.4, 1), max_iter=2)
    spectrum = np.linalg.eigvalsh(dense(fit))
    assert 0.4 <= spectrum[0] < spectrum[-1] <= 1
