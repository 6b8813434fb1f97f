"""Univariate Cox regression of every column at once."""

import numpy as np
from scipy import special

from covsel._stats.columns import column_blocks
from covsel._tables.table import Floats

_MAX_STEPS = 100


def coefficients_and_p_values(
    values: Floats, times: Floats, events: Floats
) -> tuple[Floats, Floats]:
    """Return each column's Cox coefficient and its p-value, which is NaN for a constant.

    The test is Wald's, or the score test where the coefficient diverges.
    """
    risk_sets = RiskSets(times, events == 1)
    coef, se = risk_sets.regress(values)
    z = coef / se
    if (diverged := np.isinf(coef)).any():
        z[diverged] = risk_sets.score_test(values[:, diverged])
    return coef, np.asarray(2 * special.ndtr(-np.abs(z)))


def _with_near_ties_joined(times: Floats) -> Floats:
    """Return the times with those that differ only by rounding made equal, as coxph's ``timefix``
    does.
    """
    distinct, position = np.unique(times, return_inverse=True)
    apart = np.diff(distinct) > np.sqrt(np.finfo(float).eps) * max(1, np.abs(distinct).mean())
    starts = np.r_[True, apart]
    return np.asarray(distinct[starts][np.cumsum(starts) - 1][position])


class RiskSets:
    """Who is at risk at each event. With the latest time first, each risk set is a prefix."""

    def __init__(self, times: Floats, events: np.ndarray) -> None:
        times = _with_near_ties_joined(times)
        order = np.lexsort((events, -times))  # at a tied time, the events come last
        self._order = order[times[order] >= times[events].min()]
        self._deaths = np.flatnonzero(events[self._order])
        _, tie, tied = np.unique(
            -times[self._order][self._deaths], return_inverse=True, return_counts=True
        )
        first = self._deaths[np.cumsum(tied) - tied][tie]
        self._before, self._through = first, first + tied[tie]
        # Efron: the k-th of d tied events sees a share k / d of the tied group already gone.
        self._gone = ((self._deaths - first) / tied[tie])[:, None]

    def _sums(self, values: Floats) -> Floats:
        """Return for each event the sum of `values` over those at risk."""
        running = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, out=running[1:])
        sums = (1 - self._gone) * running[self._through] + self._gone * running[self._before]
        return np.asarray(sums)

    def _gradient_and_information(self, x: Floats, coef: Floats) -> tuple[Floats, Floats]:
        """Return the first derivative of each column's partial log-likelihood, and minus its
        second.
        """
        # Centring the exponent leaves the most room on both sides before overflow.
        exponent = x * coef
        weight = np.exp(exponent - (exponent.max(axis=0) + exponent.min(axis=0)) / 2)
        total = self._sums(weight)
        weight *= x
        mean = self._sums(weight) / total
        weight *= x
        variance = self._sums(weight) / total - mean**2
        return (x[self._deaths] - mean).sum(axis=0), variance.sum(axis=0)

    def regress(self, columns: Floats) -> Floats:
        """Return the coefficients and their standard errors, as two rows."""
        return np.concatenate(
            [self._regress(columns[:, b]) for b in column_blocks(columns)], axis=1
        )

    def score_test(self, columns: Floats) -> Floats:
        """Return the statistic that is standard normal if the coefficient is zero."""
        x = columns[self._order] - np.median(columns, axis=0)
        score, information = self._gradient_and_information(x, np.zeros(x.shape[1]))
        return np.asarray(score / np.sqrt(information))

    def _regress(self, columns: Floats) -> Floats:
        """Do the same for one block of columns, with infinity where a column orders the events."""
        x = np.ascontiguousarray(columns[self._order])
        at_event = x[self._deaths]
        rises = (at_event >= np.maximum.accumulate(x)[self._through - 1]).all(axis=0)
        falls = (at_event <= np.minimum.accumulate(x)[self._through - 1]).all(axis=0)
        result = np.full((2, x.shape[1]), np.nan)
        result[0, rises & ~falls], result[0, falls & ~rises] = np.inf, -np.inf

        finite = ~(rises | falls)
        x = np.ascontiguousarray(x[:, finite] - np.median(x[:, finite], axis=0))
        scale = x.std(axis=0)
        result[:, finite] = self._newton(x / scale) / scale
        return result

    def _newton(self, x: Floats) -> Floats:
        """Find each coefficient by Newton's method, kept inside a shrinking bracket."""
        result = np.zeros((2, x.shape[1]))
        todo = np.arange(x.shape[1])
        coef = np.zeros(len(todo))
        low, high = np.full(len(todo), -np.inf), np.full(len(todo), np.inf)
        for _ in range(_MAX_STEPS):
            with np.errstate(all="ignore"):
                score, information = self._gradient_and_information(x, coef)
                step = score / information
                result[:, todo] = coef + step, information**-0.5
                too_low = np.where(np.isnan(score), coef < 0, score > 0)
                low, high = np.where(too_low, coef, low), np.where(too_low, high, coef)
                reach = 2 + np.abs(coef)
                proposal = coef + np.clip(step, -reach, reach)
                coef = np.where((low <= proposal) & (proposal <= high), proposal, (low + high) / 2)
            going = ~(np.abs(step) < 1e-9 * reach)
            if not going.any():
                return result
            if not going.all():
                todo, coef, low, high = todo[going], coef[going], low[going], high[going]
                x = x.compress(going, axis=1)
        result[0, todo], result[1, todo] = np.copysign(np.inf, coef), np.nan  # beyond doubles
        return result
