"""Markdown tables on stdout, a row at a time."""

import os
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
        processor = next(x for x in lines if x.startswith("model name")).partition(":")[2].strip()
    packages = ", ".join(f"{name} {version(name)}" for name in ("covsel", "scipy", "scikit-learn"))
    return f"{processor}, {os.cpu_count()} cores; {packages}"


def start_table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(_format, cells)) + " |", flush=True)


def _format(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)
