"""Ten thousand small awkward problems, none of which should be slow or end uncertified."""

import time
import warnings

import pandas as pd

import covsel
from benchmarks.report import row, start_table
from problems.awkward import awkward
from problems.optimality import residual, sample_covariance

_COUNT = 10_000


def _attempt(model: str, seed: int, limit: float) -> tuple[str, float, bool]:
    """The kind, the seconds, and whether the certificate holds up outside the solver."""
    case = awkward(seed)
    alpha, start = case.alpha(model), time.perf_counter()
    fit = getattr(covsel, model)(case.data, alpha, standardize=case.standardize, max_time=limit)
    seconds, S = time.perf_counter() - start, sample_covariance(case.data, case.standardize)
    return case.kind, seconds, fit.converged and residual(model, S, fit.precision, alpha) <= 1e-6


def run(limit: float, only: list[str]) -> None:
    columns = ("fits", "uncertified", "over 1 s", "median, s", "slowest, s", "its seed and kind")
    start_table("Awkward problems", "model", *columns)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", covsel.ConvergenceWarning)  # they are counted
        warnings.filterwarnings("ignore", "X is a symmetric")  # as a 2 x 2 table may be
        for model in ("concord", "glasso"):
            attempts = (_attempt(model, seed, limit) for seed in range(_COUNT))
            fits = pd.DataFrame(attempts, columns=["kind", "seconds", "certified"])
            seconds, worst = fits["seconds"], fits["seconds"].idxmax()
            counts = (len(fits), int((~fits["certified"]).sum()), int((seconds > 1).sum()))
            row(model, *counts, seconds.median(), seconds.max(), f"{worst}, {fits['kind'][worst]}")
