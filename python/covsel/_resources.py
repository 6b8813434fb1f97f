"""What the machine allows: cores, BLAS threads and memory."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import ThreadpoolController

SMALL_BYTES = 64 << 20  # below this, asking how much memory is free costs more than it protects
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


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


def _cgroup_headroom() -> Iterator[int]:
    """The room under each memory limit of this process's control groups, version 1 or 2."""
    for line in _CGROUP_MEMBERSHIP.read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            root, limit, usage = _CGROUP_ROOT, "memory.max", "memory.current"
        elif "memory" in controllers.split(","):
            root, limit, usage = (
                _CGROUP_ROOT / "memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
            )
        else:
            continue
        relative = Path(group.lstrip("/"))
        for folder in (root / part for part in (relative, *relative.parents)):
            with suppress(OSError, ValueError):  # no such file, or "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                yield room + _reclaimable(folder)


def _reclaimable(folder: Path) -> int:
    """Cached file pages, which count as used but give way to new allocations."""
    with suppress(OSError):
        stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(stats.get("total_inactive_file", stats.get("inactive_file", 0)))
    return 0


def available_memory() -> int:
    """Bytes that can still be allocated, within container and address-space limits."""
    rooms = [psutil.virtual_memory().available]
    with suppress(OSError):
        rooms.extend(_cgroup_headroom())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            rooms.append(limit - process.memory_info().vms)
    return max(int(min(rooms)), 0)


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    """Refuse, before allocating, work that cannot fit."""
    if needed > SMALL_BYTES and needed > (available := available_memory()):
        raise MemoryError(
            f"{purpose} needs {needed / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is "
            f"available. {remedy}"
        )
