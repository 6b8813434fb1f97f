"""CONCORD (Khare, Oh and Rajaratnam 2015). It is scored on each variable's regression."""

import numpy as np

from covsel._model.model import Call, Ends, Estimate, Model, Solver
from covsel._support import _core
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


def _first_alpha_factor(variance: Floats) -> Floats:
    return 1 / np.sqrt(variance)


def _units(deviation: Floats) -> Floats:
    return np.add.outer(deviation, deviation) / 2


def _solve(call: Call) -> _core.Result:
    problem = (call.solver, call.covariance, call.penalty, call.estimate)
    step = getattr(_core.Step, call.step)
    return _core.concord(
        *problem, call.options, call.execution, call.ridge, step, call.memo, call.remote, call.loose
    )


def _scan_for_first_alpha(call: Call) -> float:
    problem = (call.covariance, call.penalty, call.execution, call.ridge)
    return _core.concord_first_alpha(*problem, call.memo, call.remote)


def _certify(call: Call) -> _core.Certificate:
    assert call.estimate is not None
    problem = (call.covariance, call.penalty, call.estimate)
    return _core.certify_concord(*problem, call.execution, call.ridge)


def _residual_variances(estimate: Estimate, covariance: Covariance) -> Floats:
    matrix = estimate.precision
    return np.asarray(covariance.quadratic_forms(matrix) / matrix.diagonal() ** 2)


def _bic(estimate: Estimate, n: int, n_edges: int) -> float:
    rss = np.maximum(n * _residual_variances(estimate, estimate.covariance), np.finfo(float).tiny)
    return float(n * np.log(rss).sum() + 2 * n_edges * np.log(n))


def _chance_variance(a: Ends, b: Ends) -> Floats:
    """Return n times the variance of the gradient between two unrelated variables.

    The gradient is the mean of (S w_a)_b and (S w_b)_a.
    """
    return (a.quadratic * b.variance + b.quadratic * a.variance + 2 * a.own * b.own) / 4


def _held_out_loss(estimate: Estimate, held_out: Covariance) -> float:
    return float(_residual_variances(estimate, held_out).sum())


CONCORD = Model(
    name="concord",
    title="CONCORD",
    inverts_covariance=False,
    links_indirectly=False,
    solvers={
        "working_set": Solver(500, sketches=True),
        "coordinate": Solver(20_000, takes_client=False, covariance="smaller"),
        "ista": Solver(100_000, first_step="bb", takes_client=False, covariance="stored"),
        "fista": Solver(100_000, first_step="previous", takes_client=False, covariance="stored"),
        "pnopt": Solver(200, takes_client=False, covariance="stored"),
    },
    own_options=("ridge", "step"),
    remote_work="scans",
    first_alpha_factor=_first_alpha_factor,
    scan_for_first_alpha=_scan_for_first_alpha,
    units=_units,
    solve=_solve,
    certify=_certify,
    bic=_bic,
    chance_variance=_chance_variance,
    held_out_loss=_held_out_loss,
)
