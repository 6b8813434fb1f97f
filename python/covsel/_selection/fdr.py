"""Choosing alpha by the share of false edges. docs/network.md explains the rule.

False edges have two sources. Chance links unrelated variables, and chance.py counts how many.
The penalty's shrinkage leaves dependence unexplained, which links a neighbour's neighbours; those
edges are null, or "idle", once the graph is refitted without the penalty. A fit passes at a level
if its count of false edges is within that share, and its newest edges pass Benjamini and Hochberg's
threshold in the refit (Abramovich, Benjamini, Donoho and Johnstone 2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from covsel._selection.chance import NullTails, chance_rates
from covsel._solve.problem import Problem
from covsel._stats.regression import Regressions, regress_on_neighbours
from covsel._support import _core
from covsel._support.messages import check_number
from covsel._support.wording import option
from covsel._tables.table import Floats

DEFAULT_FDR = 0.1
_COARSE, _FINE = 0.94, 0.98  # from one alpha to the next; fine where the usual levels are crossed
_USUAL_LEVELS = (1e-3, 0.5)
_MANY_EDGES = 5000  # from here on the refit's level changes smoothly, and fits are dear
_DEEPEST = 1e-4  # as a share of the first alpha
# The refit's verdict can recover, so the path goes this far past its last pass.
_FURTHER_ALPHA, _FURTHER_EDGES = 0.9, 20


def check_fdr(fdr: float) -> None:
    check_number("fdr", fdr)
    if fdr >= 1:
        raise ValueError(
            f"{option('fdr')} is a share, such as 0.1, and must be below 1; not {fdr}."
        )


@dataclass(frozen=True)
class _Step:
    """What one fit of the path says about its false edges."""

    alpha: float
    n_edges: int
    deviance: float  # that the edges so far explain: the sum of their chi-squared statistics
    idle: float  # Storey's estimate of how many edges are null in the least-squares refit
    chance: float  # how many edges chance would give
    plain_chance: float  # the same, if no variable were skewed

    @property
    def false_share(self) -> float:
        return (self.chance + self.idle) / max(self.n_edges, 1)


class FalseEdgeCounts:
    """What the fits along a path, from the largest alpha down, say about their false edges."""

    def __init__(self, problem: Problem, tails: NullTails, memo: _core.Memo | None = None) -> None:
        self._memo = memo
        self._problem, self._tails, self._n = problem, tails, problem.covariance.sample_size
        self._n_pairs = problem.n_allowed_pairs()
        self._steps: list[_Step] = []
        self._degree, self._unexplained = np.zeros(problem.size), problem.covariance.variance

    def regress(self, estimate: sparse.csr_array) -> Regressions:
        problem = self._problem
        return regress_on_neighbours(
            problem.covariance, estimate, problem.settings.threads, self._memo
        )

    def add(self, alpha: float, estimate: sparse.csr_array) -> None:
        """Refit the next estimate's graph by least squares, and record what it says."""
        regressions = self.regress(estimate)
        n_edges = int(regressions.degree.sum()) // 2
        # Bartlett's factor makes each neighbour's gain chi-squared. An edge shows at both its ends.
        others = (self._degree + regressions.degree - 1) / 2
        df = np.maximum(self._n - 2.5 - others, 0) / self._tails.inflation
        gain = df @ np.log(self._unexplained / regressions.unexplained) / 2
        self._degree, self._unexplained = regressions.degree, regressions.unexplained

        model, rates = self._problem.settings.model, (0.0, 0.0)
        if n_edges > 0:
            rates = chance_rates(model, alpha, regressions, self._n, self._tails)
        idle = 0.0
        if model.links_indirectly:  # half of all idle edges are below the median (Storey 2002)
            idle = 2.0 * np.count_nonzero(regressions.t_statistics(self._n) < special.ndtri(0.75))
        absent = self._n_pairs - n_edges + 1  # as in Benjamini and Gavrilov (2009)
        earlier = self._steps[-1].deviance if self._steps else 0.0
        self._steps.append(
            _Step(alpha, n_edges, earlier + gain, idle, *(absent * rate for rate in rates))
        )

    def _level_of(self, first: _Step, last: _Step) -> float:
        """Return the least level at which the edges added between two steps pass, on average."""
        count = last.n_edges - first.n_edges
        # The geometric mean of their ranks in Benjamini and Hochberg's procedure.
        rank = np.exp(np.diff(special.gammaln([first.n_edges + 1, last.n_edges + 1]))[0] / count)
        # One-sided, since the fit has already fixed each edge's sign.
        p_value = special.ndtr(-np.sqrt(max(last.deviance - first.deviance, 0) / count))
        return float(p_value * self._n_pairs / rank)

    def _refit_levels(self) -> Floats:
        """Return each step's level, made increasing by pooling adjacent violators."""
        steps = [_Step(np.inf, 0, 0, 0, 0, 0), *self._steps]
        ends = [0]  # of the pooled blocks
        levels: list[float] = []
        for k in range(1, len(steps)):
            if steps[k].n_edges <= steps[ends[-1]].n_edges:
                continue
            level = self._level_of(steps[ends[-1]], steps[k])
            while levels and level < levels[-1]:
                del ends[-1], levels[-1]
                level = self._level_of(steps[ends[-1]], steps[k])
            ends.append(k)
            levels.append(level)
        result = np.full(len(self._steps), np.inf)
        result[: ends[-1]] = np.repeat(levels, np.diff(ends))
        return result

    def q_values(self) -> Floats:
        """Return for each step the least `fdr` that reaches it."""
        shares = np.array([step.false_share for step in self._steps])
        levels = np.minimum(np.maximum(self._refit_levels(), shares), 1)
        levels[[step.n_edges == 0 for step in self._steps]] = 0  # nothing in it can be false
        q_values = np.asarray(np.minimum.accumulate(levels[::-1])[::-1])
        return q_values

    def chosen(self, fdr: float) -> int:
        return max(int((self.q_values() <= fdr).sum()) - 1, 0)

    def within_chance(self, fdr: float) -> int:
        """Return the last step that would pass without the refit's verdict."""
        return max((k for k, x in enumerate(self._steps) if x.false_share <= fdr), default=0)

    def scores(self) -> pd.DataFrame:
        """Return a table of each step's q-value and its estimated false edges."""
        chance = [step.chance for step in self._steps]
        return pd.DataFrame(
            {
                "q_value": self.q_values(),
                "chance_edges": chance,
                "idle_edges": [step.idle for step in self._steps],
            }
        )

    def alphas(self, first: float, fdr: float) -> Iterator[float]:
        """Yield the alphas to try, each of which is to be added before the next is asked for.

        Only where they end depends on `fdr`, so a stricter level chooses among the same fits, and a
        looser one can go on from there.
        """
        if not self._steps:
            yield first
        alpha = self._steps[-1].alpha
        while alpha > _DEEPEST * first and not self._is_past(fdr):
            alpha *= self._next_ratio()
            yield alpha

    def _next_ratio(self) -> float:
        last, refit = self._steps[-1], self._refit_levels()[-1]  # infinite if nothing was added
        low, high = _USUAL_LEVELS
        if last.n_edges == 0 or (low < last.false_share < high and not high <= refit < np.inf):
            return _FINE
        if low < refit < high and last.false_share < high:
            return _FINE if last.n_edges < _MANY_EDGES else _FINE**2
        return _COARSE

    def _is_past(self, fdr: float) -> bool:
        """Return whether no later step could still pass at this level."""
        last = self._steps[-1]
        # With half as many neighbours as samples, a refit can no longer judge the edges.
        if last.n_edges >= min(self._n_pairs, self._problem.size * self._n / 4):
            return True
        if last.plain_chance > min(2 * fdr, (1 + fdr) / 2) * last.n_edges + _FURTHER_EDGES / 2:
            return True
        passed = self._steps[max(int((self._refit_levels() <= fdr).sum()) - 1, 0)]
        added = last.n_edges - passed.n_edges
        if last.alpha > _FURTHER_ALPHA * passed.alpha or added <= _FURTHER_EDGES:
            return False
        # A tight cluster can fill with weak edges before the other variables have had any.
        critical_value = special.ndtri(min(fdr * last.n_edges / self._n_pairs, 0.5)) ** 2
        shortfall = added * critical_value - (last.deviance - passed.deviance)
        return bool(shortfall > self._still_to_gain(last.alpha, critical_value))

    def _still_to_gain(self, alpha: float, critical_value: float) -> float:
        """Return a bound on the deviance that the isolated variables could still gain.

        It supposes that they all pair off at this alpha, and counts what each edge gains beyond the
        chi-squared `critical_value`.
        """
        variance = self._problem.covariance.variance[self._degree == 0]
        factor = self._problem.settings.model.first_alpha_factor(variance)
        correlation = np.minimum(alpha / (variance * factor), 1)
        return float(np.maximum(self._n * correlation**2 - critical_value, 0).sum() / 2)
