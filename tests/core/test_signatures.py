"""Each solver is the method of its paper: its first iterates, and its proven rate."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import covsel
from helpers import correlated, dense
from problems.optimality import objective, sample_covariance

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

P, ALPHA = 20, 0.1
S = sample_covariance(correlated(80, P), True)
EYE = np.eye(P)
WEIGHTS = ALPHA * (1 - EYE)


def soft(x, threshold):
    return np.sign(x) * np.maximum(abs(x) - threshold, 0)


def concord(solver, max_iter=None, **options):
    return covsel.concord(cov=S, alpha=ALPHA, solver=solver, max_iter=max_iter, **options)


def glasso(solver, max_iter=None, **options):
    return covsel.glasso(cov=S, alpha=ALPHA, solver=solver, max_iter=max_iter, **options)


def gradient(omega):
    return (S @ omega + omega @ S) / 2 - np.diag(1 / np.diag(omega))


@pytest.mark.parametrize("n", [80, 10], ids=["covariance-form", "residual-form"])
def test_coordinate_iterates(n):
    X = correlated(n, P)
    C, omega = sample_covariance(X, True), EYE.copy()
    for sweep in (1, 2):
        for i, j in itertools.combinations(range(P), 2):
            omega[i, j] = omega[j, i] = 0
            omega[i, j] = omega[j, i] = soft(-omega[i] @ C[j] - omega[j] @ C[i], 2 * ALPHA) / 2
        for i in range(P):
            others = omega[i] @ C[i] - omega[i, i]
            omega[i, i] = (np.sqrt(others**2 + 4) - others) / 2
        fit = covsel.concord(X, ALPHA, standardize=True, solver="coordinate", max_iter=sweep)
        assert_allclose(dense(fit), omega, atol=1e-12)


@pytest.mark.parametrize("step", ["constant", "previous", "bb"])
@pytest.mark.parametrize("solver", ["ista", "fista"])
def test_proximal_gradient_iterates(solver, step):
    def smooth(omega):
        return objective("concord", S, omega, 0) if np.diag(omega).min() > 0 else np.inf

    omega, theta, tau, a = EYE, EYE, 1.0, 1.0
    for _ in range(4):
        while True:
            new = soft(theta - tau * gradient(theta), tau * WEIGHTS)
            move = new - theta
            if smooth(new) <= smooth(theta) + np.sum(move * (gradient(theta) + move / (2 * tau))):
                break
            tau /= 2
        change = new - omega
        secant = np.sum(change**2) / np.sum(change * (gradient(new) - gradient(omega)))
        tau = {"constant": 1.0, "previous": tau, "bb": secant}[step]
        earlier, a = a, (1 + np.sqrt(1 + 4 * a * a)) / 2
        omega, theta = new, new + (solver == "fista") * (earlier - 1) / a * change

    fit, g = concord(solver, 4, step=step), gradient(omega)
    assert_allclose(dense(fit), omega, atol=1e-12)
    subgradient = np.where(omega != 0, g + WEIGHTS * np.sign(omega), soft(g, WEIGHTS))
    relative = np.linalg.norm(subgradient) / np.linalg.norm(omega)
    assert fit.history.relative_subgradient.iloc[-1] == pytest.approx(relative)


def test_the_rates_of_ista_and_fista():
    best = concord("auto", tol=1e-12)
    distance = np.sum((dense(best) - EYE) ** 2)
    for solver, bound in (("ista", lambda k: 1 / (2 * k)), ("fista", lambda k: 2 / (k + 1) ** 2)):
        history = concord(solver, step="previous").history
        excess = history.objective - best.objective
        assert (excess <= distance / history.step * bound(history.iteration)).all()


def test_pnopt_takes_the_newton_step():
    start = dense(covsel.concord(cov=S, alpha=ALPHA * 1.001, tol=1e-12))
    W, root = cp.Variable((P, P), symmetric=True), np.linalg.cholesky(S).T
    curvature = cp.sum_squares(root @ W) + cp.sum_squares(cp.diag(W) / np.diag(start))
    cost = cp.sum(cp.multiply(WEIGHTS, cp.abs(start + W)))
    cp.Problem(cp.Minimize(cp.trace(gradient(start) @ W) + curvature / 2 + cost)).solve("CLARABEL")
    step = dense(concord("pnopt", 1, init=start)) - start
    assert np.linalg.norm(step - W.value) < 0.05 * np.linalg.norm(W.value)


@pytest.mark.parametrize(
    "run", [lambda **o: concord("pnopt", **o), lambda **o: glasso("quic", **o)]
)
def test_newton_methods_converge_superlinearly(run):
    residuals = run(tol=1e-13).history.kkt_residual.to_numpy()
    close = residuals[(residuals < 1e-2) & (residuals > 1e-12)]
    ratios = close[1:] / close[:-1]
    assert len(ratios) >= 2
    assert ratios[-1] < min(0.01, ratios[0] / 3)


def test_quic_first_iterate_and_free_set():
    direction, step = -soft(S - EYE, WEIGHTS), 1.0  # at the identity, the Hessian is too
    descent = np.sum((S - EYE) * direction + WEIGHTS * abs(direction))
    while np.linalg.eigvalsh(trial := EYE + step * direction)[0] <= 0 or (
        objective("glasso", S, trial, ALPHA) > P + 1e-3 * step * descent
    ):
        step /= 2
    assert_allclose(dense(glasso("quic", 1)), trial, atol=1e-7)

    fit = glasso("quic", tol=1e-10)
    assert fit.history.free_set.iloc[0] == (abs(S) > ALPHA).sum()
    assert fit.history.free_set.iloc[-1] == fit.precision.nnz < fit.history.free_set.iloc[0]


def column_step(j, column):
    D = np.zeros((P, P))
    D[j] = D[:, j] = column
    return D


def test_bcgd_iterates():
    W = S + ALPHA / abs(S - EYE).max() * (EYE - S)
    for recorded in glasso("bcgd", 2).history.dual_objective:
        for j in range(P):
            Y, rest = np.linalg.inv(W), np.arange(P) != j
            d = np.clip(Y[j] / (np.diag(Y) * Y[j, j]), *((S + s * WEIGHTS - W)[j] for s in (-1, 1)))
            solved = np.linalg.solve(W[rest][:, rest], d[rest])
            W = W + min(1, -W[j, rest] @ solved / (d[rest] @ solved)) * column_step(j, d)
        assert recorded == pytest.approx(np.linalg.slogdet(W)[1] + P, abs=1e-10)


def test_bcgd_primal_iterates():
    theta = EYE
    for j in [*range(P)] * 2:
        W = np.linalg.inv(theta)
        H = np.diag(W) * W[j, j]
        D = column_step(j, soft(theta[j] - (S - W)[j] / H, WEIGHTS[j] / H) - theta[j])
        descent, step = np.sum((S - W) * D + WEIGHTS * (abs(theta + D) - abs(theta))), 1.0
        while np.linalg.eigvalsh(trial := theta + step * D)[0] <= 0 or (
            objective("glasso", S, trial, ALPHA)
            > objective("glasso", S, theta, ALPHA) + 0.1 * step * descent
        ):
            step /= 2
        theta = trial
    assert_allclose(dense(glasso("bcgd_primal", 2)), theta, atol=1e-10)


@pytest.mark.parametrize("solver", ["smacs", "vsmacs"])
def test_smooth_method_iterates(solver):
    low, top = 0.1, 10.0

    def maximiser(U):
        gamma, Q = np.linalg.eigh(S + ALPHA * U)
        lam = np.where(gamma > 0, np.clip(1 / gamma, low, top), top)
        return (Q * lam) @ Q.T, np.sum(np.log(lam) - gamma * lam), lam.max()

    U, centre, total, average, beta, k, gaps = 0 * S, 0 * S, 0, 0, top, 0, []
    for _ in range(12):
        X, f, largest = maximiser(U)
        if solver == "vsmacs" and (largest <= 0.95 * beta or beta <= largest < top):
            grown = beta * 1.05 ** np.ceil(np.log(largest / beta) / np.log(1.05))
            beta, k, centre, total = min(1.05 * largest if largest < beta else grown, top), 0, U, 0
        L, total = (ALPHA * beta) ** 2, total + (k + 1) / 2 * ALPHA * X
        descent = np.clip(U + ALPHA * X / L, -1, 1)
        if solver == "smacs":
            X = average = (k * average + 2 * X) / (k + 2)
            f = maximiser(descent)[1]
        gaps.append(f + objective("glasso", S, X, ALPHA, penalize_diagonal=True))
        U, k = (2 * np.clip(centre + total / L, -1, 1) + (k + 1) * descent) / (k + 3), k + 1
    fit = glasso(solver, 12, penalize_diagonal=True, eigenvalue_bounds=(low, top))
    assert_allclose(fit.history.gap, gaps, rtol=1e-8)


def test_the_gap_of_smacs_falls_as_theorem_2_2_says():
    history = glasso("smacs", 300, penalize_diagonal=True, eigenvalue_bounds=(0.1, 5)).history
    k = history.iteration
    assert (history.gap <= 4 * (ALPHA * 5) ** 2 * (P**2 / 2) / (k * (k + 1))).all()
    assert history.gap.min() >= 0


def test_smacs_takes_the_bound_of_proposition_3_1():
    low, inverse = 1 / (np.linalg.norm(S, 2) + P * ALPHA), np.linalg.inv(S)
    spectral = (P - ALPHA * np.sqrt(P) * low) * np.linalg.norm(inverse, 2) - (P - 1) * low
    expected = min((P - low * P) / ALPHA, abs(inverse).sum(), spectral)
    assert glasso("smacs", 1, penalize_diagonal=True).history.upper_bound[0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("solver", ["coordinate", "ista", "pnopt", "quic", "bcgd_primal", "bcgd"])
def test_descent(solver):
    history = (glasso if solver.startswith(("quic", "bcgd")) else concord)(solver).history
    values = -history.dual_objective if solver == "bcgd" else history.objective
    assert len(values) > 2
    assert (np.diff(values) <= 1e-11).all()


def test_the_concord_gap_is_that_of_the_papers_dual():
    best = concord("auto", tol=1e-12)
    for fit in (concord("ista", 3), concord("ista", 10), best):
        omega = dense(fit)
        M = (S @ omega + omega @ S) / 2
        q = np.sum(omega * M)
        t = min(1, ALPHA / abs(M * (1 - EYE)).max(), np.sqrt(P / q))
        dual = P - t * t * q / 2 + np.log(t * np.diag(M)).sum()
        assert fit.objective - fit.duality_gap == pytest.approx(dual, abs=1e-9)
        assert dual <= best.objective + 1e-12
    assert best.duality_gap < 1e-9
