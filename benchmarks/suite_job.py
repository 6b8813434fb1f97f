"""The whole job, from a file of TCGA's size to a network. Each step is a ratio to a yardstick."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg.blas import ssyrk

import covsel
from benchmarks.harness import Contender, against_earlier, measure, median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import ours
from benchmarks.suite_scale import tiled_product
from problems.real_tables import Unavailable, ecoli, gse3143, nki
from problems.tables import modules

_NETWORK = Contender("network", "covsel_network")
_COMPARE, _PERMUTATIONS = Contender("compare_groups", "covsel_compare"), 499


def _compare(work: str, seconds: float, yardstick: str, against: float, note: str = "") -> None:
    row(work, seconds, yardstick, against, f"{seconds / against:.2f}x", note)


def _reading(limit: float) -> None:
    X = modules(20_000, 1000)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "expression.tsv")
        table = pd.DataFrame(X.T).add_prefix("sample").add_prefix("gene", axis=0)
        table.to_csv(file, sep="\t", float_format="%.4f", index_label="gene")
        own, theirs = (
            measure(Contender(name, name, options={"file": str(file)}), np.eye(1), 0, limit)
            for name in ("read_table", "read_csv")
        )
    memory = f"{own.megabytes:,.0f} MB, {own.megabytes * 1e6 / X.nbytes:.1f}x the array"
    _compare(
        "read_table, 20,000 x 1,000 of TSV", own.seconds, "pandas.read_csv", theirs.seconds, memory
    )


def _floor(X: np.ndarray) -> float:
    """One single-precision syrk; or, where that would not fit, half of a product in tiles."""
    if X.shape[1] > 20_000:
        return median_seconds(partial(tiled_product, X)) / 2
    return median_seconds(partial(ssyrk, 1.0, np.asfortranarray(X, np.float32), trans=1))


def _network(name: str, build: Callable[[], object], limit: float) -> None:
    X = np.ascontiguousarray(build(), dtype=float)
    own, shape = measure(_NETWORK, X, 0, limit), "{:,} x {:,}".format(*X.shape)
    floor, earlier = _floor(X), against_earlier(_NETWORK, own, X, 0, limit)
    note = f"{own.megabytes:,.0f} MB{earlier}"
    _compare(f"network, {name}, {shape}", own.seconds, "one float32 syrk", floor, note)


def _comparison(name: str, build: Callable[[], object], p: int, limit: float) -> None:
    """Between the two halves of a table, on its most variable genes."""
    table = np.asarray(build())
    X = np.hstack(np.split(table[:, np.argsort(-table.var(axis=0))[:p]], 2))
    own = measure(_COMPARE, X, _PERMUTATIONS, limit)
    note = f"{own.megabytes:,.0f} MB{against_earlier(_COMPARE, own, X, _PERMUTATIONS, limit)}"
    row(f"compare_groups, {name}, 2 x {len(X)} x {p:,}", own.seconds, "", "", "", note)


def _path(limit: float) -> None:
    X, grid = modules(20_000), np.geomspace(0.8, 0.35, 30)
    path, cold = (measure(ours("concord", standardize=True), X, a, limit) for a in (grid, grid[-1]))
    earlier = against_earlier(ours("concord", standardize=True), path, X, grid, limit)
    note = f"{path.megabytes:,.0f} MB{earlier}"
    _compare("30 alphas, 300 x 20,000", path.seconds, "its slowest cold fit", cold.seconds, note)


def _criterion(limit: float) -> None:
    select = partial(covsel.select, nki(screened=False)[:78], "glasso", standardize=True)
    chosen, seconds = select(), median_seconds(select)
    grid = chosen.path.alphas[0] * (chosen.path.alphas[1] / chosen.path.alphas[0]) ** np.arange(30)
    results: list[covsel.Selection] = []
    whole = median_seconds(lambda: results.append(select(alphas=grid)))
    verdict = "the same" if np.isclose(results[0].alpha, chosen.alpha) else "ANOTHER"
    note = f"{len(chosen.path)} of 30 alphas; {verdict} choice"
    _compare("glasso by EBIC, 78 x 4,919", seconds, "the whole grid", whole, note)


def _ranks(limit: float) -> None:
    X = gse3143(screened=False)[:, :1500]
    noise = np.random.default_rng(0).standard_normal((1500, 1500))
    unit = median_seconds(partial(np.linalg.eigh, noise + noise.T))
    for kind in ("spearman", "kendall"):
        seconds = median_seconds(partial(covsel.concord, X, 0.5, correlation=kind))
        _compare(f"a {kind.title()} fit, 158 x 1,500", seconds, "one eigendecomposition", unit)


STEPS = {
    "reading": _reading,
    "ecoli": partial(_network, "E. coli", lambda: ecoli()[0]),
    "tumours": partial(_network, "tumours", partial(gse3143, screened=False)),
    "network-20000": partial(_network, "simulated", partial(modules, 20_000, 1000)),
    "network-100000": partial(_network, "simulated", partial(modules, 100_000)),
    "compare-500": partial(_comparison, "E. coli", lambda: ecoli()[0], 500),
    "compare-5000": partial(_comparison, "tumours", partial(gse3143, screened=False), 5000),
    "path": _path,
    "criterion": _criterion,
    "ranks": _ranks,
}


def run(limit: float, only: list[str]) -> None:
    start_table("The whole job", "work", "seconds", "against", "seconds", "ratio", "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # an empty graph, a repaired matrix
        warnings.simplefilter("error", covsel.ConvergenceWarning)
        for name, step in STEPS.items():
            try:
                if not only or name in only:
                    step(limit)
            except Unavailable as reason:
                row(name, f"skipped: {reason}")
