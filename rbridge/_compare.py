"""Our estimates beside R's."""

import time
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covsel._bridge import (
    Fit,
    Floats,
    JointFit,
    ModelName,
    Options,
    Settings,
    check_estimate,
    check_grid,
    check_number,
    units,
)

from ._convert import accept_r
from ._fits import PACKAGES, RSolver, pose_for_r
from ._session import DEFAULT_TIMEOUT


def compare(
    X: Any = None,
    alphas: ArrayLike | None = None,
    model: ModelName = "concord",
    *,
    cov: Any = None,
    n_samples: int | None = None,
    estimates: Sequence[Any] | None = None,
    atol: float = 1e-5,
    package: str | None = None,
    r_tol: float | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Solve the same problems here and in R, and say whether the answers agree.

    Parameters
    ----------
    X, cov, n_samples, **options
        As in `covsel.concord` or `covsel.glasso`. The solver's keywords apply to our side, whose
        ``tol`` is 1e-9 by default.
    alphas : array-like
        The penalties at which to compare.
    model : {"concord", "glasso"}
        CONCORD, or the graphical lasso.
    estimates : Path, or sequence of Fit or matrix, optional
        One per alpha, to check in place of fresh fits. They are certified anew.
    atol : float
        The largest difference in any entry that counts as agreement, on the scale of
        standardised variables.
    package, r_tol, timeout
        As in `glasso`.

    Returns
    -------
    DataFrame
        One row per alpha, in the order given: `alpha`, `max_difference`, then `objective`, `kkt`,
        `edges_only` and `seconds`, each with the suffixes `_covsel` and `_r`, then `agree` and,
        where that is false, `further_from_optimum`: "covsel" or "R".
    """
    check_number("atol", atol)
    problem = pose_for_r(model, X, cov, n_samples, {"tol": 1e-9, **options})
    solver = RSolver(package or next(iter(PACKAGES[model])), r_tol, timeout)
    solver.check(problem.settings)
    if alphas is None:
        raise TypeError("alphas is required: the values at which to compare.")
    grid = check_grid(alphas, problem)
    if estimates is not None and len(estimates) != len(grid):
        raise ValueError(f"There are {len(grid)} alphas and {len(estimates)} estimates.")

    # R's fit earns a warning only if it misses the usual tolerance, not the one that we aim for.
    for_r = problem.with_settings(tol=max(problem.settings.tol, Settings.tol))
    rows = []
    for k, alpha in enumerate(map(float, grid)):
        theirs, r_seconds = solver.solve(for_r, alpha)
        if estimates is None:
            start = time.perf_counter()
            ours, seconds = problem.solve(alpha, problem.init), time.perf_counter() - start
        else:
            matrix = check_estimate(accept_r(estimates[k]), problem.covariance, "estimates")
            ours, seconds = problem.certify(matrix, alpha, "given", 0), np.nan
        a, b = ours.precision.toarray(), theirs.precision.toarray()
        agree = (np.abs(a - b) * units(problem)).max() <= atol
        rows.append(
            {"alpha": alpha} | side_by_side((ours, theirs), (a, b), (seconds, r_seconds), agree)
        )
    return pd.DataFrame(rows)


def side_by_side(
    fits: Sequence[Fit | JointFit],
    estimates: Sequence[Floats],
    seconds: tuple[float, float],
    agree: bool,
) -> dict[str, Any]:
    """Return one row of a comparison's table.

    Ours comes first in each pair. An estimate is a dense matrix, or a stack of them.
    """
    (ours, theirs), (a, b) = fits, estimates
    measures = {
        "objective": (ours.objective, theirs.objective),
        "kkt": (ours.kkt_residual, theirs.kkt_residual),
        "edges_only": tuple(
            int(np.triu((x != 0) & (y == 0), 1).sum()) for x, y in ((a, b), (b, a))
        ),
        "seconds": seconds,
    }
    # Objectives that differ only by rounding cannot rank the two; the residuals still can.
    tied = np.isclose(ours.objective, theirs.objective, rtol=1e-13, atol=1e-13 * len(ours.names))
    here, there = measures["kkt" if tied else "objective"]
    row: dict[str, Any] = {"max_difference": np.abs(a - b).max()}
    for name, pair in measures.items():
        row[f"{name}_covsel"], row[f"{name}_r"] = pair
    further = "" if agree else "covsel" if here > there else "R"
    return row | {"agree": bool(agree), "further_from_optimum": further}
