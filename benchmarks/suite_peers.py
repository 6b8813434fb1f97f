"""Both models beside whichever other packages are installed."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from benchmarks.harness import Contender, Outcome, measure
from benchmarks.report import row, start_table
from benchmarks.workloads import WORKLOADS
from problems.optimality import residual, sample_covariance
from problems.real_tables import Unavailable
from problems.tables import Workload

PEERS = {
    "glasso": [
        Contender("glassoFast 1e-4", "glassoFast", in_r=True, options={"tol": 1e-4}),
        Contender("glassoFast 1e-6", "glassoFast", in_r=True, options={"tol": 1e-6}),
        Contender("pyhuge", "pyhuge"),
        Contender("QUIC", "QUIC", in_r=True, options={"tol": 1e-5}),
        Contender("huge", "huge", in_r=True),
        Contender("R glasso", "glasso", in_r=True),
        Contender("scikit-learn", "scikit_learn"),
    ],
    "concord": [
        Contender("pyconcord", "pyconcord"),
        Contender("PyPI gconcord", "pypi_gconcord"),
        Contender("R gconcord", "gconcord", in_r=True),
    ],
}
# The residual that a peer must reach for its time to count.
GOOD_ENOUGH = {"concord": np.inf, "glasso": 2e-5}
PATIENCE = 15.0  # seconds


@dataclass(frozen=True)
class Judged:
    outcome: Outcome
    residual: float

    def __str__(self) -> str:
        if self.outcome.status != "ok":
            return str(self.outcome)
        return f"{self.outcome}, {self.residual:.0e}, {self.outcome.megabytes:,.0f} MB"


def ours(model: str, **options: object) -> Contender:
    return Contender("covsel", "covsel_fit", options={"model": model, **options})


# So that the suites of one run share a slow peer's result.
_finished: dict[tuple[str, ...], Judged] = {}


def judge(
    model: str, contender: Contender, X: np.ndarray, workload: Workload, limit: float
) -> Judged:
    key = (model, repr(contender), workload.name)
    if key in _finished:
        return _finished[key]
    outcome = measure(contender, X, workload.alpha, limit)
    if outcome.estimate is None:
        return Judged(outcome, np.nan)
    diagonal = "huge" in contender.function  # huge always penalises it, so is judged on that
    reached = residual(model, sample_covariance(X), outcome.estimate, workload.alpha, diagonal)
    return _finished.setdefault(key, Judged(outcome, reached))


def available(workloads: list[Workload], only: list[str]) -> Iterator[tuple[Workload, np.ndarray]]:
    for workload in workloads:
        if not only or workload.name in only:
            try:
                yield workload, workload.data()
            except Unavailable as reason:
                row(workload.name, f"skipped: {reason}")


def run(limit: float, only: list[str]) -> None:
    for model, peers in PEERS.items():
        labels = [peer.label for peer in peers]
        title = f"{model}: time, residual and peak memory"
        start_table(title, "workload", "n x p", "alpha", "covsel", *labels, "lead")
        leads = []
        for workload, X in available(WORKLOADS[model], only):
            own = judge(model, ours(model), X, workload, limit)
            if not own.residual <= 1e-6:
                raise SystemExit(f"covsel is not optimal on {workload.name}: {own}")
            others, rivals = [], []
            for peer in peers:
                # A peer that can no longer be the fastest is not waited for at length.
                to_beat = min((rival.seconds for rival in rivals), default=limit)
                other = judge(model, peer, X, workload, min(limit, max(to_beat, PATIENCE)))
                others.append(other)
                # One that ran out of time counts as finishing at that moment, which favours it.
                if other.residual <= GOOD_ENOUGH[model] or other.outcome.status == "over the limit":
                    rivals.append(other.outcome)
            lead = "no peer"
            if rivals:
                best = min(rivals, key=lambda outcome: outcome.seconds)
                leads.append(best.seconds / own.outcome.seconds)
                lead = f"{'' if best.status == 'ok' else 'over '}{leads[-1]:,.1f}x"
            row(workload.name, "{} x {}".format(*X.shape), workload.alpha, own, *others, lead)
        if leads:
            print(f"\nGeometric mean of {len(leads)} leads: {geometric_mean(leads):.1f}x")
