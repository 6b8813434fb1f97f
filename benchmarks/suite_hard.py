"""Singular problems at a small alpha, by both default solvers."""

from functools import partial

import covsel
from benchmarks.harness import median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import available
from problems.optimality import residual, sample_covariance
from problems.tables import COLLINEAR, HARD, MORE_HARD


def run(limit: float, only: list[str]) -> None:
    start_table("Hard problems: time and residual", "case", "n x p", "alpha", "concord", "glasso")
    for workload, X in available(HARD + MORE_HARD + COLLINEAR, only):
        cells = []
        for model in ("concord", "glasso"):
            fit = partial(getattr(covsel, model), X, workload.alpha, max_time=limit)
            reached = residual(model, sample_covariance(X), fit().precision, workload.alpha)
            cells.append(f"{median_seconds(fit):.2g} s, {reached:.0e}")
        row(workload.name, "{} x {}".format(*X.shape), workload.alpha, *cells)
