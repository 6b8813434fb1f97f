"""The time that edge tests, comparisons and joint fits take, beside their peers."""

from functools import partial

import numpy as np
from scipy import stats

import covsel
from benchmarks.harness import Contender, Outcome, measure, median_seconds
from benchmarks.report import row, start_table
from benchmarks.suite_peers import Judged
from problems.optimality import JointProblem, sample_covariance
from problems.real_tables import gse3143
from problems.truths import two_groups

_ROUGHEST = 1e-4  # our residual, however early the peers stop
_TIGHT = 1e-8  # the tolerance at which GGLasso comes about as near the optimum as JGL
_OWN_PERMUTATIONS, _THEIR_PERMUTATIONS = 499, 2


def _simulated(p: int) -> np.ndarray:
    return np.hstack([group.data for group in two_groups(0, p, 150)])


def _standardised(p: int) -> np.ndarray:
    return stats.zscore(_simulated(p))


def _tumours(p: int, screened: bool) -> np.ndarray:
    genes = gse3143(screened=screened)
    distinct = np.unique(genes, axis=1, return_index=True)[1]
    return np.hstack([stats.zscore(half) for half in np.split(genes[:, np.sort(distinct)[:p]], 2)])


# Each builds two groups side by side. The last item says whether the peers can be waited for.
JOINT = {
    "simulated-500": (partial(_simulated, 500), 0.15, 0.05, True),
    "standardised-500": (partial(_standardised, 500), 0.15, 0.05, True),
    "tumours-500": (partial(_tumours, 500, screened=True), 0.3, 0.1, True),
    "standardised-5000": (partial(_standardised, 5000), 0.22, 0.05, False),
    "tumours-5000": (partial(_tumours, 5000, screened=False), 0.55, 0.1, False),
}


def _judged(contender: Contender, X: np.ndarray, problem: JointProblem, limit: float) -> Judged:
    outcome, p = measure(contender, X, [problem.alpha, problem.coupling], limit), X.shape[1] // 2
    if outcome.estimate is None:
        return Judged(outcome, np.nan)
    blocks = np.array([outcome.estimate[at, at].toarray() for at in (slice(p), slice(p, None))])
    return Judged(outcome, problem.residual(blocks))


def _ours(problem: JointProblem, tol: float) -> Contender:
    options = {"penalty": problem.penalty, "fuse_diagonal": problem.fuse_diagonal, "tol": tol}
    return Contender("covsel", "covsel_joint", options=options)


def _lead(own: float, theirs: float) -> str:
    return "no peer" if np.isnan(theirs) else f"{theirs / own:,.0f}x"


def _peers(X: np.ndarray, problem: JointProblem, limit: float) -> list[Judged]:
    """GGLasso at its default tolerance and at a tight one, and JGL."""
    penalty = problem.penalty
    judged = [
        _judged(Contender("", "gglasso", options={"penalty": penalty, **own}), X, problem, limit)
        for own in ({}, {"tol": _TIGHT, "rtol": _TIGHT})
    ]
    as_in_jgl = JointProblem(
        problem.S, problem.alpha, problem.coupling, penalty, penalty == "fused"
    )
    return [*judged, _judged(Contender("", f"JGL.{penalty}", in_r=True), X, as_in_jgl, limit)]


def _joint(limit: float, only: list[str]) -> None:
    columns = ("workload", "penalty", "covsel", "GGLasso, default", "GGLasso, tight", "JGL")
    leads = ("lead over the default", "over the faster of the others")
    start_table("Joint fits: time, residual and peak memory", *columns, *leads)
    for name, (build, alpha, coupling, with_peers) in JOINT.items():
        if only and name not in only:
            continue
        X = build()
        S = np.array([sample_covariance(group) for group in np.hsplit(X, 2)])
        for penalty in ("fused", "group"):
            problem = JointProblem(S, alpha, coupling, penalty)
            peers = _peers(X, problem, limit) if with_peers else []
            tol = np.fmin.reduce([_ROUGHEST if peers else 1e-6, *(x.residual for x in peers)])
            own = _judged(_ours(problem, tol), X, problem, limit)
            if not own.residual <= tol:
                raise SystemExit(f"covsel is not optimal on {name}: {own}")
            default, *others = [peer.outcome.seconds for peer in peers] or [np.nan] * 3
            leads = [_lead(own.outcome.seconds, x) for x in (default, np.fmin(*others))]
            row(f"{name} at {alpha}, {coupling}", penalty, own, *(peers or ["not run"] * 3), *leads)


def _each(outcome: Outcome, n_permutations: int) -> float:
    """The true labels cost as much as one permutation."""
    return outcome.seconds / (n_permutations + 1)


def _tests(limit: float) -> None:
    start_table("Tests", "work", "covsel, s", "peer", "its time, s", "lead")
    for name, X in (
        ("simulated, 150 x 500", _simulated(500)[:, :500]),
        ("tumours, 158 x 500", gse3143(screened=True)[:, :500]),
    ):
        own, theirs = (
            measure(contender, np.ascontiguousarray(X), 0.1, limit).seconds
            for contender in (
                Contender("", "covsel_edge_tests"),
                Contender("", "SILGGM", in_r=True),
            )
        )
        row(f"edge_tests, {name}", own, "SILGGM", theirs, _lead(own, theirs))
    genes = gse3143(screened=False)
    row(
        "edge_tests, tumours, 158 x 8,659",
        median_seconds(partial(covsel.edge_tests, genes)),
        "",
        "",
        "",
    )

    X, ours, peer = _simulated(100), Contender("", "covsel_compare"), "NetworkComparisonTest"
    own = _each(measure(ours, X, _OWN_PERMUTATIONS, limit), _OWN_PERMUTATIONS)
    theirs = _each(
        measure(Contender("", peer, in_r=True), X, _THEIR_PERMUTATIONS, limit), _THEIR_PERMUTATIONS
    )
    row("one permutation, 2 x 150 x 100", own, peer, theirs, _lead(own, theirs))


def run(limit: float, only: list[str]) -> None:
    _joint(limit, only)
    if not only or "tests" in only:
        _tests(limit)
