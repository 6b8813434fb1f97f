"""Our joint fits beside those of R's JGL."""

import time
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._bridge import (
    JointFit,
    JointProblem,
    Recipe,
    Settings,
    Weights,
    check_number,
    pose_joint,
    require_memory,
)

from . import _session
from ._compare import side_by_side
from ._convert import accept_r
from ._fits import rows_with_moments
from ._session import DEFAULT_TIMEOUT, RError

_CAP = 100_000  # iterations


def solve_in_r(
    problem: JointProblem, weights: Weights, r_tol: float, timeout: float
) -> tuple[JointFit, float]:
    """Return JGL's answer with our certificate, and the seconds that it took."""
    p, count = len(problem.names), len(problem.covariances)
    require_memory(160.0 * count * p * p, f"Solving {p:,} variables in R", "Keep fewer variables.")
    _session.require_package("JGL")
    halves = (rows_with_moments(covariance.dense()) for covariance in problem.covariances.values())
    groups = [np.vstack([rows, -rows]) for rows in halves]  # JGL centres them
    penalty = (weights.penalty, weights.alpha, weights.coupling)
    answer = _session.call("solve_jointly", groups, *penalty, r_tol, _CAP, timeout=timeout)
    if not np.isfinite(answer["estimate"]).all():
        raise RError("R's JGL returned values that are not finite.")
    estimate = [sparse.csr_array((m + m.T) / 2) for m in answer["estimate"].reshape(count, p, p)]
    return problem.certify(weights, estimate), float(answer["seconds"][0])


def compare_joint(
    X: Any,
    groups: Any,
    alpha: float,
    coupling: float,
    *,
    penalty: str = "fused",
    standardize: bool = False,
    correlation: str = "pearson",
    atol: float = 1e-5,
    r_tol: float = 1e-10,
    timeout: float = DEFAULT_TIMEOUT,
) -> pd.DataFrame:
    """Solve one joint graphical lasso here and with R's JGL, and say whether the answers agree.

    JGL's fused penalty always acts on the diagonal, so our side has ``fuse_diagonal=True``.

    Parameters
    ----------
    X, groups, alpha, coupling, penalty, standardize, correlation
        As in `covsel.joint_glasso`.
    atol, r_tol, timeout
        As in `compare`.

    Returns
    -------
    DataFrame
        One row, with `coupling` and the columns of `compare`. ``attrs["notes"]`` says what was
        done to the table.
    """
    check_number("atol", atol)
    check_number("r_tol", r_tol)
    weights = Weights(penalty, alpha, coupling, fuse_diagonal=penalty == "fused")
    settings = Settings.from_options("glasso", {"standardize": standardize, "tol": 1e-9})
    _, problem, notes = pose_joint(
        accept_r(X), groups, Recipe(correlation=correlation), settings, 0
    )
    theirs, r_seconds = solve_in_r(problem, weights, r_tol, timeout)
    start = time.perf_counter()
    ours = problem.solve(weights, [])
    seconds = (time.perf_counter() - start, r_seconds)

    a, b = (np.array([m.toarray() for m in fit.precisions.values()]) for fit in (ours, theirs))
    deviations = np.sqrt([covariance.variance for covariance in problem.covariances.values()])
    agree = (np.abs(a - b) * deviations[:, :, None] * deviations[:, None, :]).max() <= atol
    row = side_by_side((ours, theirs), (a, b), seconds, agree)
    table = pd.DataFrame([{"alpha": ours.alpha, "coupling": ours.coupling} | row])
    table.attrs["notes"] = notes.sentences
    return table
