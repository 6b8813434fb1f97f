"""One validated, labelled problem, ready to be solved at any alpha."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from covsel import _core
from covsel._cluster import Shared, remote_scanner
from covsel._covariance import Covariance
from covsel._fit import Fit
from covsel._messages import listing
from covsel._penalty import Alpha, check_alpha, check_zeros, core_penalty
from covsel._resources import SMALL_BYTES, available_memory, serial_blas
from covsel._settings import Settings
from covsel._sparse import Compressed, compressed, frozen_matrix
from covsel._table import as_square

Callback = Callable[[int, float], None]


class Problem:
    def __init__(self, covariance: Covariance, settings: Settings) -> None:
        self.covariance = covariance
        self.settings = settings
        self.size = len(covariance.names)
        self.zeros = check_zeros(settings.zeros, covariance)
        self._on_cluster = Shared(settings.client, (covariance.numbers, covariance.stored))
        init = settings.init  # the core starts cold if it is of no use
        self.init = None if init is None else check_estimate(init, covariance, "init")

    def check_alpha(self, alpha: Any) -> Alpha:
        return check_alpha(alpha, self.covariance, self.settings.penalize_diagonal)

    def penalty(self, alpha: Alpha) -> _core.Penalty:
        return core_penalty(alpha, self.zeros, self.size, self.settings.penalize_diagonal)

    def alpha_max(self) -> float:
        """The smallest alpha with no edge."""
        factor = np.ones(self.size)
        if self.settings.model == "concord":
            factor /= np.sqrt(self.covariance.variance + self.settings.ridge)
        execution = _core.Execution(self.settings.threads)
        with serial_blas:
            return _core.largest_pair(self.covariance.core, self.penalty(1.0), factor, execution)

    def solve(
        self,
        alpha: Alpha,
        init: sparse.csr_array | None,
        callback: Callback | None = None,
        memo: _core.Memo | None = None,
    ) -> Fit:
        """The fit at `alpha`. Warning about one that did not converge is left to the caller.

        Fits that each start from the one before may share a `memo`.
        """
        settings = self.settings
        scanner = None
        if settings.client is not None:
            if settings.model == "glasso":
                from covsel._components import solve_on_cluster

                return solve_on_cluster(self, alpha, init)
            scanner = remote_scanner(settings.client, self._on_cluster, alpha, self.zeros)
        is_small = 200 * self.size**2 < SMALL_BYTES
        options = _core.Options(
            settings.tol, settings.iteration_limit, np.inf if is_small else available_memory()
        )
        max_time = np.inf if settings.max_time is None else settings.max_time
        arguments = (
            settings.method,
            self.covariance.core,
            self.penalty(alpha),
            None if init is None else compressed(init),
            options,
            _core.Execution(settings.threads, max_time, callback),
        )
        with serial_blas:
            if settings.model == "concord":
                step = getattr(_core.Step, settings.first_step)
                result = _core.concord(*arguments, settings.ridge, step, scanner)
            else:
                result = _core.glasso(*arguments, *settings.bounds, memo)
        run = (settings.method, result.n_iter, result.history)
        return self._labelled(result.precision, alpha, result.certificate, result.converged, *run)

    def certify(self, estimate: sparse.csr_array, alpha: Alpha, solver: str, n_iter: int) -> Fit:
        """The fit that a symmetric estimate from elsewhere amounts to."""
        parts = compressed(estimate)
        execution = _core.Execution(self.settings.threads)
        arguments = (self.covariance.core, self.penalty(alpha), parts, execution)
        with serial_blas:
            if self.settings.model == "concord":
                certificate = _core.certify_concord(*arguments, self.settings.ridge)
            else:
                certificate = _core.certify_glasso(*arguments)
        converged = certificate.residual <= self.settings.tol
        return self._labelled(parts, alpha, certificate, bool(converged), solver, n_iter, {})

    def _labelled(
        self,
        estimate: Compressed,
        alpha: Alpha,
        certificate: _core.Certificate,
        converged: bool,
        solver: str,
        n_iter: int,
        history: dict[str, list[float]],
    ) -> Fit:
        return Fit(
            model=self.settings.model,
            precision=frozen_matrix(estimate),
            names=self.covariance.names,
            alpha=alpha,
            objective=certificate.objective,
            kkt_residual=certificate.residual,
            duality_gap=certificate.gap,
            converged=converged,
            n_iter=n_iter,
            solver=solver,
            n_samples=self.covariance.n_samples,
            _settings=self.settings.recorded(),
            _history=history,
        )


def shortfall(fit: Fit, settings: Settings) -> str:
    """What an unconverged fit reached, and what would help."""
    if fit.n_iter >= settings.iteration_limit:
        remedy = "Raise max_iter"
    elif settings.max_time is not None:
        remedy = "Raise max_time"
    else:
        remedy = "Rounding error allows no better here: raise tol or alpha"
    reached = f"KKT residual is {fit.kkt_residual:.2e}"
    if settings.bounded:
        reached = f"relative duality gap is {fit.duality_gap / max(1, abs(fit.objective)):.2e}"
    return (
        f"the {reached} after {fit.n_iter} iterations of {fit.solver}, and tol is "
        f"{settings.tol:g}. {remedy}."
    )


def check_estimate(given: Any, covariance: Covariance, argument: str) -> sparse.csr_array:
    """A Fit or matrix from the caller, made symmetric and put in the variables' order."""
    names = covariance.names
    if isinstance(given, Fit):
        matrix = given.precision
        if len(given.names) == len(names) and (order := given.names.get_indexer(names)).min() >= 0:
            matrix = matrix[order][:, order]
    elif sparse.issparse(given):
        matrix = sparse.csr_array(given, dtype=np.float64)
    else:
        matrix = sparse.csr_array(as_square(given, names, covariance.labelled, argument))
    if matrix.shape != (len(names),) * 2:
        raise ValueError(
            f"{argument} must be {len(names)} x {len(names)}, one row and column per variable; "
            f"its shape is {matrix.shape}."
        )
    if not (finite := np.isfinite(matrix.data)).all():
        columns = listing(names[np.unique(matrix.indices[~finite])])
        raise ValueError(f"{argument} has NaN or infinite values in columns {columns}.")
    return sparse.csr_array(matrix / 2 + matrix.T / 2)
