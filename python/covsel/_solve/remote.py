"""The part of one fit that a cluster does. Workers run the code that a local fit would."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from covsel._model.settings import Settings
from covsel._solve.cluster import Shared, run_tasks
from covsel._solve.penalty import Alpha, Zeros, core_penalty
from covsel._support import _core
from covsel._support.sparse import Compressed, compressed, frozen_matrix
from covsel._support.tasks import Check
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

# The core's arrays for a scan: nodes, their columns, caps and the slack; then for its answer:
# where each column's suspects start, their rows, their excesses, and each column's ceiling.
ScanRequest = tuple[np.ndarray, Compressed, np.ndarray, float]
ScanAnswer = tuple[np.ndarray, np.ndarray, Floats, Floats]

_BLOCKS_PER_THREAD = 2  # more balance the load better, and each converts the data once more
_LEAST_BLOCK = 128  # columns; fewer would not repay a task
_LEAST_BATCH = 200  # variables; smaller components share a task


@dataclass(frozen=True)
class _Batch:
    """Some components, as a problem of their own."""

    covariance: Covariance
    alpha: Alpha
    settings: Settings
    init: sparse.csr_array | None
    components: list[range]
    gap_per_variable: float


class Remote:
    """Sends the scans or the components of one problem's fits to a cluster."""

    def __init__(self, covariance: Covariance, zeros: Zeros | None, settings: Settings) -> None:
        self._covariance, self._zeros, self._settings = covariance, zeros, settings
        self._client = settings.client
        self._data = Shared(self._client, (covariance.numbers, covariance.stored))

    def at(self, alpha: Alpha) -> Callable[..., Any]:
        """Return what the core calls during a fit at `alpha` that starts now."""
        if self._settings.model.remote_work == "scans":
            return partial(self._scan, Shared(self._client, (alpha, self._zeros)))
        return partial(self._solve_components, alpha, time.monotonic() + self._settings.time_limit)

    def _scan(self, weights: Shared, request: ScanRequest) -> list[ScanAnswer]:
        wanted = _BLOCKS_PER_THREAD * sum(self._client.nthreads().values())
        blocks = _split(request, max(1, min(wanted, len(request[0]) // _LEAST_BLOCK)))
        return list(run_tasks(self._client, _scan_block, [self._data, weights], list(blocks)))

    def _solve_components(
        self,
        alpha: Alpha,
        deadline: float,
        components: list[list[int]],
        init: Compressed | None,
        gap_per_variable: float,
    ) -> list[_core.Result]:
        """Solve the graphical lasso's components in batches, and return a result for each."""
        time_left = max(deadline - time.monotonic(), 0)
        settings = replace(self._settings, init=None, client=None, max_time=time_left)
        start = None if init is None else frozen_matrix(init)
        batches = []
        for group in in_batches(components):
            at = np.concatenate(group)
            ends = np.cumsum([0, *map(len, group)])
            batches.append(
                _Batch(
                    self._covariance.subset(at),
                    alpha[np.ix_(at, at)] if isinstance(alpha, np.ndarray) else alpha,
                    replace(settings, zeros=self._zeros and self._zeros.subset(at)),
                    None if start is None else start[at][:, at],
                    [range(first, end) for first, end in pairwise(ends)],
                    gap_per_variable,
                )
            )
        return list(chain.from_iterable(run_tasks(self._client, _solve_batch, [], batches)))


def _split(request: ScanRequest, n_blocks: int) -> Iterator[ScanRequest]:
    nodes, (starts, rows, values), caps, slack = request
    for first, end in pairwise(np.linspace(0, len(nodes), n_blocks + 1).astype(int)):
        entries = slice(starts[first], starts[end])
        columns = (starts[first : end + 1] - starts[first], rows[entries], values[entries])
        yield nodes[first:end], columns, caps[first:end], slack


def _scan_block(
    data: tuple[Floats, bool],
    weights: tuple[Alpha, Zeros | None],
    request: ScanRequest,
    check: Check,
) -> ScanAnswer:
    """Run CONCORD's scan for some columns, on a worker."""
    numbers, stored = data
    covariance = _core.Covariance(np.asfortranarray(numbers), stored)
    penalty = core_penalty(*weights, numbers.shape[1], diagonal=False)
    with serial_blas:
        return _core.scan(covariance, penalty, request, _core.Execution(1, progress=check))


def in_batches(components: list[list[int]]) -> list[list[list[int]]]:
    groups: list[list[list[int]]] = []
    for members in components:
        if not groups or sum(map(len, groups[-1])) >= _LEAST_BATCH:
            groups.append([])
        groups[-1].append(members)
    return groups


def _solve_batch(batch: _Batch, check: Check) -> list[_core.Result]:
    """Solve some components, on a worker."""
    settings, p = batch.settings, len(batch.covariance.names)
    with serial_blas:
        return _core.glasso_parts(
            settings.method,
            batch.covariance.core,
            core_penalty(batch.alpha, settings.zeros, p, settings.penalize_diagonal),
            None if batch.init is None else compressed(batch.init),
            settings.core_options(p),
            _core.Execution(1, settings.time_limit, check),
            *settings.bounds,
            batch.components,
            batch.gap_per_variable,
        )
