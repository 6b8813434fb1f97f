"""How many cores the machine allows, and BLAS's share of them."""

import ctypes
import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ContextDecorator, nullcontext
from functools import cache
from itertools import product
from typing import Any

from threadpoolctl import ThreadpoolController

# threadpoolctl 3.8 ignores all threads but one for OpenBLAS, and limits MKL only in the thread that
# asks, which leaves out the core's. So these two are set through their own functions.
_SETTERS = {"openblas": "openblas_set_num_threads", "mkl": "MKL_Set_Num_Threads"}


@cache
def _cpu_quota() -> int:
    from joblib import cpu_count

    return int(cpu_count())


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _c_function(library: Any, name: str) -> Any:
    """Return the library's function, under any name that NumPy's and SciPy's builds give it; or
    None.
    """
    for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
        if function := getattr(library.dynlib, prefix + name + suffix, None):
            return function
    return None


@cache
def most_blas_callers() -> int:
    """Return how many threads may be in BLAS at once. OpenBLAS has buffers for a fixed number."""
    limits = [sys.maxsize]
    for library in _blas_libraries():
        if describe := _c_function(library, "openblas_get_config"):
            describe.restype = ctypes.c_char_p
            limits += map(int, re.findall(rb"MAX_THREADS=(\d+)", describe()))
    return min(limits)


def allowed_threads() -> int:
    """Return the cores left by CPU affinity, container quotas, BLAS and ``OMP_NUM_THREADS``."""
    count = min(_cpu_quota(), most_blas_callers())
    if hasattr(os, "sched_getaffinity"):
        count = min(count, len(os.sched_getaffinity(0)))
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(count, int(requested)) if requested.isdecimal() and int(requested) else count


def _is_set_per_thread(library: Any) -> bool:
    return bool(library.internal_api == "openblas" and library.threading_layer == "openmp")


def _set_threads(library: Any, count: int) -> None:
    name = None if _is_set_per_thread(library) else _SETTERS.get(library.internal_api)
    setter = _c_function(library, name) if name else None
    (setter or library.set_num_threads)(count)


_Setting = tuple[Any, int | None]  # a library, and the thread if each has its own count


def _settings() -> Iterator[_Setting]:
    """Yield the thread counts that govern this thread's calls to BLAS."""
    for library in _blas_libraries():
        yield library, threading.get_ident() if _is_set_per_thread(library) else None


class _SerialBlas(ContextDecorator):
    """Holds BLAS to one thread while any call is in the core, which does its own threading.

    Small products are held to it too, or the threads that they wake would spin beside the core's.
    Concurrent calls share a setting, so the last of its users gives it back.
    """

    def __init__(self) -> None:
        self._lowered: dict[_Setting, int] = {}  # with the count to give back
        self._forget_users()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_users)

    def _forget_users(self) -> None:
        self._lock = threading.Lock()
        self._users: Counter[_Setting] = Counter()

    def __enter__(self) -> None:
        with self._lock:
            for library, thread in _settings():
                if (count := library.get_num_threads()) not in (None, 1):
                    self._lowered.setdefault((library, thread), count)
                    _set_threads(library, 1)
            self._users += Counter(_settings())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= Counter(_settings())
            for library, thread in _settings():
                if (library, thread) in self._lowered.keys() - self._users.keys():
                    _set_threads(library, self._lowered.pop((library, thread)))


serial_blas = _SerialBlas()


def is_tiny(n_rows: int, n_columns: int) -> bool:
    """Return whether a matrix is too small to be worth any threads.

    BLAS starts no threads for such a matrix, and arranging threads costs more than the work.
    """
    return n_columns <= 32 and n_rows * n_columns <= 8192


def serial_blas_for(n_rows: int, n_columns: int) -> AbstractContextManager[None]:
    return nullcontext() if is_tiny(n_rows, n_columns) else serial_blas
