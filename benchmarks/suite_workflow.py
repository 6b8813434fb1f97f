"""The steps of everyday work, on the bundled data."""

import subprocess
import sys
import tempfile
from functools import partial

import covsel
from benchmarks.harness import median_seconds
from benchmarks.report import row, start_table
from problems.real_tables import gse3143


def run(limit: float, only: list[str]) -> None:
    data, genes = covsel.datasets.load_breast_cancer(), gse3143(screened=True)
    start_table("Everyday work", "step", "seconds")
    outcome = (data.survival["time"], data.survival["event"])
    row(
        "Cox screen of 8,659 genes",
        median_seconds(partial(covsel.cox_screen, data.expression, *outcome)),
    )
    for model in ("concord", "glasso"):
        fit = partial(getattr(covsel, model), genes[:, :20].copy(), 0.1, standardize=True)
        row(
            f"one {model} fit at p = 20",
            median_seconds(lambda fit=fit: [fit() for _ in range(200)]) / 200,
        )
    for model in ("concord", "glasso"):
        for method in ("ebic", "stars"):
            choose = partial(covsel.select, genes, model, method, standardize=True, random_state=0)
            row(f"{model} by {method} on 606 genes", median_seconds(choose))
    with tempfile.TemporaryDirectory() as folder:
        demo = [sys.executable, "-m", "covsel", "demo", "--out", folder]
        row(
            "covsel demo",
            median_seconds(partial(subprocess.run, demo, check=True, capture_output=True)),
        )
