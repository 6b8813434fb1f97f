"""One joint problem over several groups, ready to be solved at any penalty."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from covsel._model.joint import Weights
from covsel._model.settings import Settings
from covsel._results.joint import JointFit
from covsel._solve.cluster import run_tasks
from covsel._solve.penalty import core_penalty
from covsel._solve.problem import Callback
from covsel._solve.remote import in_batches
from covsel._support import _core
from covsel._support.messages import listing
from covsel._support.sparse import compressed, frozen_matrix
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance

Estimates = Sequence[sparse.csr_array]  # a matrix for each group, or none for a cold start


@dataclass(frozen=True)
class _Solution:
    """An estimate and its certificate, without labels."""

    estimate: Estimates
    objective: float
    residual: float
    gap: float
    n_iter: int


@dataclass(frozen=True)
class _Task:
    """All that the core needs for one joint fit."""

    covariances: list[Covariance]
    weights: Weights
    init: Estimates
    settings: Settings

    def subset(self, at: np.ndarray) -> "_Task":
        covariances = [covariance.subset(at) for covariance in self.covariances]
        return replace(self, covariances=covariances, init=[m[at][:, at] for m in self.init])


class JointProblem:
    """The groups' covariances, and the settings to fit them with."""

    def __init__(self, covariances: Mapping[Any, Covariance], settings: Settings) -> None:
        self.covariances, self.settings = covariances, settings
        self.names = next(iter(covariances.values())).names

    def alpha_max(self) -> float:
        """Return an alpha with no edge, at any coupling."""
        p, execution = len(self.names), _core.Execution(self.settings.threads)
        every_pair = core_penalty(1.0, None, p, diagonal=False)
        with serial_blas:
            return max(
                _core.largest_pair(s, every_pair, np.ones(p), execution) for s in self._cores()
            )

    def start_from(self, init: Any) -> Estimates:
        """Return the caller's earlier fit, in this problem's order of groups and variables."""
        if init is None:
            return []
        if not isinstance(init, JointFit):
            raise TypeError(f"init must be a JointFit, not a {type(init).__name__}.")
        at = init.names.get_indexer(self.names)
        absent = [*(x for x in self.covariances if x not in init.precisions), *self.names[at < 0]]
        if absent:
            raise ValueError(f"init lacks the groups or variables {listing(absent)}. Omit it.")
        return [init.precisions[label][at][:, at] for label in self.covariances]

    def solve(
        self, weights: Weights, init: Estimates, callback: Callback | None = None
    ) -> JointFit:
        """Return the fit at those penalties.

        Warning about a fit that did not converge is left to the caller.
        """
        task = _Task(list(self.covariances.values()), weights, init, self.settings)
        solution = _solve(task, callback) if self.settings.client is None else self._spread(task)
        return self._labelled(weights, solution)

    def certify(self, weights: Weights, estimate: Estimates) -> JointFit:
        """Return the fit that symmetric estimates from elsewhere amount to."""
        parts, execution = list(map(compressed, estimate)), _core.Execution(self.settings.threads)
        with serial_blas:
            proof = _core.certify_joint(self._cores(), weights.core, parts, execution)
        return self._labelled(
            weights, _Solution(estimate, proof.objective, proof.residual, proof.gap, n_iter=0)
        )

    def _cores(self) -> list[_core.Covariance]:
        return [covariance.core for covariance in self.covariances.values()]

    def _spread(self, whole: _Task) -> _Solution:
        """Solve the connected components on the cluster, and join their solutions."""
        settings, start = self.settings, time.monotonic()
        with serial_blas:
            execution = _core.Execution(settings.threads)
            components = _core.joint_components(self._cores(), whole.weights.core, execution)
        time_left = max(settings.time_limit - (time.monotonic() - start), 0)
        whole = replace(
            whole, settings=replace(settings, client=None, n_threads=1, max_time=time_left)
        )
        batches = [np.sort(np.concatenate(batch)) for batch in in_batches(components)]
        parts = list(run_tasks(settings.client, _solve, [], [whole.subset(at) for at in batches]))
        order = np.argsort(np.concatenate(batches))
        by_group: Iterable[Estimates] = zip(*(part.estimate for part in parts), strict=True)
        return _Solution(
            [sparse.block_diag(blocks, format="csr")[order][:, order] for blocks in by_group],
            objective=sum(part.objective for part in parts),
            residual=max(part.residual for part in parts),
            gap=sum(part.gap for part in parts),
            n_iter=max(part.n_iter for part in parts),
        )

    def _labelled(self, weights: Weights, solution: _Solution) -> JointFit:
        """Return the solution as a `JointFit`."""
        matrices = (frozen_matrix(compressed(matrix)) for matrix in solution.estimate)
        return JointFit(
            precisions=dict(zip(self.covariances, matrices, strict=True)),
            names=self.names,
            penalty=weights.penalty,
            alpha=float(weights.alpha),
            coupling=float(weights.coupling),
            fuse_diagonal=bool(weights.fuse_diagonal),
            objective=solution.objective,
            kkt_residual=solution.residual,
            duality_gap=solution.gap,
            converged=bool(solution.residual <= self.settings.tol),
            n_iter=solution.n_iter,
            n_samples={label: s.sample_size for label, s in self.covariances.items()},
        )


def _solve(task: _Task, callback: Callback | None) -> _Solution:
    """Solve one task in the core."""
    settings, p = task.settings, len(task.covariances[0].names)
    with serial_blas:
        estimate, proof, n_iter = _core.joint_glasso(
            [covariance.core for covariance in task.covariances],
            task.weights.core,
            list(map(compressed, task.init)),
            settings.core_options(p),
            _core.Execution(settings.threads, settings.time_limit, callback),
        )
    return _Solution(
        list(map(frozen_matrix, estimate)), proof.objective, proof.residual, proof.gap, n_iter
    )
