"""Tables 2 and 3 and Figure 1 of Oh et al. (2014): iterations to a subgradient of 1e-5."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

import covsel
from benchmarks.report import row, start_table
from benchmarks.reproduction import Run, run_tables
from problems.optimality import sample_covariance
from problems.real_tables import Unavailable, gse3143, nki

TITLE = "Oh et al., Table {}, with the paper's in brackets"
METHODS = {
    "concord": {"solver": "coordinate"},
    "ccista_0": {"solver": "ista", "step": "constant"},
    "ccista_1": {"solver": "ista", "step": "bb"},
    "ccfista_0": {"solver": "fista", "step": "constant"},
    "ccfista_1": {"solver": "fista", "step": "previous"},
}
# (p, n): {alpha: the paper's percentage of nonzeros and its iterations}
TABLE_2 = {
    (1000, 250): {0.15: (1.52, 9, 13, 20), 0.163: (0.99, 9, 18, 26), 0.3: (0.05, 9, 15, 23)},
    (1000, 750): {0.09: (1.5, 9, 11, 17), 0.103: (0.76, 9, 15, 24), 0.163: (0.23, 9, 15, 24)},
    (1000, 1250): {0.071: (1.41, 9, 10, 17), 0.077: (0.97, 9, 15, 24), 0.163: (0.23, 9, 13, 23)},
    (3000, 750): {0.09: (1.1, 17, 20, 25), 0.103: (0.47, 17, 28, 35), 0.163: (0.08, 16, 28, 26)},
    (3000, 2250): {0.053: (1.07, 16, 17, 17), 0.059: (0.56, 16, 28, 26), 0.09: (0.16, 16, 16, 15)},
    (3000, 3750): {0.04: (1.28, 16, 17, 17), 0.053: (0.28, 16, 15, 16), 0.163: (0.07, 15, 25, 32)},
    (5000, 1250): {0.077: (0.53, 17, 30, 35)},
}
TABLE_3 = {
    0.45: (0.11, 80, 132, 123, 250, 201),
    0.451: (0.109, 80, 129, 112, 216, 199),
    0.454: (0.106, 80, 130, 81, 213, 198),
    0.462: (0.101, 79, 125, 109, 214, 196),
    0.478: (0.088, 77, 117, 87, 202, 197),
    0.515: (0.063, 63, 104, 75, 276, 184),
    0.602: (0.027, 46, 80, 66, 172, 152),
    0.8: (0.002, 24, 45, 32, 74, 70),
}


def compare(
    problem: dict, alpha: float, names: list[str], paper: tuple, limit: float
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """One table row's cells, and each method's history."""
    cells, histories = [], {}
    for name, published in zip(names, paper[1:], strict=True):
        tol = 1e-5 if name == "concord" else 2e-6
        limits = {"tol": tol, "max_time": limit, "max_iter": 10**6}
        fit = covsel.concord(**problem, alpha=alpha, **limits, **METHODS[name])
        history = histories[name] = fit.history
        if history.empty:
            cells.append(f"0 ({published})")
            continue
        measure = history.get("relative_subgradient", history["residual"])
        cells.append(f"{Run.until(history, measure <= 1e-5)} ({published})")
    p = len(fit.names)
    return [f"{200 * fit.n_edges / (p * (p - 1)):.3f} ({paper[0]})", *cells], histories


def draw_convergence(histories: dict[tuple, dict[str, pd.DataFrame]], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.4 * len(histories), 3), layout="constrained")
    panels = figure.subplots(1, len(histories), sharey=True, squeeze=False)[0]
    for ax, ((p, n, alpha), methods) in zip(panels, histories.items(), strict=True):
        for name in ("ccista_0", "ccfista_1"):
            ax.semilogy(
                *methods[name][["iteration", "relative_subgradient"]].T.to_numpy(), label=name
            )
        ax.axhline(1e-5, color="grey", linestyle=":")
        ax.set(title=f"p = {p}, n = {n}, alpha = {alpha}", xlabel="iteration")
    panels[0].set_ylabel("relative subgradient")
    panels[0].legend()
    figure.savefig(file, dpi=100)


def table_2(arguments: Namespace) -> None:
    names, curves = ["concord", "ccista_0", "ccfista_1"], {}
    start_table(TITLE.format(2), "p", "n", "alpha", "nonzeros, %", *names)
    table = {(200, 250): {0.15: ("-",) * 4}} if arguments.quick else TABLE_2
    for (p, n), rows in table.items():
        S = sample_covariance(covsel.datasets.make_oh2014(p, n, random_state=0).data, True)
        for alpha, paper in rows.items():
            cells, histories = compare({"cov": S}, alpha, names, paper, arguments.limit)
            row(p, n, alpha, *cells)
            if p not in [key[0] for key in curves]:
                curves[p, n, alpha] = histories
    if arguments.figures:
        draw_convergence(curves, arguments.figures / "oh-figure-1.png")


def table_3(arguments: Namespace) -> None:
    start_table(TITLE.format(3), "alpha", "nonzeros, %", *METHODS)
    try:
        X = gse3143(screened=True)[:, :200] if arguments.quick else nki(screened=True)
    except Unavailable as reason:
        return row(f"skipped: {reason}")
    for alpha, paper in list(TABLE_3.items())[: 1 if arguments.quick else None]:
        problem = {"X": np.asarray(X), "standardize": True}
        row(alpha, *compare(problem, alpha, list(METHODS), paper, arguments.limit)[0])


def main() -> None:
    run_tables(__doc__, {2: table_2, 3: table_3})


if __name__ == "__main__":
    main()
