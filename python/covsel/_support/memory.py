"""How much memory the machine allows."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import psutil

SMALL_BYTES = 64 << 20  # below this, asking how much memory is free costs more than it protects
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def _cgroup_headroom() -> Iterator[int]:
    """Yield the room under each memory limit of this process's control groups, version 1 or 2."""
    for line in _CGROUP_MEMBERSHIP.read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            # Above memory.high a process is not killed, but it is slowed almost to a halt.
            root, limits, usage = _CGROUP_ROOT, ["memory.max", "memory.high"], "memory.current"
        elif "memory" in controllers.split(","):
            root = _CGROUP_ROOT / "memory"
            limits, usage = ["memory.limit_in_bytes"], "memory.usage_in_bytes"
        else:
            continue
        relative = Path(group.lstrip("/"))
        for part, limit in product((relative, *relative.parents), limits):
            folder = root / part
            with suppress(OSError, ValueError):  # no such file, or "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                yield room + _reclaimable(folder)


def _reclaimable(folder: Path) -> int:
    """Return the bytes of clean cached file pages, which count as used but give way when needed.

    Shared memory is not among them: the kernel keeps it on the lists of anonymous pages.
    """
    try:
        stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    except OSError:
        return 0

    def total(*names: str) -> int:  # in version 1, only total_NAME includes the groups below
        return sum(int(stats.get(f"total_{name}", stats.get(name, 0))) for name in names)

    unwritten = total("file_dirty", "file_writeback") + total("dirty", "writeback")  # 2, then 1
    return max(total("active_file", "inactive_file") - unwritten, 0)


def available_memory() -> int:
    """Return the bytes that can still be allocated, within container and address-space limits."""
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
