"""Independent tasks on this machine's threads. cluster.py runs the same tasks on Dask."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import Any

Check = Callable[..., None]  # raises once the work is no longer wanted
_WAKE_EVERY = 0.1  # seconds


def wait_for(future: Future[Any], timeout: float = float("inf")) -> bool:
    """Wait up to that many seconds for the future, and return whether it is done.

    It wakes often, because on Windows Ctrl-C is noticed only when a wait ends.
    """
    deadline = time.monotonic() + timeout
    while not wait([future], _WAKE_EVERY).done and time.monotonic() < deadline:
        pass
    return future.done()


def run_in_threads(
    n_threads: int, function: Callable[..., Any], shared: Sequence[Any], items: Sequence[Any]
) -> Generator[Any, None, None]:
    """Yield ``function(*shared, item, check)`` for each item, in order.

    A long task calls `check` often. That lets the caller's Ctrl-C reach the other threads, which
    get no signals.
    """
    stop = Event()

    def check(*progress: object) -> None:
        if stop.is_set():
            raise InterruptedError

    def task(item: Any) -> Any:
        return function(*shared, item, check)

    if n_threads == 1:
        yield from map(task, items)
        return
    # Not joblib, which the caller may have set to processes: the core's objects do not pickle.
    pool = ThreadPoolExecutor(n_threads, "covsel")
    try:
        futures = deque(pool.submit(task, item) for item in items)
        while futures:
            wait_for(futures[0])
            yield futures.popleft().result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
