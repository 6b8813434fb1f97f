"""The graphical lasso (Friedman, Hastie and Tibshirani 2008), scored on its likelihood."""

import numpy as np

from covsel._model.model import Call, Ends, Estimate, Model, Solver
from covsel._support import _core
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


def _units(deviation: Floats) -> Floats:
    return np.outer(deviation, deviation)


def _solve(call: Call) -> _core.Result:
    problem = (call.solver, call.covariance, call.penalty, call.estimate)
    return _core.glasso(
        *problem, call.options, call.execution, *call.bounds, call.memo, call.remote
    )


def _certify(call: Call) -> _core.Certificate:
    assert call.estimate is not None
    return _core.certify_glasso(call.covariance, call.penalty, call.estimate, call.execution)


def _bic(estimate: Estimate, n: int, n_edges: int) -> float:
    return float(n * estimate.smooth_objective + n_edges * np.log(n))


def _chance_variance(a: Ends, b: Ends) -> Floats:
    """Return n times the variance of the gradient between two unrelated variables.

    Between components the gradient is S_ab. Within one it varies less.
    """
    return a.variance * b.variance


def _held_out_loss(estimate: Estimate, held_out: Covariance) -> float:
    """Return minus the log-likelihood of a held-out row. The objective holds the determinant."""
    matrix = estimate.precision
    change = held_out.trace_with(matrix) - estimate.covariance.trace_with(matrix)
    return float(estimate.smooth_objective + change + matrix.shape[0] * np.log(2 * np.pi)) / 2


GLASSO = Model(
    name="glasso",
    title="Graphical lasso",
    inverts_covariance=True,
    links_indirectly=True,
    solvers={
        "bcd": Solver(10_000),
        "quic": Solver(500),
        "bcgd": Solver(20_000),
        "bcgd_primal": Solver(100_000),
        "vsmacs": Solver(100_000, takes_bounds=True),
        "smacs": Solver(20_000, takes_bounds=True),
    },
    own_options=("penalize_diagonal", "eigenvalue_bounds"),
    remote_work="components",
    first_alpha_factor=np.ones_like,
    units=_units,
    solve=_solve,
    certify=_certify,
    bic=_bic,
    chance_variance=_chance_variance,
    held_out_loss=_held_out_loss,
)
