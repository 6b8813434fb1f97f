"""How much of a known network each method finds, and how much of what it finds is false."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import covsel
from benchmarks.harness import Contender, measure
from benchmarks.report import row, start_table
from problems.judging import best_alpha, judge
from problems.real_tables import Unavailable
from problems.truths import HARDER, NETWORKS, NOISE, Builder, Truth, web

SEEDS = range(5)
LEVELS = (0.01, 0.05, 0.1, 0.2)
PEERS = [
    Contender("huge", "huge.select", in_r=True),
    Contender("SILGGM", "SILGGM", in_r=True),
    Contender("GeneNet", "GeneNet", in_r=True),
]


def require_certificates() -> None:
    """Make an uncertified fit an error. Chains that disagree are judged like any others."""
    warnings.simplefilter("error", covsel.ConvergenceWarning)
    warnings.filterwarnings("ignore", "The Markov chains")


def peer_scores(peer: Contender, truth: Truth, limit: float) -> np.ndarray:
    outcome = measure(peer, np.ascontiguousarray(truth.data), 0.1, limit, repeats=1)
    return np.full(3, np.nan) if outcome.estimate is None else judge(outcome.estimate, truth)


def built(cases: dict[str, Builder], only: list[str]) -> Iterator[tuple[str, list[Truth]]]:
    for name, build in cases.items():
        if not only or name in only:
            try:
                yield name, [build(seed) for seed in SEEDS]
            except Unavailable as reason:
                row(name, f"skipped: {reason}")


def mean_over(score: Callable[[Truth], object], truths: list[Truth]) -> np.ndarray:
    return np.mean([score(truth) for truth in truths], axis=0)


def _ours(truths: list[Truth], **options: object) -> np.ndarray:
    return mean_over(lambda truth: judge(covsel.network(truth.data, **options), truth), truths)


def cell(scores: np.ndarray) -> str:
    return "no result" if np.isnan(scores[0]) else f"{scores[0]:.3f} / {scores[1]:.0%}"


def _accuracy(
    title: str, cases: dict[str, Builder], peers: list[Contender], limit: float, only: list[str]
) -> None:
    start_table(
        title, "case", "best alpha", "network", "factors=0", *(peer.label for peer in peers)
    )
    table = []
    for name, truths in built(cases, only):
        others = (
            mean_over(lambda truth, peer=peer: peer_scores(peer, truth, limit), truths)
            for peer in peers
        )
        table.append(
            [
                np.full(3, mean_over(best_alpha, truths)),
                _ours(truths),
                _ours(truths, factors=0),
                *others,
            ]
        )
        row(name, f"{table[-1][0][0]:.3f}", *map(cell, table[-1][1:]))
    if table:
        best, *means = np.mean(table, axis=0)
        row("mean", f"{best[0]:.3f}", *map(cell, means))
        print(f"\nThe network reaches {means[0][0] / best[0]:.1%} of the best alpha's mean.")


def _calibration(only: list[str]) -> None:
    start_table("The share of false edges, by fdr", "cases", *map(str, LEVELS))
    for label, cases in (("standard", NETWORKS), ("harder", HARDER)):
        shares = pd.DataFrame(
            [_ours(truths, fdr=level)[1] for level in LEVELS] for _, truths in built(cases, only)
        )
        if len(shares):
            row(f"{label}, mean", *(f"{share:.1%}" for share in shares.mean()))
            row(f"{label}, worst", *(f"{share:.1%}" for share in shares.max()))


def run(limit: float, only: list[str]) -> None:
    require_certificates()
    _accuracy("Matthews correlation / share of false edges", NETWORKS, PEERS, limit, only)
    _accuracy("Harder cases", HARDER, PEERS[:1], limit, only)
    _calibration(only)

    start_table("Edges in pure noise", "case", "network", "huge")
    for name, truths in built(NOISE, only):
        theirs = mean_over(lambda truth: peer_scores(PEERS[0], truth, limit), truths)
        row(name, float(_ours(truths)[2]), float(theirs[2]))

    start_table("Strong edges and many samples", "case", *map(str, LEVELS))
    for name, truths in built({"web-45x1500": partial(web, 45, 1500)}, only):
        row(name, *(cell(_ours(truths, fdr=level)) for level in LEVELS))
