"""The joint graphical lasso, against a generic solver, its limits, and recorded answers."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covsel
from helpers import correlated, grouped, joint_problem, stack
from problems.tables import low_rank, modules
from recordings import RECORDED, joint_cases

KINDS = [("group", False), ("fused", False), ("fused", True)]


@pytest.fixture(params=KINDS, ids=["group", "fused", "fused-diagonal"])
def kind(request):
    return dict(zip(("penalty", "fuse_diagonal"), request.param, strict=True))


def assert_honest(fit, X, labels):
    problem, estimates = joint_problem(fit, X, labels), stack(fit)
    assert problem.residual(estimates) <= fit.kkt_residual < np.inf
    assert fit.objective == pytest.approx(problem.objective(estimates), rel=1e-9, abs=1e-9)
    assert (estimates == estimates.transpose(0, 2, 1)).all()
    assert all(matrix.data.all() for matrix in fit.precisions.values())


def assert_optimal(fit, X, labels, tol=1e-6):
    assert fit.converged
    assert fit.kkt_residual <= tol
    assert 0 <= fit.duality_gap < 1e-3
    assert_honest(fit, X, labels)


def by_generic_solver(problem):
    p = problem.S.shape[1]
    thetas, off = [cp.Variable((p, p), symmetric=True) for _ in problem.S], 1 - np.eye(p)
    terms = [
        cp.trace(S @ x) - cp.log_det(x) + problem.alpha * cp.sum(cp.multiply(off, cp.abs(x)))
        for S, x in zip(problem.S, thetas, strict=True)
    ]
    if problem.penalty == "group":
        entries = cp.vstack([cp.vec(cp.multiply(off, x), order="C") for x in thetas])
        tie = cp.sum(cp.norm(entries, axis=0))
    else:
        where = np.maximum(off, problem.fuse_diagonal)
        tie = sum(cp.sum(cp.multiply(where, cp.abs(a - b))) for a, b in combinations(thetas, 2))
    cp.Problem(cp.Minimize(sum(terms) + problem.coupling * tie)).solve(solver="SCS", eps=1e-9)
    return np.array([x.value for x in thetas])


@pytest.mark.parametrize("sizes", [(40, 25), (6, 7, 30), (20, 20, 12, 9, 15)])
def test_it_is_the_optimum_of_a_generic_solver(kind, sizes):
    X, labels = grouped(sizes, 8)
    fit = covsel.joint_glasso(X, labels, 0.12, 0.06, tol=1e-9, **kind)
    assert_optimal(fit, X, labels, 1e-9)
    assert 0 < np.count_nonzero(np.triu(stack(fit), 1)) < 28 * len(sizes)
    assert_allclose(stack(fit), by_generic_solver(joint_problem(fit, X, labels)), atol=2e-5)


@pytest.mark.parametrize("name", joint_cases())
def test_it_matches_the_recorded_answers(name):
    fit = covsel.joint_glasso(**joint_cases()[name], tol=1e-9)
    assert_allclose(stack(fit), np.load(RECORDED / "joint.npz")[name], atol=1e-5)
    assert fit.n_edges > 20


def test_no_coupling_gives_the_separate_fits(kind):
    X, labels = grouped((15, 50, 20), 30)
    fit = covsel.joint_glasso(X, labels, 0.2, 0, tol=1e-9, **kind)
    for label, matrix in fit.precisions.items():
        alone = covsel.glasso(X[labels == label], 0.2, tol=1e-9).precision.toarray()
        assert_allclose(matrix.toarray(), alone, atol=1e-7)
        assert ((matrix.toarray() != 0) == (alone != 0)).all()


def test_a_large_fused_coupling_gives_one_graph():
    X, labels = grouped((15, 50, 20), 30)
    fit = covsel.joint_glasso(X, labels, 0.2, 50, tol=1e-9, fuse_diagonal=True)
    pooled = covsel.glasso(cov=joint_problem(fit, X, labels).S.mean(axis=0), alpha=0.2, tol=1e-9)
    assert (stack(fit) == stack(fit)[0]).all()
    assert_allclose(stack(fit)[0], pooled.precision.toarray(), atol=1e-7)
    edges = np.triu(stack(covsel.joint_glasso(X, labels, 0.2, 50)), 1)
    assert (edges == edges[0]).all()
    assert edges.any()


def test_ties_are_exact():
    X, labels = grouped((40, 40), 30)
    first, second = np.triu(stack(covsel.joint_glasso(X, labels, 0.1, 0.2, tol=1e-9)), 1)
    gaps = np.abs(first - second)[first != 0]
    assert (gaps == 0).sum() > 10
    assert gaps[gaps > 0].min() > 1e-6


def test_the_group_penalty_alone_shares_its_zeros():
    X, labels = grouped((12, 15), 25)
    fit = covsel.joint_glasso(X, labels, 0, 0.5, penalty="group")
    assert_optimal(fit, X, labels)
    assert ((stack(fit) != 0) == (stack(fit)[0] != 0)).all()
    assert 0 < fit.n_edges < 300


def test_no_penalty_inverts_or_is_refused():
    X, labels = grouped((40, 25), 8)
    fit = covsel.joint_glasso(X, labels, 0, 0, tol=1e-10)
    assert_allclose(stack(fit), np.linalg.inv(joint_problem(fit, X, labels).S), atol=1e-7)
    assert_optimal(covsel.joint_glasso(X, labels, 0, 0.1), X, labels)
    with pytest.raises(ValueError, match="singular"):
        covsel.joint_glasso(*grouped((40, 6), 8), 0, 0.1)


@pytest.mark.parametrize("n_groups", [2, 4])
def test_screening_loses_no_edge(kind, n_groups):
    X, labels = modules(300, n=160), np.arange(160) % n_groups
    fit = covsel.joint_glasso(X, labels, 0.6 * X.var(), 0.03, **kind)
    assert_optimal(fit, X, labels)
    degrees = (stack(fit) != 0).any(axis=0).sum(axis=0) - 1
    assert degrees.min() == 0
    assert fit.n_edges > 30


@pytest.mark.parametrize(
    ("X", "alpha"),
    [
        (low_rank(24, 60, 2, 0.05), 0.02),
        (low_rank(60, 50, 1, 0.1), 0.01),
        (correlated(30, 40).to_numpy() * np.geomspace(0.1, 30, 40), 0.3),
    ],
    ids=["rank-2", "one-factor", "unequal-scales"],
)
def test_hard_problems_are_certified(kind, X, alpha):
    labels = np.arange(len(X)) % 2
    assert_optimal(covsel.joint_glasso(X, labels, alpha, alpha / 2, **kind), X, labels)


def test_a_warm_start_is_used_in_any_order(kind):
    X, labels = grouped((30, 30), 60)
    cold = covsel.joint_glasso(X, labels, 0.15, 0.05, tol=1e-8, **kind)
    turned = X[X.columns[::-1]]
    warm = covsel.joint_glasso(turned, labels, 0.15, 0.05, init=cold, **kind)
    assert warm.n_iter <= 3 < cold.n_iter
    assert_allclose(stack(warm)[:, ::-1, ::-1], stack(cold), atol=1e-4)
    assert_optimal(covsel.joint_glasso(X, labels, 0.4, 0.01, init=cold, **kind), X, labels)
    with pytest.raises(ValueError, match="init lacks the groups or variables 'new'"):
        covsel.joint_glasso(X.rename(columns={"v3": "new"}), labels, 0.2, 0.1, init=cold)


@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"max_iter": 2}, {"max_time": 0}])
def test_a_fit_that_stops_early_says_so(kind, limit):
    X, labels = grouped((20, 20), 40)
    with pytest.warns(covsel.ConvergenceWarning, match=next(iter(limit))):
        fit = covsel.joint_glasso(X, labels, 0.1, 0.05, **kind, **limit)
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)
    assert_honest(fit, X, labels)


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_the_gap_bounds_the_distance_from_the_optimum(kind, tol):
    X, labels = grouped((40, 30), 10)
    best, loose = (covsel.joint_glasso(X, labels, 0.1, 0.05, tol=t, **kind) for t in (1e-11, tol))
    assert 0 < loose.objective - best.objective <= loose.duality_gap < 1


@pytest.mark.slow
@pytest.mark.large
def test_threads_do_not_change_the_answer():
    X, labels = modules(1200, n=120), np.arange(120) % 2
    one, two = (
        covsel.joint_glasso(X, labels, 0.3, 0.1, standardize=True, n_threads=k) for k in (1, 2)
    )
    assert one.converged
    assert one.n_edges > 3000
    assert_allclose(stack(one), stack(two), atol=1e-9)


@pytest.mark.large
def test_ctrl_c_stops_it(ctrl_c_in):
    X = pd.DataFrame(low_rank(60, 1200, 3, 0.3))
    ctrl_c_in("_solve")
    with pytest.raises(covsel.Interrupted):
        covsel.joint_glasso(X, np.arange(60) % 2, 0.003, 0.001, tol=1e-13)
