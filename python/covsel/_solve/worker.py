"""How work travels to a Dask worker, and how it runs there.

All that we send stays pickled until the worker has shown that it has our version of covsel. Dask
itself sees only bytes, so neither the scheduler nor an unfit worker trips over our classes.
"""

import pickle
import threading
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from covsel._support.messages import require_module
from covsel._support.threads import most_blas_callers


def pickled(value: Any, **options: Any) -> bytes:
    return bytes(require_module("cloudpickle", "dask").dumps(value, protocol=5, **options))


class Parcel:
    """A value that arrives as a tuple: its pickle, and then its arrays' memory, uncopied."""

    def __init__(self, value: Any) -> None:
        self.value = value
        buffers: list[pickle.PickleBuffer] = []
        header = pickled(value, buffer_callback=buffers.append)
        self._frames = (header, *(np.frombuffer(each.raw(), np.uint8) for each in buffers))

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._frames,)

    def __iter__(self) -> Iterator[Any]:
        """Iterate over the frames, since a worker in the caller's process gets the parcel
        itself.
        """
        return iter(self._frames)

    def __sizeof__(self) -> int:
        return sum(map(len, self._frames))


def entry_point() -> Callable[..., Any]:
    """Return the function that every task calls. It is nested, so it runs even without covsel."""
    ours, this_module = import_module("covsel").__version__, __name__

    def covsel_task(work: bytes | None = None, *parcels: Any) -> Any:
        try:
            theirs = import_module("covsel").__version__
            problem = None if theirs == ours else f"has covsel {theirs}"
        except (ImportError, AttributeError) as error:
            problem = f"cannot import covsel ({error})"
        if problem:
            raise RuntimeError(
                f"The Dask worker at {import_module('distributed').get_worker().address} "
                f"{problem}, and the caller has covsel {ours}. Install the same version on every "
                "worker, and restart them."
            )
        return work and import_module(this_module).perform(work, *parcels)

    return covsel_task


@cache
def _places() -> threading.Semaphore:
    """Return a semaphore that admits as many of a worker's threads as its BLAS can serve."""
    return threading.Semaphore(most_blas_callers())


def perform(work: bytes, *parcels: Parcel) -> Any:
    """Return ``function(*shared, item, check)``, where `work` holds the function and the item."""
    distributed = require_module("distributed", "dask")
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def check(*progress: object) -> None:
        # Dask cannot stop a running task; it only marks it. Unlike an error, Reschedule is not
        # logged, and is also right if the scheduler has asked for the task again meanwhile.
        if task.state == "cancelled":
            raise distributed.Reschedule

    function, item = pickle.loads(work)
    shared = [pickle.loads(header, buffers=buffers) for header, *buffers in parcels]
    with _places():
        check()
        return function(*shared, item, check)
