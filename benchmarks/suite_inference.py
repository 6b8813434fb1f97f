"""Whether edge tests, comparisons and the joint fit's chosen penalties keep their promises."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

import covsel
from benchmarks.report import row, start_table
from benchmarks.suite_recovery import PEERS, SEEDS, built, cell, mean_over, peer_scores
from problems.confounded import groups_under_factors
from problems.judging import alike_under_factors, coverage, found_and_false, joint_scores, judge
from problems.real_tables import Unavailable, gse3143, nki
from problems.truths import HARDER, NETWORKS, NOISE, Truth, two_groups

_SILGGM = PEERS[1]
_SPLITS, _PERMUTATIONS = 60, 99


def tested(truth: Truth) -> np.ndarray:
    return judge(covsel.edge_tests(truth.data, **truth.keywords), truth)


def _edge_tests(limit: float, only: list[str]) -> None:
    columns = ("case", "edge_tests", "SILGGM", "coverage of edges", "of random pairs")
    for title, cases in (("Edge tests", NETWORKS), ("Edge tests, harder cases", HARDER)):
        start_table(title, *columns)
        table = []
        for name, truths in built(cases, only):
            theirs = np.full(3, np.nan)
            if cases is NETWORKS:
                theirs = mean_over(partial(peer_scores, _SILGGM, limit=limit), truths)
            table.append([mean_over(tested, truths), theirs])
            row(name, *map(cell, table[-1]), *(f"{x:.1%}" for x in mean_over(coverage, truths)))
        if table:
            row("mean", *map(cell, np.mean(table, axis=0)), "", "")
    start_table("Edge tests in pure noise", "case", "edges")
    for name, truths in built(NOISE, only):
        row(name, float(mean_over(tested, truths)[2]))


def _unequal(seed: int) -> list[Truth]:
    large, small = two_groups(seed, n=500)
    return [large, replace(small, data=np.exp(small.data[:100]) * 3 + 5)]


def _three(seed: int) -> list[Truth]:
    first, second = two_groups(seed, n=400)
    return [
        *(replace(first, data=half) for half in np.split(first.data, 2)),
        replace(second, data=second.data[:200]),
    ]


_CHANGED: dict[str, Callable[[int], list[Truth]]] = {
    "two groups of 300": two_groups,
    "two groups of 100": partial(two_groups, n=100),
    "500 beside 100, skewed and shifted": _unequal,
    "three groups of 200, two alike": _three,
    "two groups of 300 under five factors": lambda seed: groups_under_factors(
        two_groups(seed), 5, (1.5, 1.5), seed
    ),
}


def _differences() -> None:
    start_table(
        "Forty changed edges among 200 variables",
        "case",
        "found",
        "false",
        "largest global p-value",
    )
    for name, build in _CHANGED.items():
        found, false, p_values = np.array([found_and_false(build(seed)) for seed in range(10)]).T
        row(name, f"{found.mean():.1%}", f"{false.mean():.1%}", p_values.max())


_ALIKE = {
    "150 and 150": ((150, 150), (1.5, 1.5)),
    "30 and 270": ((30, 270), (1.5, 1.5)),
    "twice as strong in one group": ((150, 150), (2, 1)),
    "in one group only": ((150, 150), (1.5, 0)),
    "one factor on 40 variables, three times as strong in one group": ((400, 400), (3, 1), 40, 1),
    "in only the smaller of 60 and 240": ((60, 240), (1.5, 0)),
}


def _alike() -> None:
    start_table("One network under five factors, 40 seeds", "case", "p <= 0.05", "with an edge")
    for name, case in _ALIKE.items():
        results = [alike_under_factors(seed, *case) for seed in range(40)]
        alarms = [(x.p_value <= 0.05, len(x.differences()) > 0) for x in results]
        row(name, *(f"{share:.0%}" for share in np.mean(alarms, axis=0)))


def _random_splits() -> None:
    columns = (
        "cohort",
        "groups",
        "splits with an edge",
        "p <= 0.05",
        "p <= 0.25",
        "p <= 0.5",
        "p <= 0.75",
    )
    start_table(f"{_SPLITS} random splits of 500 real genes", *columns, "Kolmogorov-Smirnov p")
    cohorts = {"NKI": partial(nki, screened=False), "GSE3143": partial(gse3143, screened=True)}
    for name, sizes in (("NKI", (39, 39)), ("GSE3143", (39, 39)), ("GSE3143", (128, 30))):
        try:
            X, results = cohorts[name]()[: sum(sizes), :500], []
        except Unavailable as reason:
            row(name, f"skipped: {reason}")
            continue
        for seed in range(_SPLITS):
            labels = np.random.default_rng(seed).permutation(np.repeat([0, 1], sizes))
            results.append(
                covsel.compare_groups(
                    X, labels, n_permutations=_PERMUTATIONS, random_state=seed + _SPLITS
                )
            )
        p_values = np.array([result.p_value for result in results])
        shares = (f"{np.mean(p_values <= level):.0%}" for level in (0.05, 0.25, 0.5, 0.75))
        alarms = sum(len(result.differences()) > 0 for result in results)
        row(
            name,
            "{} and {}".format(*sizes),
            alarms,
            *shares,
            stats.kstest(p_values, "uniform").pvalue,
        )


def _halves(truth: Truth) -> list[Truth]:
    return [replace(truth, data=half) for half in np.array_split(truth.data, 2)]


_JOINT: dict[str, Callable[[int], list[Truth]]] = {
    "two groups of 300": two_groups,
    "two groups of 100": partial(two_groups, n=100),
    "unrelated groups of 300": lambda seed: [two_groups(seed)[0], two_groups(seed + 100)[0]],
    "halves of genes-158": lambda seed: _halves(NETWORKS["genes-158"](seed)),
}


def _joint_choice() -> None:
    start_table("The joint fit's chosen penalties", "case", "fused", "group", "coupling=0")
    ways = ({"penalty": "fused"}, {"penalty": "group"}, {"coupling": 0})
    for name, build in _JOINT.items():
        table = [[joint_scores(build(seed), **way) for way in ways] for seed in SEEDS]
        row(name, *map(cell, np.mean(table, axis=0)))
    for name in ("gaussian-1000x38", "gaussian-30x500"):
        counts = [
            [joint_scores(_halves(NOISE[name](seed)), **way)[2] for way in ways] for seed in SEEDS
        ]
        row(f"edges in halves of {name}", *map(float, np.mean(counts, axis=0)))


def run(limit: float, only: list[str]) -> None:
    _edge_tests(limit, only)
    for name, part in (
        ("differences", _differences),
        ("alike", _alike),
        ("splits", _random_splits),
        ("joint", _joint_choice),
    ):
        if not only or name in only:
            part()
