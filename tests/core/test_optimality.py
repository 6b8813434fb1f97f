"""The default solvers against oracles that share no code with them."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import covsel
from helpers import assert_honest, assert_optimal, correlated, dense, random_weights
from problems.optimality import sample_covariance
from recordings import gconcord_cases, recorded_estimate


@pytest.mark.parametrize("variances", [[4.0], [4.0, 0.25, 9.0]])
def test_diagonal_covariance(variances):
    S, v = np.diag(variances), np.array(variances)
    assert_allclose(dense(covsel.glasso(cov=S, alpha=0.1)), np.diag(1 / v))
    assert_allclose(
        dense(covsel.glasso(cov=S, alpha=0.1, penalize_diagonal=True)), np.diag(1 / (v + 0.1))
    )
    assert_allclose(dense(covsel.concord(cov=S, alpha=0.1)), np.diag(v**-0.5))
    assert_allclose(dense(covsel.concord(cov=S, alpha=0.1, ridge=2)), np.diag((v + 2) ** -0.5))


@pytest.mark.parametrize(("r", "alpha"), [(0.6, 0.1), (-0.9, 0.5), (0.3, 0.0)])
def test_two_variables(r, alpha):
    S, sign = np.array([[1, r], [r, 1]]), np.sign(r)
    shrunk = np.array([[1, r - sign * alpha], [r - sign * alpha, 1]])
    assert_allclose(dense(covsel.glasso(cov=S, alpha=alpha, tol=1e-11)), np.linalg.inv(shrunk))

    # The edge is sign * alpha - r d, which leaves a quadratic for the diagonal d.
    d = np.roots([1 - r * r, abs(r) * alpha, -1]).max()
    edge = sign * alpha - r * d
    assert_allclose(dense(covsel.concord(cov=S, alpha=alpha, tol=1e-11)), [[d, edge], [edge, d]])


def test_no_penalty(fit_with, model):
    X = correlated()
    S, fit = sample_covariance(X), fit_with(X, 0, tol=1e-10)
    assert_optimal(fit, S, 0, tol=1e-10)
    assert fit.n_edges == 66
    if model == "glasso":
        assert_allclose(dense(fit), np.linalg.inv(S), atol=1e-8)


def planted(model, p, alpha, seed):
    """An estimate, and a covariance built from the optimality conditions to make it the optimum."""
    rng = np.random.default_rng(seed)
    edges = np.triu(rng.choice([-0.1, 0, 0.1], (p, p), p=[1.5 / p, 1 - 3 / p, 1.5 / p]), 1)
    slack = np.triu(rng.uniform(-0.5, 0.5, (p, p)) / np.sqrt(p), 1)
    subgradient = np.where(edges != 0, np.sign(edges), slack)
    estimate, subgradient = np.eye(p) + edges + edges.T, subgradient + subgradient.T
    if model == "glasso":
        return estimate, np.linalg.inv(estimate) - alpha * subgradient
    return estimate, linalg.solve_continuous_lyapunov(
        estimate, 2 * (np.eye(p) - alpha * subgradient)
    )


@pytest.mark.parametrize("p", [10, 300])
def test_planted_optimum(fit_with, model, p):
    estimate, S = planted(model, p, 0.05, seed=p)
    fit = fit_with(cov=S, alpha=0.05, tol=1e-9)
    assert_allclose(dense(fit), estimate, atol=1e-7)
    assert ((dense(fit) != 0) == (estimate != 0)).all()


@pytest.mark.parametrize(("n", "seed"), [(40, 1), (6, 2)])
def test_weighted_problem_against_a_generic_solver(fit_with, model, n, seed):
    X, weights = correlated(n, 8, seed), random_weights(8, seed)
    S, diagonal = sample_covariance(X), model == "glasso"
    W = cp.Variable((8, 8), symmetric=True)
    counted = np.where(np.isinf(weights), 0, weights) * (1 - np.eye(8) * (not diagonal))
    if model == "glasso":
        smooth = cp.trace(S @ W) - cp.log_det(W)
    else:
        smooth = cp.sum_squares((X - X.mean()).to_numpy() @ W) / (2 * n) - cp.sum(
            cp.log(cp.diag(W))
        )
    goal = cp.Minimize(smooth + cp.sum(cp.multiply(counted, cp.abs(W))))
    best = cp.Problem(goal, [W[np.isinf(weights)] == 0]).solve(solver="CLARABEL")

    fit = fit_with(X, weights, **({"penalize_diagonal": True} if diagonal else {}))
    assert_optimal(fit, S, weights, diagonal)
    assert fit.objective == pytest.approx(best, abs=1e-5)
    assert_allclose(dense(fit), W.value, atol=2e-3)


@pytest.mark.parametrize("n", [100, 6])
def test_known_graph(fit_with, model, n):
    X = correlated(n, 12)
    distance = abs(np.subtract.outer(np.arange(12), np.arange(12)))
    absent = (distance > 1) & (distance < 11)  # a cycle, which is not chordal
    S, fit = sample_covariance(X), fit_with(X, 0, zeros=absent)
    assert_optimal(fit, S, np.where(absent, np.inf, 0))
    assert fit.n_edges == 12
    if model == "glasso":
        assert_allclose(fit.covariance[~absent], S[~absent], atol=1e-5)


def test_ridge_adds_to_the_covariance():
    X = correlated(10, 20)
    fit = covsel.concord(X, 0.1, ridge=0.5)
    assert_optimal(fit, sample_covariance(X) + 0.5 * np.eye(20), 0.1)


def test_components_of_every_size():
    blocks = [correlated(200, p, seed=p) for p in (210, 30, 5, 2, 1)]
    S = linalg.block_diag(*(sample_covariance(block, True) for block in blocks))
    order = np.random.default_rng(0).permutation(len(S))
    S = S[order][:, order]
    fit = covsel.glasso(cov=S, alpha=0.1)
    assert_optimal(fit, S, 0.1)
    assert fit.history["component"].nunique() >= 3


@pytest.mark.parametrize(
    ("model", "alpha", "recording", "n_edges", "objective"),
    [
        ("concord", 0.3, "gconcord_0.3", 2527, 263.207723),
        ("glasso", 0.4, "glasso_0.4", 2561, 583.393300),
    ],
)
@pytest.mark.parametrize("n_threads", [1, 3])
def test_recorded_r_results(genes, model, alpha, recording, n_edges, objective, n_threads):
    fit = getattr(covsel, model)(genes, alpha, standardize=True, n_threads=n_threads)
    assert_optimal(fit, sample_covariance(genes, True), alpha)
    assert (fit.n_edges, round(fit.objective, 5)) == (n_edges, round(objective, 5))
    assert model == "glasso" or fit.hubs().index[0] == "SRP9"

    # Two of these genes are identical, so entries agree to fewer digits than the residual has.
    tight = getattr(covsel, model)(genes, alpha, standardize=True, n_threads=n_threads, tol=1e-9)
    assert_allclose(dense(tight), recorded_estimate(recording, genes.columns), atol=1e-6)


def test_every_gconcord_recording():
    for name, problem in gconcord_cases().items():
        fit = covsel.concord(**problem, tol=1e-9)
        assert fit.n_edges > 20
        assert_allclose(dense(fit), recorded_estimate(name, fit.names), atol=1e-6)


@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"max_iter": 2}, {"max_time": 0}])
def test_a_fit_that_stops_early_says_so(fit_with, genes, limit):
    X = genes.iloc[:, :150]
    with pytest.warns(covsel.ConvergenceWarning, match=f"KKT residual is .* {next(iter(limit))}"):
        fit = fit_with(X, 0.1, standardize=True, **limit)
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)
    assert_honest(fit, sample_covariance(X, True), 0.1)
    assert fit.objective - fit.duality_gap <= fit_with(X, 0.1, standardize=True).objective


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_the_gap_bounds_the_distance_to_the_optimum(fit_with, genes, tol):
    X = genes.iloc[:, :100]
    fit, best = (fit_with(X, 0.2, standardize=True, tol=t) for t in (tol, 1e-12))
    assert fit.objective - best.objective <= fit.duality_gap + 1e-11
    assert fit.duality_gap < 2000 * tol


def test_an_unreachable_tolerance_ends_promptly(fit_with):
    with pytest.warns(covsel.ConvergenceWarning, match="Rounding error"):
        fit = fit_with(correlated(), 0.1, tol=1e-18)
    assert fit.kkt_residual < 1e-12
