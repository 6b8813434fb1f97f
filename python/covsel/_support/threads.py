"""How many cores the machine allows, and BLAS's share of them."""

import os
import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _cpu_quota() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def allowed_threads() -> int:
    """The cores left by CPU affinity, container quotas and ``OMP_NUM_THREADS``."""
    count = _cpu_quota()
    if hasattr(os, "sched_getaffinity"):
        count = min(count, len(os.sched_getaffinity(0)))
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(count, int(requested)) if requested.isdecimal() and int(requested) else count


class _SerialBlas:
    """Holds BLAS to one thread while any call is in the core, which does its own threading.

    The setting is global to the process, so concurrent calls share it through a count.
    """

    def __init__(self) -> None:
        self._libraries: list[Any] | None = None
        self._lowered: list[tuple[Any, int]] = []  # with the count to give back
        self._forget_users()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_users)

    def _forget_users(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            for library in self._libraries:
                if (count := library.get_num_threads()) not in (None, 1):
                    self._lowered.append((library, count))
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            while self._users == 0 and self._lowered:
                library, count = self._lowered.pop()
                library.set_num_threads(count)


serial_blas = _SerialBlas()
