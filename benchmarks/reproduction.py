"""What the scripts that reproduce the papers share."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import covsel
from benchmarks.report import describe_machine
from covsel import _core
from covsel._support.sparse import compressed, frozen_matrix
from covsel._support.threads import allowed_threads, serial_blas


def parse_arguments(description: str | None, tables: Sequence[int] = ()) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, for a few seconds")
    parser.add_argument("--limit", type=float, default=1800, help="seconds allowed to each run")
    if tables:
        parser.add_argument("--table", type=int, choices=tables, help="only this table")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="where to draw the figures")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", covsel.ConvergenceWarning)  # the tables show it
    print(describe_machine())
    return arguments


def run_tables(
    description: str | None, tables: dict[int, Callable[[argparse.Namespace], None]]
) -> None:
    arguments = parse_arguments(description, list(tables))
    for number, table in tables.items():
        if arguments.table in (None, number):
            table(arguments)


@dataclass(frozen=True)
class Run:
    """Where a method first met a paper's stopping criterion."""

    iterations: int
    seconds: float
    finished: bool = True

    @classmethod
    def until(cls, history: pd.DataFrame, met: pd.Series, count: str = "iteration") -> "Run":
        last = history[met].iloc[0] if met.any() else history.iloc[-1]
        return cls(int(last[count]), last["seconds"], bool(met.any()))

    def __str__(self) -> str:
        return f"{'' if self.finished else 'over '}{self.iterations:,} in {self.seconds:.3g} s"


def smooth_method(
    solver: str,
    S: np.ndarray,
    weights: np.ndarray | float,
    gap: float,
    limit: float,
    bounds: tuple[float, float] = (0, np.inf),
    init: sparse.csr_array | None = None,
) -> tuple[Run, sparse.csr_array]:
    """SMACS or VSMACS as Lu runs them: on the whole matrix, until their own gap is small.

    The public functions always screen, and stop on the certificate, so this calls the core.
    """
    if np.ndim(weights):
        penalty = _core.Penalty(np.asfortranarray(weights))
    else:
        penalty = _core.Penalty(weights, np.full(len(S), weights), None)
    with serial_blas:
        result = _core.glasso(
            solver,
            _core.Covariance(np.asfortranarray(S), True),
            penalty,
            None if init is None else compressed(init),
            _core.Options(1e-14, 10**7, np.inf),
            _core.Execution(allowed_threads(), limit),
            *bounds,
            screen=False,
            stop_at_own_gap=gap,
        )
    history = pd.DataFrame(result.history)
    return Run.until(history, history["gap"] <= gap), frozen_matrix(result.precision)
