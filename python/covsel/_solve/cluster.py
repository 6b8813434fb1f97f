"""Running tasks on a Dask cluster: the caller's side."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, nullcontext
from itertools import cycle
from typing import Any

from covsel._solve.worker import Parcel, entry_point, pickled
from covsel._support.messages import require_module
from covsel._support.wording import option

_ATTEMPTS = 4  # in a row; work that is lost this often is probably what kills the workers
_LOOK_EVERY = 1.0  # seconds; Dask's memory manager makes its round every two
_NOWHERE = "covsel-keeps-its-data"  # a name that no worker has


class Shared:
    """A value that every task needs. It is sent once, and again only if the workers lose it."""

    def __init__(self, client: Any, value: Any) -> None:
        self._client, self._value = client, value
        self._future: Any = None
        self._claims: list[Any] = []

    def forget(self) -> None:
        if self._future is not None:
            for future in (*self._claims, self._future):
                future.release()
        self._future, self._claims = None, []

    def future(self) -> Any:
        if self._future is None or self._future.status != "finished":
            self.forget()
            try:  # to one worker, from which the others fetch it when they first need it
                self._future = self._client.scatter(Parcel(self._value), hash=False)
            except OSError as error:  # that worker has just gone
                raise CancelledError(error) from error
        return self._future

    def keep(self, n_copies: int) -> None:
        """Stop Dask from dropping the workers' copies between one round of tasks and the next.

        Its memory manager leaves one copy for each task that waits for the value. These claims
        wait for good, since they also need the result of a task that has nowhere to run.
        """
        missing = n_copies - len(self._claims)
        if self._future is not None and missing > 0 and n_copies > 1:
            how = {"key": "covsel_claim", "pure": False}
            never = self._client.map(id, [None], workers=[_NOWHERE], **how)
            self._claims += self._client.map(max, [self._future] * missing, never * missing, **how)


class _Watch:
    """Waits for results, with an eye on the workers that come and go."""

    def __init__(self, client: Any, shared: Sequence[Shared]) -> None:
        self._client, self._shared = client, shared
        self._has_workers, self._next_look = True, 0.0

    def look(self) -> dict[str, int]:
        """Return how many threads each worker has now."""
        workers: dict[str, int] = self._client.nthreads()
        if self._has_workers and not workers:
            logging.getLogger("covsel").warning(
                f"Waiting for a worker: the Dask cluster at {self._client.scheduler.address} has "
                f"none. Start one, or press Ctrl-C and run without {option('client')}."
            )
        self._has_workers, self._next_look = bool(workers), time.monotonic() + _LOOK_EVERY
        for value in self._shared:
            value.keep(len(workers))
        return workers

    def result(self, future: Any) -> Any:
        """Wait for a task's result, and look at the workers every second meanwhile."""
        # Not a timeout on result(): its exception would keep the data until a garbage collection.
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        while True:
            if time.monotonic() >= self._next_look:
                self.look()
            if finished.wait(_LOOK_EVERY):
                return future.result()


def _run_once(
    client: Any, function: Callable[..., Any], shared: Sequence[Shared], items: Sequence[Any]
) -> Iterator[Any]:
    """Submit a task for each item, and yield the results in order."""
    watch, task = _Watch(client, shared), entry_point()
    empty: list[Any] = []  # tasks that only check a worker's version
    futures: list[Any] = []

    def submit(worker: str | None, *arguments: Any) -> Any:
        where = {"workers": worker, "allow_other_workers": worker is not None}
        return client.submit(task, *arguments, pure=False, **where)

    try:
        while not (workers := watch.look()):
            empty.append(submit(None))  # an adaptive cluster grows only when it sees a task
            watch.result(empty[-1])
        inputs = [value.future() for value in shared]
        for value in shared:
            value.keep(len(workers))
        # Left alone, Dask would queue every task on the worker that holds the data.
        threads = [name for name, count in workers.items() for _ in range(count)]
        empty += map(submit, workers.keys() - threads[: len(items)])
        for item, worker in zip(items, cycle(threads), strict=False):
            futures.append(submit(worker, pickled((function, item)), *inputs))
        for future in empty:
            watch.result(future)
        yield from map(watch.result, futures)
    except BaseException:
        for value in shared:  # a traceback that is kept must not keep the workers' memory
            value.forget()
        raise
    finally:
        for future in (*empty, *futures):
            future.release()  # which also stops it, if it is running


def run_tasks(
    client: Any, function: Callable[..., Any], shared: Sequence[Shared], items: Sequence[Any]
) -> Generator[Any, None, None]:
    """Yield ``function(*shared, item, check)`` for each item, in order, from a Dask cluster.

    A long task calls `check` often. Dask reruns the tasks of a worker that dies, but cannot
    recreate data that we sent it, so lost work is submitted again here.
    """
    distributed = require_module("distributed", "dask")
    losses = (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError)
    done = failures = 0
    while done < len(items):
        try:
            for result in _run_once(client, function, shared, items[done:]):
                yield result
                done, failures = done + 1, 0
        except losses as error:
            failures += 1
            if failures == _ATTEMPTS:
                message = f"The cluster lost its work {failures} times: {error}"
                raise RuntimeError(message) from error


def connect(address: str | None) -> AbstractContextManager[Any]:
    """Return a context that gives a client of the scheduler at that address, or None for none."""
    return (
        nullcontext() if address is None else require_module("distributed", "dask").Client(address)
    )
