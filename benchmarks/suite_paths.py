"""Paths of 30 alphas, from the first edge down to each workload's own alpha."""

from functools import partial

import numpy as np

import covsel
from benchmarks.harness import Contender, measure, median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import available, ours
from benchmarks.workloads import WORKLOADS

WITH_PEERS = ("stocks", "gse3143-screened")
HUGE = Contender("huge's path", "huge", in_r=True)
ESTIMATORS = [
    Contender("our GraphicalLassoCV", "covsel_cv"),
    Contender("scikit-learn's", "scikit_learn_cv"),
]
_FOR_ESTIMATORS = 100  # variables; scikit-learn's would take hours on all


def _grid(model: str, X: np.ndarray, alpha: float) -> np.ndarray:
    return np.geomspace(getattr(covsel, f"{model}_path")(X, n_alphas=1).alphas[0], alpha, 30)


def run(limit: float, only: list[str]) -> None:
    start_table(
        "Paths of 30 alphas", "model", "workload", "path, s", "slowest cold fit, s", "ratio"
    )
    for model, workloads in WORKLOADS.items():
        for workload, X in available(workloads, only):
            grid = _grid(model, X, workload.alpha)
            path = median_seconds(partial(getattr(covsel, f"{model}_path"), X, grid))
            cold = median_seconds(partial(getattr(covsel, model), X, grid[-1]))
            row(model, workload.name, path, cold, f"{path / cold:.1f}x")

    labels = ["our path", HUGE.label, *(estimator.label for estimator in ESTIMATORS)]
    start_table("The same glasso grids beside peers", "workload", *labels)
    for workload, X in available([w for w in WORKLOADS["glasso"] if w.name in WITH_PEERS], only):
        grid, part = _grid("glasso", X, workload.alpha), X[:, :_FOR_ESTIMATORS].copy()
        paths = (measure(contender, X, grid, limit) for contender in (ours("glasso"), HUGE))
        row(workload.name, *paths, *(measure(each, part, grid, limit) for each in ESTIMATORS))
