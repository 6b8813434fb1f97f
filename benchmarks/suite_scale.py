"""CONCORD from the data in tiles, against one tiled single-precision product of X'X's size."""

from functools import partial

import numpy as np

from benchmarks.harness import measure, median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import available, ours
from problems.real_tables import gse3143
from problems.tables import Workload, modules

LARGE = [
    Workload("gse3143-all", 0.5, partial(gse3143, screened=False)),
    *(Workload(f"modules-{p}", 0.35, partial(modules, p)) for p in (10_000, 30_000, 100_000)),
]


def tiled_product(X: np.ndarray, size: int = 2048) -> None:
    rows, tile = np.ascontiguousarray(X.T, dtype=np.float32), np.empty((size, size), np.float32)
    strips = [rows[first : first + size] for first in range(0, len(rows), size)]
    for left in strips:
        for right in strips:
            np.matmul(left, right.T, out=tile[: len(left), : len(right)])


def run(limit: float, only: list[str]) -> None:
    columns = ("n x p", "alpha", "edges", "fit, s", "memory, MB", "product, s", "ratio")
    start_table("CONCORD with no p x p matrix", "workload", *columns)
    for workload, X in available(LARGE, only):
        fit = measure(ours("concord"), X, workload.alpha, limit)
        if fit.estimate is None:
            row(workload.name, fit)
            continue
        product, (n, p) = median_seconds(partial(tiled_product, X)), X.shape
        n_edges, ratio = (fit.estimate.nnz - p) // 2, f"{fit.seconds / product:.1f}x"
        row(
            workload.name,
            f"{n} x {p:,}",
            workload.alpha,
            n_edges,
            fit.seconds,
            fit.megabytes,
            product,
            ratio,
        )
