"""The path rule, which lists a wide table's edges and gives any table's modules their graph.

1. CONCORD's regularisation path is stopped early, which limits the edges that arise by chance.
2. Pruning removes the edges that only stand in for an indirect link through other variables.
3. With ties or missing values, sampling the scores behind them removes the edges that those made.

An edge's q-value is the least level at which it passes all three. Pruning takes the level as its
cutoff for each edge's p-value: the first step has already allowed for the number of pairs, and at
most that share of the indirect edges then survives.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._network.latent_scores import LatentScores
from covsel._network.pruning import Pruned, prune, survivors
from covsel._results.fit import Fit
from covsel._selection.chance import NullTails
from covsel._selection.fdr import DEFAULT_FDR, FalseEdgeCounts
from covsel._solve.problem import Problem
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, entries_at, graph_of, pair_codes, symmetric, upper_pairs
from covsel._support.tasks import Check
from covsel._tables.table import Floats

# If the covariance is too large to store, fits are slow, so those along the path are solved only to
# this tolerance. That settles all but a few borderline edges.
_LOOSE_TOL = 1e-3
_RESAMPLE_TOL = 1e-3  # as a share of alpha
# A stricter network is a part of the one at this level. Judged in a sparser graph, an edge could
# pass by standing in for a weaker one that was left out.
_BASE_LEVEL = DEFAULT_FDR


@dataclass(frozen=True)
class PathRule:
    """Where the path ended, so that a subsample can be judged with no path of its own."""

    alpha: float
    isolated_alpha: float | None  # that of the fit for `_among_the_unlinked`, if it found an edge
    fdr: float
    inflation: float

    def edges(self, problem: Problem, share: float, check: Check) -> Pairs:
        """Return the edges of a subsample that has that share of the samples.

        Its chance correlations are larger, so its alpha is raised to match.
        """
        memo, execution = _core.Memo(), _core.Execution(1, progress=check)
        n = problem.covariance.sample_size / self.inflation
        problem = problem.with_settings(tol=_RESAMPLE_TOL * self.alpha)
        fit = problem.solve(_as_rare(self.alpha, share), None, check, memo)
        pairs = prune(problem.covariance, fit, n, self.fdr, execution, memo).pairs
        if self.isolated_alpha is None:
            return pairs
        fit = problem.solve(_as_rare(self.isolated_alpha, share), fit.precision, check, memo)
        isolated = _among_the_unlinked(pairs, fit, problem, n, execution)
        codes = np.r_[pair_codes(pairs, problem.size), isolated.index[isolated <= self.fdr]]
        return np.divmod(codes.astype(np.int64), problem.size)


def _as_rare(correlation: float, share: float) -> float:
    """Return the correlation that chance gives as seldom in that share of the samples."""
    return float(np.sqrt(1 - max(1 - correlation**2, 0) ** (1 / share)))


@dataclass(frozen=True)
class PathEdges:
    """The edges that pass the path rule, in sorted order."""

    pairs: Pairs
    q_values: Floats
    estimates: Floats  # of the partial correlations, by least squares
    rule: PathRule
    last_fit: Fit  # the one at the rule's alpha

    def matrix(self) -> sparse.csr_array:
        return symmetric(self.pairs, self.estimates, len(self.last_fit.names))


def list_edges(
    problem: Problem, tails: NullTails, latent: LatentScores | None, fdr: float, memo: _core.Memo
) -> PathEdges:
    """Return the edges that pass at that level."""
    p, false_edges = problem.size, FalseEdgeCounts(problem, tails, memo)
    with ProgressBar(problem.settings.progress, "network", 0) as bar:
        execution = _core.Execution(problem.settings.threads, progress=bar.iteration)
        proposals, last, rule = _proposals(problem, false_edges, tails, fdr, memo, bar, execution)
        memo.forget_scans()  # they are large, and hold only while every pair is allowed
        if latent is not None:
            proposals = [_confirmed(own, latent, execution) for own in proposals]
    found = pd.concat(proposals).sort_values("q_value", kind="stable")
    found = found[~found.index.duplicated() & (found["q_value"] <= fdr)].sort_index()
    pairs = divmod(found.index.to_numpy(), p)
    if latent is None:
        estimates = false_edges.regress(graph_of(pairs, p)).partial_correlations(*pairs)
    else:
        estimates = found["estimate"].to_numpy()
    return PathEdges(pairs, found["q_value"].to_numpy(), estimates, rule, last)


def _proposals(
    problem: Problem,
    false_edges: FalseEdgeCounts,
    tails: NullTails,
    fdr: float,
    memo: _core.Memo,
    bar: ProgressBar,
    execution: _core.Execution,
) -> tuple[list[pd.DataFrame], Fit, PathRule]:
    """Return the candidate edges with their q-values, the last fit, and the rule.

    There is one table of candidates for each graph that some level up to `fdr` chooses. It is
    indexed by the pairs' codes.
    """
    n = problem.covariance.sample_size / tails.inflation
    path = _extend_path([], problem, false_edges, _BASE_LEVEL, memo, bar)
    further = path[false_edges.within_chance(_BASE_LEVEL)]
    path = _extend_path(path, problem, false_edges, max(fdr, _BASE_LEVEL), memo, bar)
    levels, found = false_edges.q_values(), []
    base, best = false_edges.chosen(_BASE_LEVEL), false_edges.chosen(fdr)
    for k in [base, *(k for k in _reachable(levels) if base < k <= best)]:
        path[k] = problem.solve(path[k].alpha, path[k].precision, bar.iteration, memo)
        pruned = prune(problem.covariance, path[k], n, max(levels[k], _BASE_LEVEL), execution, memo)
        least = _q_values(pruned, path[: k + 1], levels) if k == base else levels[k]
        own = pd.Series(least, pair_codes(pruned.pairs, problem.size), float)
        if k == base:
            isolated = _among_the_unlinked(pruned.pairs, further, problem, n, execution)
            own = pd.concat([own, isolated])
        found.append(own.to_frame("q_value"))
    isolated_alpha = float(further.alpha) if (isolated <= fdr).any() else None
    return (
        found,
        path[best],
        PathRule(float(path[best].alpha), isolated_alpha, fdr, tails.inflation),
    )


def _confirmed(
    proposal: pd.DataFrame, latent: LatentScores, execution: _core.Execution
) -> pd.DataFrame:
    pairs = divmod(proposal.index.to_numpy(), len(latent.covariance.names))
    estimates = latent.estimate(pairs, execution)
    q_values = proposal["q_value"].clip(lower=estimates.retest_q_values())
    return proposal.assign(q_value=q_values, estimate=estimates.partial_correlations())


def _extend_path(
    path: list[Fit],
    problem: Problem,
    false_edges: FalseEdgeCounts,
    fdr: float,
    memo: _core.Memo,
    bar: ProgressBar,
) -> list[Fit]:
    """Continue the regularisation path as far as that level needs, and return it."""
    loose = problem.with_settings(tol=_LOOSE_TOL, loose=True)
    passing = problem if problem.covariance.stored else loose
    for alpha in false_edges.alphas(float(path[0].alpha) if path else problem.alpha_max(memo), fdr):
        bar.expect(1)
        path.append(passing.solve(alpha, path[-1].precision if path else None, bar.iteration, memo))
        false_edges.add(alpha, path[-1].precision)
        bar.advance()
    return path


def _reachable(levels: Floats) -> np.ndarray:
    """Return the steps that some level chooses: the last of each run with one q-value."""
    return np.flatnonzero(np.diff(levels, append=np.inf))


def _q_values(pruned: Pruned, path: list[Fit], levels: Floats) -> Floats:
    """Return the q-value of each edge that survived pruning.

    That is the larger of its p-value in the pruning and the level of the first fit that has it, or
    that would have it if the pair stood alone.
    """
    entry = np.full(len(pruned.p_values), levels[len(path) - 1])
    for k in _reachable(levels[: len(path)])[::-1]:
        in_the_fit = entries_at(path[k].precision, *pruned.pairs) != 0
        # The first alpha is the largest correlation itself, which rounding could put above it.
        as_a_pair = (pruned.closest > path[k].alpha) & (path[k].n_edges > 0)
        entry[in_the_fit | as_a_pair] = levels[k]
    return np.asarray(np.maximum(entry, pruned.p_values))


def _among_the_unlinked(
    linked: Pairs, further: Fit, problem: Problem, n: float, execution: _core.Execution
) -> pd.Series:
    """Return the q-values of a later fit's edges between variables that have no edge yet.

    A large, tight cluster fills with weak edges, and so ends the path before the other variables
    have had any. These pairs are therefore tested singly, allowing for all the pairs that there
    are.
    """
    p, (first, second) = problem.size, upper_pairs(further.precision)
    free = np.bincount(np.concatenate(linked), minlength=p) == 0
    near = free[first] | free[second]  # so two targets of one hub are tested given that hub
    pairs, p_values = survivors(problem.covariance, (first[near], second[near]), n, 1, execution)
    new = free[pairs[0]] & free[pairs[1]]
    # Twice the one-sided p-value, times the number of pairs.
    return pd.Series(benjamini_hochberg(p_values[new] * p * (p - 1)), pair_codes(pairs, p)[new])
