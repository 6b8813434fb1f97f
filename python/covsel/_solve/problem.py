"""One validated, labelled problem, ready to be solved at any alpha."""

import logging
import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from covsel._model.model import Call
from covsel._model.settings import Settings, ample_memory
from covsel._results.fit import Fit
from covsel._solve.difficulty import difficulty
from covsel._solve.penalty import Alpha, check_alpha, check_zeros, core_penalty
from covsel._solve.remote import Remote
from covsel._support import _core
from covsel._support.messages import listing
from covsel._support.sparse import Compressed, compressed, frozen_matrix
from covsel._support.threads import serial_blas, serial_blas_for
from covsel._support.wording import counted, option
from covsel._tables.covariance import Covariance
from covsel._tables.table import as_square

Callback = Callable[[int, float], None]

_LONG = 20.0  # seconds for one fit, after which the caller hears of a likely cause


class Problem:
    """A covariance with the settings to fit it with."""

    def __init__(self, covariance: Covariance, settings: Settings) -> None:
        self.covariance = covariance
        self.settings = settings
        self.size = len(covariance.names)
        self.zeros = check_zeros(settings.zeros, covariance)
        self._remote = None if settings.client is None else Remote(covariance, self.zeros, settings)
        self._memory = ample_memory(self.size)
        self._may_explain = settings.progress is not False
        init = settings.init  # the core starts cold if it is of no use
        self.init = None if init is None else check_estimate(init, covariance, "init")

    def with_settings(self, **changes: Any) -> "Problem":
        """Return the same problem, solved differently. It shares any data already on a cluster."""
        other = copy(self)
        other.settings = replace(self.settings, **changes)
        return other

    def check_alpha(self, alpha: Any) -> Alpha:
        return check_alpha(alpha, self.covariance, self.settings.penalize_diagonal)

    def penalty(self, alpha: Alpha) -> _core.Penalty:
        return core_penalty(alpha, self.zeros, self.size, self.settings.penalize_diagonal)

    def n_allowed_pairs(self) -> int:
        n_pairs = self.size * (self.size - 1) // 2
        if self.zeros is None:
            return n_pairs
        listed = int(self.zeros.pairs.nnz) // 2
        return listed if self.zeros.inverted else n_pairs - listed

    def alpha_max(self, memo: _core.Memo | None = None) -> float:
        """Return the smallest alpha with no edge.

        A `memo` keeps the work for the fits that follow.
        """
        scan = self.settings.model.scan_for_first_alpha
        if scan and memo and not self.covariance.stored and self.zeros is None:
            above_any_edge = float(np.sqrt(self.covariance.variance.max()))
            with serial_blas:
                if (alpha := scan(self._call(above_any_edge, None, memo=memo))) > 0:
                    return alpha
        factor = self.settings.model.first_alpha_factor(
            self.covariance.variance + self.settings.ridge
        )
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
        """Return the fit at `alpha`. Warning about one that did not converge is left to the caller.

        Fits that each start from the one before may share a `memo`.
        """
        settings = self.settings
        with serial_blas_for(*self.covariance.numbers.shape):
            result = settings.model.solve(self._call(alpha, init, self._watching(callback), memo))
        run = (settings.method, result.n_iter, result.history)
        return self._labelled(result.precision, alpha, result.certificate, result.converged, *run)

    def _watching(self, callback: Callback | None) -> Callback:
        """Return the callback, which now also says once why a fit is running long."""
        deadline = time.monotonic() + _LONG

        def watch(iteration: int, residual: float) -> None:
            if callback is not None:
                callback(iteration, residual)
            if self._may_explain and time.monotonic() > deadline:
                self._may_explain = False
                if cause := difficulty(self.covariance):
                    logging.getLogger("covsel").warning(f"This fit is taking long. {cause}")

        return watch

    def certify(self, estimate: sparse.csr_array, alpha: Alpha, solver: str, n_iter: int) -> Fit:
        """Return the fit that a symmetric estimate from elsewhere amounts to."""
        with serial_blas:
            certificate = self.settings.model.certify(self._call(alpha, estimate))
        converged = bool(certificate.residual <= self.settings.tol)
        parts = compressed(estimate)
        return self._labelled(parts, alpha, certificate, converged, solver, n_iter, {})

    def _call(
        self,
        alpha: Alpha,
        estimate: sparse.csr_array | None,
        callback: Callback | None = None,
        memo: _core.Memo | None = None,
    ) -> Call:
        """Return all that the core needs for one fit."""
        settings = self.settings
        threads = settings.threads_for(*self.covariance.numbers.shape)
        return Call(
            solver=settings.method,
            covariance=self.covariance.core,
            penalty=self.penalty(alpha),
            estimate=None if estimate is None else compressed(estimate),
            options=settings.core_options(self.size, self._memory),
            execution=_core.Execution(threads, settings.time_limit, callback),
            ridge=settings.ridge,
            step=settings.step or settings.traits.first_step or "constant",
            bounds=settings.bounds,
            loose=settings.loose,
            memo=memo,
            remote=None if self._remote is None else self._remote.at(alpha),
        )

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
        """Return the core's result as a `Fit`."""
        return Fit(
            model=self.settings.model.name,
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


def remedy_for(n_iter: int, settings: Settings) -> str:
    """Return advice for a fit that stopped short after so many iterations."""
    if n_iter >= settings.iteration_limit:
        return f"Raise {option('max_iter')}"
    if settings.max_time is not None:
        return f"Raise {option('max_time')}"
    return f"Rounding error allows no better here: raise {option('tol')} or alpha"


def shortfall(fit: Fit, problem: Problem) -> str:
    """Return what an unconverged fit reached, what would help, and what made it hard."""
    settings = problem.settings
    reached = f"KKT residual is {fit.kkt_residual:.2e}"
    if settings.bounded:
        reached = f"relative duality gap is {fit.duality_gap / max(1, abs(fit.objective)):.2e}"
    return (
        f"the {reached} after {counted(fit.n_iter, 'iteration')} of {fit.solver}, and tol is "
        f"{settings.tol:g}. {remedy_for(fit.n_iter, settings)}. {difficulty(problem.covariance)}"
    ).rstrip()


def check_estimate(given: Any, covariance: Covariance, argument: str) -> sparse.csr_array:
    """Return a Fit or matrix from the caller, made symmetric and put in the variables' order."""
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
