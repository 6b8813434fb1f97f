"""Each fit against its floor, where the rest of its time goes, and what a second thread gains."""

import statistics
import time
from functools import partial

import numpy as np
from scipy.linalg.blas import dsyrk

import covsel
from benchmarks.harness import median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import available
from benchmarks.workloads import WORKLOADS
from covsel._model.settings import Settings
from covsel._solve.covariance import covariance_of
from covsel._solve.problem import Problem


def _phases(model: str, X: np.ndarray, alpha: float) -> tuple[float, float, float]:
    """Seconds to form the covariance, to iterate, and from the last iteration to the result."""
    settings, start = Settings.from_options(model, {}), time.perf_counter()
    problem = Problem(covariance_of(X, None, None, settings), settings)
    posed = time.perf_counter()
    fit = problem.solve(alpha, None)
    solving = time.perf_counter() - posed
    history = fit.history
    iterating = history[history.get("component", 0 * history["seconds"]) == 0]["seconds"].max()
    return posed - start, iterating, solving - iterating


def run(limit: float, only: list[str]) -> None:
    columns = (
        "floor, s",
        "fit / floor",
        "covariance",
        "iterations",
        "certificate",
        "2 threads / 1",
    )
    start_table("Where the time goes", "model", "workload", *columns)
    for model, workloads in WORKLOADS.items():
        for workload, X in available(workloads, only):
            floor = median_seconds(partial(dsyrk, 1.0, X.T))
            time.sleep(0.3)  # BLAS's own threads spin for a while after that
            fit = partial(getattr(covsel, model), X, workload.alpha)
            one, two = (median_seconds(partial(fit, n_threads=count)) for count in (1, 2))
            phases = [
                statistics.median(times)
                for times in zip(
                    *(_phases(model, X, workload.alpha) for _ in range(3)), strict=True
                )
            ]
            shares = [f"{phase / sum(phases):.0%}" for phase in phases]
            row(model, workload.name, floor, f"{two / floor:.1f}x", *shares, f"{one / two:.2f}x")
