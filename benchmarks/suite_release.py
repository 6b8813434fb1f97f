"""Against an earlier covsel, whose Python interpreter is named by COVSEL_EARLIER_PYTHON."""

import os
from dataclasses import replace

from scipy import stats

from harness import Contender, measure
from report import row, start_table
from workloads import gse3143

_REPEATS = 500  # of a small fit


def run(limit: float, only: list[str]) -> None:
    start_table("Against an earlier release", "work", "now, s", "then, s", "faster by")
    if (python := os.environ.get("COVSEL_EARLIER_PYTHON")) is None:
        row("skipped: COVSEL_EARLIER_PYTHON is not set")
        return
    genes = stats.zscore(gse3143(screened=True))
    for model in ("concord", "glasso"):
        stars = Contender(
            f"{model} by StARS on 606 genes", "covsel_stars", options={"model": model}
        )
        small = Contender(
            f"{_REPEATS} {model} fits at p = 20",
            "covsel_many_fits",
            options={"model": model, "count": _REPEATS},
        )
        for work, X in ((stars, genes), (small, genes[:, :20].copy())):
            now, then = (
                measure(c, X, 0.1, limit).seconds for c in (work, replace(work, python=python))
            )
            row(work.label, now, then, f"{then / now:.1f}x")
