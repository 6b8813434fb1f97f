"""Running tasks on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from covsel._support.messages import require_module

_ATTEMPTS = 4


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
