"""Whether stability, traits and the test of modules can be trusted, and their cost."""

import time
from functools import partial

import numpy as np
import pandas as pd

import covsel
from benchmarks.report import row, start_table
from problems import observation_models
from problems.confounded import under_factors
from problems.judging import resampled
from problems.real_tables import Unavailable, ecoli, gse3143
from problems.tables import modules
from problems.truths import HARDER, NETWORKS

_SEEDS, _RESAMPLES, _SHUFFLES, _SPLITS = range(3), 200, 200, 40
CASES = {
    **{name: NETWORKS[name] for name in ("chain-300x100", "hub-400x200", "random-1000x300")},
    **{name: NETWORKS[name] for name in ("random-50x2000", "genes-158")},
    **{name: HARDER[name] for name in ("clusters-200x400", "heavy-tails-300x300")},
    "genes-158+5": partial(under_factors, NETWORKS["genes-158"], 5),
    **{
        name: observation_models.KINDS[name]
        for name in ("likert-floor", "random-gaps", "repeated", "fmri")
    },
}


def _stability(only: list[str]) -> None:
    bands = ("true at stability 0.9 or more", "0.5 to 0.9", "under 0.5")
    tables = {
        name: pd.concat(resampled(build(seed), _RESAMPLES) for seed in _SEEDS)
        for name, build in CASES.items()
        if not only or name in only
    }
    if not tables:
        return
    start_table("Resamples", "case", *bands)
    for name, edges in (tables | {"all": pd.concat(tables.values())}).items():
        band = np.digitize(edges["stability"], [0.5, 0.9])
        true = (edges["is_true"][band == k] for k in (2, 1, 0))
        cells = (f"{x.mean():.1%} of {len(x):,}" if len(x) else "" for x in true)
        row(name, *cells)


def _nothing_to_find() -> None:
    data, rng = covsel.datasets.load_breast_cancer(), np.random.default_rng(0)
    net, n = covsel.network(data.expression), len(data.survival)
    sheet = data.survival.assign(
        skewed=rng.lognormal(0, 2, n), rare=np.arange(n) < 4, batch=np.arange(n) % 8
    )
    shuffled = (sheet.set_axis(rng.permutation(sheet.index)) for _ in range(_SHUFFLES))
    passing = np.mean([net.traits(own)["q_value"].min() <= 0.05 for own in shuffled])
    start_table("Nothing to find, in the bundled tumours", "test", "runs", "with a finding")
    row("traits of a shuffled sheet, at 0.05", _SHUFFLES, f"{passing:.1%}")
    splits = (rng.permutation(n) % 3 == 0 for _ in range(_SPLITS))
    results = (
        covsel.compare_groups(data.expression, x, top=500, n_permutations=99) for x in splits
    )
    passing = np.mean([result.modules()["q_value"].min() <= 0.1 for result in results])
    row("modules of a random third and the rest, at 0.1", _SPLITS, f"{passing:.1%}")


def _seconds(work: partial) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _cost() -> None:
    columns = ("one call, s", f"with {_RESAMPLES} resamples", "share of so many calls")
    start_table("The cost", "table", *columns, "centralities, s")
    tables = {
        "chain, 100 x 50": lambda: NETWORKS["chain-300x100"](0).data[:, :50],
        "tumours, 158 x 1,000": lambda: gse3143(screened=False)[:, :1000],
        "E. coli, 278 x 3,923": lambda: ecoli()[0],
        "simulated, 300 x 10,000": partial(modules, 10_000),
    }
    for name, build in tables.items():
        try:
            X = build()
        except Unavailable as reason:
            row(name, f"skipped: {reason}")
            continue
        central = _seconds(partial(covsel.network(X).centralities))
        one, all_of_them = (
            _seconds(partial(covsel.network, X, resamples=k)) for k in (0, _RESAMPLES)
        )
        row(name, one, all_of_them, f"{all_of_them / one / _RESAMPLES:.2f}", central)


def run(limit: float, only: list[str]) -> None:
    _stability(only)
    for name, step in (("nothing", _nothing_to_find), ("cost", _cost)):
        if not only or name in only:
            step()
