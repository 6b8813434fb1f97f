"""Runs one contender on one problem in a process of its own, with a time limit.

A worker loads its data and prints "ready". For each "run" that it then reads, it runs once and
prints "seconds" and the time taken. On any other line it writes its estimate's rows, columns and
values to a file, and prints "saved".
"""

import json
import os
import select
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import sparse

_HERE = Path(__file__).parent
_REPEATS, _REPEAT_BUDGET = 5, 6.0  # a median of five, or of as many as fit in this many seconds


@dataclass(frozen=True)
class Contender:
    label: str
    function: str  # in worker.R if `in_r`, and in worker.py if not
    in_r: bool = False
    options: dict[str, object] = field(default_factory=dict)  # R takes one, `tol`
    python: str = sys.executable


@dataclass(frozen=True)
class Outcome:
    status: str  # "ok", "not installed", "over the limit" or "error"
    seconds: float = np.nan
    megabytes: float = np.nan  # the rise in peak resident memory
    estimate: sparse.csr_array | None = None

    def __str__(self) -> str:
        if self.status == "over the limit":
            return f"over {self.seconds:.3g} s"
        return f"{self.seconds:.3g} s" if self.status == "ok" else self.status


def median_seconds(work: Callable[[], object]) -> float:
    """Time our own code in this process, by the same rule as a contender."""
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _REPEAT_BUDGET:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure(
    contender: Contender, X: np.ndarray, alphas: object, limit: float, repeats: int = _REPEATS
) -> Outcome:
    """Time from the data to the estimate. With several alphas, the estimate is the last one's."""
    if contender.in_r and not shutil.which("Rscript"):
        return Outcome("not installed")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        X.tofile(folder / "data")
        np.atleast_1d(np.asarray(alphas, dtype=float)).tofile(folder / "alphas")
        if contender.in_r:
            command = ["Rscript", _HERE / "worker.R", str(contender.options.get("tol", "NA"))]
        else:
            command = [contender.python, _HERE / "worker.py", json.dumps(contender.options)]
        command += [contender.function, folder, str(len(X))]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, bufsize=0, **pipes) as worker:
            try:
                return _drive(worker, folder, X.shape[1], limit, repeats)
            except TimeoutError:
                return Outcome("over the limit", limit)
            except EOFError:
                return Outcome("error")
            finally:
                worker.kill()


def against_earlier(
    contender: Contender, own: Outcome, X: np.ndarray, alphas: object, limit: float
) -> str:
    """A remark, if COVSEL_EARLIER_PYTHON names the interpreter of another covsel."""
    if (python := os.environ.get("COVSEL_EARLIER_PYTHON")) is None:
        return ""
    other = measure(replace(contender, python=python), X, alphas, limit)
    return f"; earlier {other} and {other.megabytes:,.0f} MB, {other.seconds / own.seconds:.1f}x"


def _drive(worker: subprocess.Popen, folder: Path, p: int, limit: float, repeats: int) -> Outcome:
    if _await(worker, ("ready", "absent"), 300)[0] == "absent":
        return Outcome("not installed")
    with suppress(OSError):
        Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # restart the peak from here
    baseline, times, peak = _megabytes(worker.pid, "VmRSS"), [], np.nan
    while len(times) < repeats and sum(times) < _REPEAT_BUDGET:
        worker.stdin.write(b"run\n")
        times.append(float(_await(worker, ("seconds",), limit)[1]))
        if len(times) == 1:
            peak = _megabytes(worker.pid, "VmHWM")
    worker.stdin.write(b"save\n")
    _await(worker, ("saved",), 300)
    rows, columns, values = np.fromfile(folder / "estimate").reshape(3, -1)
    estimate = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=(p, p))
    return Outcome("ok", statistics.median(times), peak - baseline, (estimate + estimate.T) / 2)


def _await(worker: subprocess.Popen, keywords: tuple[str, ...], limit: float) -> list[str]:
    """The worker's next line that starts with a keyword; peers print other things too."""
    deadline = time.monotonic() + limit
    while select.select([worker.stdout], [], [], max(deadline - time.monotonic(), 0))[0]:
        if not (line := worker.stdout.readline()):
            raise EOFError
        if (words := line.decode().split()) and words[0] in keywords:
            return words
    raise TimeoutError


def _megabytes(pid: int, entry: str) -> float:
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text(encoding="utf-8").splitlines():
            if line.startswith(entry):
                return int(line.split()[1]) * 1024 / 1e6
    return np.nan
