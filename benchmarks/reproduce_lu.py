"""Tables 1 and 2 of Lu (2007): iterations to a duality gap of 0.1."""

import time
from argparse import Namespace
from collections.abc import Callable
from itertools import count

import numpy as np

import covsel
from benchmarks.report import row, start_table
from benchmarks.reproduction import Run, run_tables, smooth_method

RHO, GAP, LOW, HIGH = 0.5, 0.1, 0.1, 10.0
TABLE_1 = {  # NSA, SM, VSM
    50: (3657, 456, 19),
    100: (7629, 919, 26),
    200: (27499, 2293, 101),
    300: (54734, 3880, 160),
    450: (85948, 5937, 177),
}
LARGEST_FOR_NSA = 200  # the published counts would take it an hour at 300, and four at 450
TABLE_2 = {100: (124, 32), 200: (531, 108), 300: (1530, 145), 400: (2259, 153), 500: (3050, 153)}


def spectral(matrix: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(function(values), LOW, HIGH)) @ vectors.T


def nsa(S: np.ndarray, limit: float) -> Run:
    """Nesterov's smoothing of the primal, with -log det as the prox-function."""
    n, start = len(S), time.perf_counter()
    smoothing = GAP / n**2
    lipschitz = 1 / LOW**2 + RHO**2 / smoothing
    X, gradient_sum, dual = HIGH * np.eye(n), np.zeros((n, n)), np.zeros((n, n))
    for k in count():
        U = np.clip(RHO * X / smoothing, -1, 1)
        gradient = S + RHO * U - np.linalg.inv(X)
        gradient_sum += (k + 1) / 2 * gradient
        dual = (k * dual + 2 * U) / (k + 2)
        Y = spectral(X - gradient / lipschitz, lambda values: values)
        Z = spectral(gradient_sum, lambda values: lipschitz * HIGH**2 / np.maximum(values, 1e-9))
        X = (2 * Z + (k + 1) * Y) / (k + 3)
        if k % 20 == 0:
            gamma = np.linalg.eigvalsh(S + RHO * dual)
            best = np.clip(1 / np.maximum(gamma, 1e-9), LOW, HIGH)
            primal = np.sum(S * Y) + RHO * np.abs(Y).sum() - np.linalg.slogdet(Y)[1]
            gap, seconds = primal - np.sum(gamma * best - np.log(best)), time.perf_counter() - start
            if gap <= GAP or seconds > limit:
                break
    return Run(k + 1, seconds, gap <= GAP)


def bcd(S: np.ndarray) -> Run:
    """Our block coordinate descent, counted in columns as the paper's is."""
    for sweeps in count(1):
        start = time.perf_counter()
        fit = covsel.glasso(cov=S, alpha=RHO, penalize_diagonal=True, max_iter=sweeps)
        if fit.duality_gap <= GAP:
            break
    return Run(sweeps * len(S), time.perf_counter() - start)


def table_1(arguments: Namespace) -> None:
    limit = 0.5 if arguments.quick else arguments.limit
    start_table("Lu, Table 1", "n", "NSA", "paper", "SMACS", "paper", "VSMACS", "paper")
    for n, paper in list(TABLE_1.items())[: 1 if arguments.quick else None]:
        S = covsel.datasets.make_lu2007(n, random_state=0).cov
        baseline = nsa(S, limit) if n <= LARGEST_FOR_NSA else "not run"
        sm, vsm = (
            smooth_method(s, S, RHO, GAP, limit, (LOW, HIGH))[0] for s in ("smacs", "vsmacs")
        )
        row(n, baseline, paper[0], sm, paper[1], vsm, paper[2])


def table_2(arguments: Namespace) -> None:
    start_table("Lu, Table 2", "n", "bcd", "paper's BCD", "VSMACS", "paper")
    for n, paper in list(TABLE_2.items())[: 1 if arguments.quick else None]:
        S = covsel.datasets.make_lu2007(n, random_state=0).cov
        row(n, bcd(S), paper[0], smooth_method("vsmacs", S, RHO, GAP, arguments.limit)[0], paper[1])


def main() -> None:
    run_tables(__doc__, {1: table_1, 2: table_2})


if __name__ == "__main__":
    main()
