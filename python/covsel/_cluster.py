"""Running tasks on a Dask cluster, and CONCORD's scans as such tasks."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import cycle, pairwise
from typing import Any

import numpy as np

from covsel import _core
from covsel._messages import require_module
from covsel._penalty import Alpha, Zeros, core_penalty
from covsel._resources import serial_blas
from covsel._sparse import Compressed
from covsel._table import Floats

# The core's arrays for a scan: nodes, their columns, caps and the slack; then for its answer:
# where each column's suspects start, their rows, their excesses, and each column's ceiling.
ScanRequest = tuple[np.ndarray, Compressed, np.ndarray, float]
ScanAnswer = tuple[np.ndarray, np.ndarray, Floats, Floats]

_ATTEMPTS = 4
_BLOCKS_PER_THREAD = 2  # more balance the load better, and each converts the data once more
_LEAST_BLOCK = 128


@dataclass(frozen=True)
class _Parcel:
    """Hides a value from Dask, which would otherwise take lists and tuples apart."""

    value: Any


class Shared:
    """A value that every task needs. It is sent once, and again only if the workers lose it."""

    def __init__(self, client: Any, value: Any) -> None:
        self._client, self._value = client, value
        self._future: Any = None

    def future(self) -> Any:
        if self._future is None or self._future.status != "finished":
            parcel = _Parcel(self._value)
            self._future = self._client.scatter(parcel, broadcast=True, hash=False)
        return self._future

    def forget(self) -> None:
        self._future = None


def _call(function: Callable[..., Any], *parcels: _Parcel) -> Any:
    return function(*(parcel.value for parcel in parcels))


def run_tasks(
    client: Any, function: Callable[..., Any], shared: Sequence[Shared], items: Sequence[Any]
) -> Iterator[Any]:
    """``function(*shared, item)`` for each item, in order.

    Dask reruns the tasks of a worker that dies, but cannot recreate data that we sent it.
    """
    distributed = require_module("distributed", "dask")
    done = 0
    for attempt in range(1, _ATTEMPTS + 1):
        futures = []
        try:
            inputs = [value.future() for value in shared]
            # Left alone, Dask would queue every task on the worker that holds the data.
            threads = [name for name, count in client.nthreads().items() for _ in range(count)]
            for item, worker in zip(items[done:], cycle(threads or [None]), strict=False):
                where = {"workers": worker, "allow_other_workers": worker is not None}
                task = (_call, function, *inputs, _Parcel(item))
                futures.append(client.submit(*task, pure=False, **where))
            for future in futures:
                yield future.result()
                done += 1
            return
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
        ) as error:
            if attempt == _ATTEMPTS:
                raise RuntimeError(f"The cluster lost its work {attempt} times: {error}") from error
            for value in shared:
                value.forget()
        finally:
            for future in futures:
                future.release()


def _scan_block(
    data: tuple[Floats, bool], weights: tuple[Alpha, Zeros | None], request: ScanRequest
) -> ScanAnswer:
    numbers, stored = data
    covariance = _core.Covariance(np.asfortranarray(numbers), stored)
    penalty = core_penalty(*weights, numbers.shape[1], diagonal=False)
    with serial_blas:
        return _core.scan(covariance, penalty, request, _core.Execution(1))


def _split(request: ScanRequest, n_blocks: int) -> Iterator[ScanRequest]:
    nodes, (starts, rows, values), caps, slack = request
    for first, end in pairwise(np.linspace(0, len(nodes), n_blocks + 1).astype(int)):
        entries = slice(starts[first], starts[end])
        columns = (starts[first : end + 1] - starts[first], rows[entries], values[entries])
        yield nodes[first:end], columns, caps[first:end], slack


def remote_scanner(
    client: Any, data: Shared, alpha: Alpha, zeros: Zeros | None
) -> Callable[[ScanRequest], list[ScanAnswer]]:
    """The workers scan blocks of columns with the kernel that a local fit uses."""
    weights = Shared(client, (alpha, zeros))

    def scan(request: ScanRequest) -> list[ScanAnswer]:
        wanted = _BLOCKS_PER_THREAD * sum(client.nthreads().values())
        blocks = _split(request, max(1, min(wanted, len(request[0]) // _LEAST_BLOCK)))
        return list(run_tasks(client, _scan_block, [data, weights], list(blocks)))

    return scan
