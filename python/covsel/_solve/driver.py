"""The one driver of repeated work: resamples, permutations, blocks and Markov chains."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

from covsel._solve.cluster import Shared, run_tasks
from covsel._support.progress import ProgressBar
from covsel._support.tasks import run_in_threads
from covsel._support.threads import serial_blas


class Driver:
    """Runs independent tasks that share some data, on a Dask cluster or else on threads.

    The shared data goes to a cluster once, however many rounds of tasks follow. Each task gets one
    thread, so the results do not depend on where or in what order they ran.
    """

    def __init__(self, shared: Any, client: Any, n_threads: int, bar: ProgressBar) -> None:
        self._shared, self._on_cluster = shared, Shared(client, shared)
        self._client, self._n_threads, self._bar = client, n_threads, bar

    def map(
        self,
        function: Callable[..., Any],
        items: Sequence[Any],
        *more: Any,
        steps: Callable[[Any], int] = lambda item: 1,
    ) -> Iterator[Any]:
        """Yield ``function(shared, *more, item, check)`` for each item, in order.

        A long task calls `check` often, which raises once the work is no longer wanted. `steps`
        says how far an item moves the progress bar.
        """
        self._bar.expect(sum(map(steps, items)))
        if self._client is None:
            results = run_in_threads(self._n_threads, function, [self._shared, *more], items)
        else:
            sent = [self._on_cluster, *(Shared(self._client, value) for value in more)]
            results = run_tasks(self._client, function, sent, items)
        with serial_blas, closing(results):
            for item, result in zip(items, results, strict=True):
                self._bar.advance(steps(item))
                yield result
