"""Whether the aim holds for counts, items, gaps, series and repeats, and what those cost."""

from dataclasses import replace
from functools import partial

import numpy as np

import covsel
from benchmarks.harness import Contender, against_earlier, measure, median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_inference import tested
from benchmarks.suite_recovery import (
    PEERS,
    SEEDS,
    built,
    cell,
    mean_over,
    peer_scores,
    require_certificates,
)
from problems import observation_models
from problems.judging import coverage, found_and_false, judge
from problems.tables import modules
from problems.truths import Builder, Truth, shaped, two_groups

_HUGE, _QGRAPH = PEERS[0], Contender("qgraph", "qgraph", in_r=True)
_WITH_ITEMS = ("binary", "likert-floor", "total-score", "clinical")
_ALIKE_SEEDS, _PERMUTATIONS = 40, 99


def found(truth: Truth) -> np.ndarray:
    return judge(covsel.network(truth.data, **truth.keywords), truth)


def _peer(name: str, truths: list[Truth], limit: float) -> str:
    """What the field uses: qgraph on polychoric correlations, or huge on log-ratios."""
    if name in _WITH_ITEMS:
        peer = _QGRAPH
    elif name in ("microbiome", "single-cell"):
        logs = [np.log1p(truth.data) for truth in truths]
        ratios = (x - x.mean(axis=1, keepdims=True) for x in logs)
        peer, truths = _HUGE, [replace(t, data=x) for t, x in zip(truths, ratios, strict=True)]
    else:
        return ""
    return f"{peer.label}: {cell(mean_over(partial(peer_scores, peer, limit=limit), truths))}"


def _accuracy(title: str, cases: dict[str, Builder], limit: float, only: list[str]) -> None:
    columns = ("network", "edges in noise", "edge_tests", "coverage of edges", "of random pairs")
    start_table(title, "case", *columns, "peer")
    table = []
    for name, truths in built(cases, only):
        noise = mean_over(found, [cases[name](seed, empty=True) for seed in SEEDS])
        table.append([mean_over(found, truths), noise, mean_over(tested, truths)])
        shares = (f"{share:.0%}" for share in mean_over(coverage, truths))
        own, _, tests = map(cell, table[-1])
        row(name, own, float(noise[2]), tests, *shares, _peer(name, truths, limit))
    if table:
        own, noise, tests = np.mean(table, axis=0)
        row("mean", cell(own), float(noise[2]), cell(tests), "", "", "")


def _with_gaps(seed: int) -> list[Truth]:
    rng, groups = np.random.default_rng([seed, 2]), two_groups(seed)
    with_missing = (
        observation_models.with_missing(x.data, rng, 0.05 + 0.3 * k)[0]
        for k, x in enumerate(groups)
    )
    return [replace(group, data=data) for group, data in zip(groups, with_missing, strict=True)]


def _groups() -> None:
    start_table(
        f"Groups with one network, {_ALIKE_SEEDS} seeds", "case", "p < 0.05", "with an edge"
    )
    for name, build in observation_models.ALIKE.items():
        results = [
            covsel.compare_groups(x.data, n_permutations=_PERMUTATIONS, **x.keywords)
            for x in map(build, range(_ALIKE_SEEDS))
        ]
        alarms = [(x.p_value < 0.05, len(x.differences()) > 0) for x in results]
        row(name, *(f"{share:.0%}" for share in np.mean(alarms, axis=0)))

    start_table("Forty changed edges, under 5% and 35% gaps", "found", "false", "largest p-value")
    shares, false, p_values = np.transpose([found_and_false(_with_gaps(seed)) for seed in SEEDS])
    row(f"{shares.mean():.0%}", f"{false.mean():.0%}", float(p_values.max()))


def _cost(limit: float) -> None:
    start_table("2,000 variables", "samples", "table", "seconds", "against a continuous one")
    rng = np.random.default_rng(1)
    for n in (300, 1000):
        Z = shaped("random", 2000, n, 0).data
        Z = Z / Z.std(axis=0)
        plain = median_seconds(partial(covsel.network, Z))
        row(n, "continuous", plain, "")
        for observe in (
            observation_models.items,
            observation_models.with_missing,
            observation_models.intensities,
            observation_models.cells,
        ):
            X, keywords = observe(Z, rng)
            seconds = median_seconds(partial(covsel.network, X, **keywords))
            row(n, observe.__name__, seconds, f"{seconds / plain:.1f}x")

    start_table("20,000 x 1,000 counts", "seconds", "memory")
    counts = rng.poisson(np.exp(rng.normal(1, 2, 20_000) + modules(20_000, 1000) / 2)).astype(float)
    now = Contender("now", "covsel_network", options={"transform": "log_cpm"})
    own = measure(now, counts, 0, limit)
    row(own.seconds, f"{own.megabytes:,.0f} MB{against_earlier(now, own, counts, 0, limit)}")


def run(limit: float, only: list[str]) -> None:
    """`only` names cases, or the parts "groups" and "cost"."""
    require_certificates()
    _accuracy("Kinds of data", observation_models.KINDS, limit, only)
    _accuracy("Kinds in combination", observation_models.COMBINED, limit, only)
    for name, part in {"groups": _groups, "cost": partial(_cost, limit)}.items():
        if not only or name in only:
            part()
