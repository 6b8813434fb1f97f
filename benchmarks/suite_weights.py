"""Whether the weights, intervals and probabilities hold, on real tables and on known networks."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.datasets import load_breast_cancer

import covsel
from benchmarks.harness import Contender, measure
from benchmarks.held_out import judge_weights, split
from benchmarks.report import row, start_table
from benchmarks.suite_recovery import built, cell
from problems.judging import judge
from problems.real_tables import Unavailable, bayesian_network, spi
from problems.truths import HARDER, NETWORKS, Truth, drawn, partial_correlations, shaped

Method = Callable[[np.ndarray], pd.DataFrame | None]

_SEEDS, _WIDE = range(3), 1500
_MEASURES = ("edges", "false", "recall", "slope", "error", "cover")
_PEERS = [Contender("qgraph", "qgraph", in_r=True), Contender("BDgraph", "BDgraph", in_r=True)]
_PUBLISHED = [("ecoli70", 100), ("ecoli70", 1000), ("magic-niab", 1000), ("magic-irri", 1000)]
_PUBLISHED += [("arth150", 200)]


def _normal_scores(X: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(
        stats.zscore(stats.norm.ppf(stats.rankdata(X, axis=0) / (len(X) + 1)))
    )


def _by_peer(peer: Contender, limit: float, X: np.ndarray) -> pd.DataFrame | None:
    if (estimate := measure(peer, _normal_scores(X), 0, limit, repeats=1).estimate) is None:
        return None
    upper = sparse.triu(estimate, 1)
    return pd.DataFrame(
        {"source": upper.row, "target": upper.col, "partial_correlation": upper.data}
    )


def _peers(limit: float) -> dict[str, Method]:
    return {peer.label: partial(_by_peer, peer, limit) for peer in _PEERS}


def _n_seeds(method: str) -> int:
    return 1 if method == "BDgraph" else len(_SEEDS)  # it takes minutes


def _among_noise(X: np.ndarray) -> pd.DataFrame:
    noise = np.random.default_rng(0).standard_normal((len(X), _WIDE - X.shape[1]))
    edges = covsel.network(np.hstack([X, noise]), factors=0).edges()
    return edges[edges["target"] < X.shape[1]]


def _held_out(limit: float) -> None:
    """The other samples' partial correlations have the factors in them, so those stay in."""
    methods: dict[str, Method] = {
        "network": lambda X: covsel.network(X, factors=0).edges(),
        f"network, among {_WIDE:,} variables": _among_noise,
        "edge_tests": partial(covsel.edge_tests, factors=0),
    }
    table = spi()
    start_table("spi, judged by its other samples", "samples", "method", *_MEASURES)
    for n in (150, 600):
        parts = [split(table, n, seed) for seed in _SEEDS]
        for name, method in (methods | _peers(limit)).items():
            found = ((method(X), answer) for X, answer in parts[: _n_seeds(name)])
            scores = [
                judge_weights(x, answer, len(table) - n) for x, answer in found if x is not None
            ]
            row(n, name, *pd.DataFrame(scores, columns=_MEASURES).mean().round(2).fillna(""))


def _published(limit: float) -> None:
    start_table("Published networks", "case", "network", *(peer.label for peer in _PEERS))
    for name, n in _PUBLISHED:
        truths = [drawn(bayesian_network(name), n, seed) for seed in _SEEDS]
        cells = []
        for label, method in ({"network": covsel.network} | _peers(limit)).items():
            found = ((method(truth.data), truth) for truth in truths[: _n_seeds(label)])
            scores = [np.full(3, np.nan) if x is None else judge(x, truth) for x, truth in found]
            cells.append(cell(np.mean(scores, axis=0)))
        row(f"{name}, {len(truths[0].precision)} x {n:,}", *cells)


def _with_truth(truth: Truth) -> pd.DataFrame:
    edges = covsel.network(truth.data, **truth.keywords).edges()
    return edges.assign(
        true=partial_correlations(truth.precision)[edges["source"], edges["target"]]
    )


def _calibration(limit: float) -> None:
    narrow = {
        f"{graph}-{p}x{n}": partial(shaped, graph, p, n)
        for graph, p, n in [("hub", 240, 150), ("scale_free", 200, 300), ("chain", 100, 100)]
    }
    cases = built(NETWORKS | HARDER | narrow, [])
    edges = pd.concat([_with_truth(x).assign(case=name) for name, xs in cases for x in xs])
    edges["covers"] = edges["true"].between(edges["ci_low"], edges["ci_high"])
    start_table("Simulations", "tables", "edges", "slope", "cover", "worst case's cover")
    for is_wide, own in edges.groupby(edges["probability"].isna()):
        weights, by_case = own["partial_correlation"], own.groupby("case")["covers"].mean()
        slope, worst = weights @ own["true"] / (weights @ weights), by_case.idxmin()
        cover = f"{own['covers'].mean():.1%}", f"{by_case[worst]:.1%}, {worst}"
        row("wide" if is_wide else "narrow", len(own), float(slope), *cover)
    start_table("Probabilities", "probability", "edges", "its mean", "true")
    bands = pd.cut(edges["probability"], [0.5, 0.7, 0.9, 0.99, 1])
    for band, own in edges.groupby(bands, observed=True):
        is_true = own["true"] * own["partial_correlation"] > 0
        row(band, len(own), float(own["probability"].mean()), f"{is_true.mean():.1%}")


def _boundary(limit: float) -> None:
    """One more variable, which is pure noise, takes a table from one method to the other."""
    start_table("The boundary", "case", "250 variables", "251", "edges in both", "weights' ratio")
    cases = {x: partial(shaped, x, 250, 300) for x in ("chain", "random", "scale_free", "hub")}
    for name, truths in built(cases, []):
        scores, shared, ratios = [], [], []
        for truth in truths:
            wider = np.column_stack([truth.data, np.random.default_rng(0).normal(size=300)])
            both = [covsel.network(X).edges().query("target < 250") for X in (truth.data, wider)]
            common = pd.merge(*both, on=["source", "target"]).filter(like="partial").abs().sum()
            scores.append([judge(edges, truth) for edges in both])
            shared.append(len(pd.merge(*both, on=["source", "target"])) / len(both[1]))
            ratios.append(common.iloc[1] / common.iloc[0])
        row(name, *map(cell, np.mean(scores, axis=0)), f"{np.mean(shared):.0%}", np.mean(ratios))


def _seeds(limit: float) -> None:
    start_table("Two seeds", "table", "edges", "shared", "at worst, of five pairs of seeds")
    tables = {"Wisconsin": load_breast_cancer().data, "spi, 150": spi()[:150]}
    for name, X in (tables | {"spi, 600": spi()[:600]}).items():
        found = [covsel.network(X, random_state=seed).edges() for seed in range(10)]
        shares = [
            2 * len(a.merge(b, on=["source", "target"])) / (len(a) + len(b))
            for a, b in zip(found[::2], found[1::2], strict=True)
        ]
        row(name, len(found[0]), f"{np.mean(shares):.0%}", f"{min(shares):.0%}")


def _time(limit: float) -> None:
    X = split(spi(), 600, 0)[0]
    start_table("600 samples of spi", "method", "time", "ratio")
    one, two = (Contender("", "covsel_network", options={"n_threads": k}) for k in (1, None))
    outcomes = {"network, one thread": measure(one, X, 0, limit)}
    outcomes["network"] = measure(two, X, 0, limit)
    outcomes |= {x.label: measure(x, _normal_scores(X), 0, limit, repeats=1) for x in _PEERS}
    for name, outcome in outcomes.items():
        row(name, outcome, outcome.seconds / outcomes["network, one thread"].seconds)


STEPS = {
    "held-out": _held_out,
    "published": _published,
    "calibration": _calibration,
    "boundary": _boundary,
    "seeds": _seeds,
    "time": _time,
}


def run(limit: float, only: list[str]) -> None:
    for name, step in STEPS.items():
        try:
            if not only or name in only:
                step(limit)
        except Unavailable as reason:
            print(f"\n{name} skipped: {reason}")
