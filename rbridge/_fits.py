"""Our problems, solved by R's packages and certified by us."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from scipy import linalg, sparse

from covsel._bridge import (
    Alpha,
    Fit,
    Floats,
    Options,
    Problem,
    Settings,
    check_choice,
    check_number,
    dense_weights,
    pose,
    require_memory,
    require_optimum,
    warn_unconverged,
)

from . import _session
from ._convert import accept_r
from ._session import DEFAULT_TIMEOUT, RError

# Each model's packages, the default first, with the iteration cap that each gets by default.
PACKAGES: dict[str, dict[str, int]] = {
    "concord": {"gconcord": 100_000},
    "glasso": {"glasso": 10_000, "glassoFast": 10_000, "QUIC": 1_000, "huge": 0},
}
_TIGHT = 1e-8
_FORBIDDEN = 1e9  # R takes no infinite weight; this many times the largest variance acts as one


@dataclass(frozen=True)
class RSolver:
    """An R package, with the tolerance and the time that it is given."""

    package: str
    r_tol: float | None
    timeout: float

    def check(self, settings: Settings) -> None:
        check_choice("package", self.package, PACKAGES[settings.model.name])
        if self.r_tol is not None:
            check_number("r_tol", self.r_tol)
        if settings.bounded:
            raise ValueError("No R package has eigenvalue_bounds. Use covsel.glasso.")
        if self.package == "huge" and self.r_tol is not None:
            raise ValueError("huge has a fixed tolerance. Omit r_tol, or use package='glasso'.")

    def solve(self, problem: Problem, alpha: Alpha, cap: int | None = None) -> tuple[Fit, float]:
        """Return the certified fit, and the seconds that R took."""
        p, package = problem.size, self.package
        require_memory(80.0 * p * p, f"Solving {p:,} variables in R", "Keep fewer variables.")
        weights = dense_weights(problem, alpha)
        if package == "huge":
            _require_huge_can(weights, cap)
        require_optimum(problem, alpha)  # where there is none, R returns huge entries and no error
        _session.require_package(package)

        largest = float(problem.covariance.variance.max() + problem.settings.ridge)
        weights[np.isinf(weights)] = _FORBIDDEN * max(largest, np.sqrt(largest))
        tol = _TIGHT if self.r_tol is None else self.r_tol
        if package == "gconcord":  # its tolerance is on the change in the estimate, in its units
            ridge = problem.settings.ridge * np.eye(p)
            numbers = rows_with_moments(problem.covariance.dense() + ridge)
            tol /= np.sqrt(largest)
        else:
            numbers = problem.covariance.dense()
        cap = PACKAGES[problem.settings.model.name][package] if cap is None else cap
        answer = _session.call(
            "solve_with", package, numbers, weights, tol, cap, timeout=self.timeout
        )

        estimate = answer["estimate"].reshape(p, p)
        if not np.isfinite(estimate).all():
            raise RError(f"R's {package} returned values that are not finite.")
        symmetric = sparse.csr_array((estimate + estimate.T) / 2)  # R glasso's is not, quite
        fit = problem.certify(symmetric, alpha, f"R {package}", int(answer["iterations"][0]))
        if not fit.converged:
            capped = f", at its cap of {cap} iterations" if 0 < cap <= fit.n_iter + 1 else ""
            warn_unconverged(
                f"R's {package} stopped short of the optimum{capped}: the KKT residual is "
                f"{fit.kkt_residual:.2e}, and tol is {problem.settings.tol:g}."
            )
        return fit, float(answer["seconds"][0])


def _require_huge_can(weights: Floats, cap: int | None) -> None:
    distinct = np.unique(weights[~np.eye(len(weights), dtype=bool)])
    if len(distinct) != 1 or not weights.max() == distinct[0] < np.inf or cap is not None:
        raise ValueError(
            "huge takes one alpha, and no weight matrix, zeros or max_iter. Use the package glasso."
        )


def rows_with_moments(matrix: Floats) -> Floats:
    """Return as few rows as possible whose uncentred cross-product, over their number, is this."""
    scale = np.sqrt(matrix.diagonal())
    values, vectors = linalg.eigh(matrix / np.outer(scale, scale))
    kept = values > values[-1] * 1e-14
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept] * kept.sum())).T * scale)


def pose_for_r(model: str, X: Any, cov: Any, n_samples: int | None, options: Any) -> Problem:
    converted = {name: accept_r(value) for name, value in options.items()}
    return pose(model, accept_r(X), accept_r(cov), n_samples, converted)


def _fit_in_r(problem: Problem, alpha: Any, solver: RSolver) -> Fit:
    """Check that R can honour the keywords, and return its certified fit."""
    settings = problem.settings
    solver.check(settings)
    for name in ("solver", "step", "init", "max_time", "client"):
        if getattr(settings, name) is not None and (name, settings.solver) != ("solver", "auto"):
            raise ValueError(
                f"{name} does not apply in R, which takes package, r_tol, max_iter and timeout."
            )
    return solver.solve(problem, problem.check_alpha(accept_r(alpha)), settings.max_iter)[0]


def glasso(
    X: Any = None,
    alpha: Any = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    package: str = "glasso",
    r_tol: float | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    **options: Unpack[Options],
) -> Fit:
    """Solve the problem of `covsel.glasso` in R, and certify R's answer.

    Parameters
    ----------
    X, alpha, cov, n_samples, **options
        As in `covsel.glasso`; tables may also be rpy2 data frames or matrices. ``tol`` is what
        the certificate must meet, and ``max_iter`` is R's iteration cap.
    package : {"glasso", "glassoFast", "QUIC", "huge"}
        The R package that solves it.
    r_tol : float, optional
        The package's own stopping threshold. The default is 1e-8.
    timeout : float
        Seconds after which R is stopped.

    Returns
    -------
    Fit
        R's estimate, with our certificate.

    Raises
    ------
    ImportError
        If R, rpy2 or the package is missing; the message says what to install.
    RError
        With R's message, if R fails.
    TimeoutError
        If R overruns its time.
    """
    problem = pose_for_r("glasso", X, cov, n_samples, options)
    return _fit_in_r(problem, alpha, RSolver(package, r_tol, timeout))


def concord(
    X: Any = None,
    alpha: Any = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    package: str = "gconcord",
    r_tol: float | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    **options: Unpack[Options],
) -> Fit:
    """Solve the problem of `covsel.concord` with R's gconcord, and certify R's answer.

    Parameters
    ----------
    X, alpha, cov, n_samples, **options
        As in `covsel.concord`; tables may also be rpy2 data frames or matrices.
    package, r_tol, timeout
        As in `glasso`. The only package is gconcord.

    Returns
    -------
    Fit
        R's estimate, with our certificate.
    """
    problem = pose_for_r("concord", X, cov, n_samples, options)
    return _fit_in_r(problem, alpha, RSolver(package, r_tol, timeout))
