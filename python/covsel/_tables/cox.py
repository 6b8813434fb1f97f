"""Univariate Cox regression of every column at once."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from covsel._support.messages import listing, warn
from covsel._support.public import public
from covsel._support.wording import counted
from covsel._tables.correlation import column_blocks
from covsel._tables.table import Floats, as_table, require_finite

_MAX_STEPS = 100


@public
def cox_screen(X: Any, time: Any, event: Any) -> pd.DataFrame:
    """Regress survival on each column of `X` in turn, with Efron's method for ties.

    Parameters
    ----------
    X : DataFrame or array-like of shape (n_samples, n_genes)
    time : array-like of shape (n_samples,)
        Time to the event or to censoring.
    event : array-like of shape (n_samples,)
        1 or True for an event, 0 or False for censoring. If `X` is a DataFrame, a Series given
        as `time` or `event` is matched to its rows by index.

    Returns
    -------
    DataFrame
        One row per gene: `coef`, `se`, the Wald test's `p_value`, and `diverged`. A gene that
        orders the events perfectly has no finite estimate: it is flagged, with an infinite
        `coef` and no `p_value`. A constant gene has NaN throughout. Both come with a warning.

    Examples
    --------
    >>> import covsel
    >>> data = covsel.datasets.load_breast_cancer()
    >>> cox = covsel.cox_screen(data.expression, data.survival.time, data.survival.event)
    >>> int((cox.p_value < 0.03).sum())
    606
    """
    table = as_table(X)
    require_finite(table)
    n = len(table.values)
    times, events = _outcome(time, "time", X, n), _outcome(event, "event", X, n)
    if not np.isin(events, (0, 1)).all():
        raise ValueError(
            f"event must be 1 for an event and 0 for censoring; it holds "
            f"{listing(np.unique(events))}. For R's 1/2 coding, pass event == 2."
        )
    if not events.any():
        raise ValueError("event marks every sample as censored, so there is nothing to regress.")
    if times.min() < 0:
        raise ValueError(f"time must not be negative; it holds {times.min():g}.")

    coef, se = _RiskSets(times, events == 1).regress(table.values)
    if (diverged := np.isinf(coef)).any():
        warn(
            f"The Cox coefficient diverges for {listing(table.names[diverged])}: the events fall "
            "in the order of the values. They are flagged in the column 'diverged'."
        )
    if (flat := np.isnan(coef)).any():
        warn(
            f"{listing(table.names[flat])}: constant among those at risk, so there is no estimate."
        )
    return pd.DataFrame(
        {
            "coef": coef,
            "se": se,
            "p_value": 2 * special.ndtr(-np.abs(coef / se)),
            "diverged": diverged,
        },
        index=table.names,
    )


def coefficients_and_p_values(
    values: Floats, times: Floats, events: Floats
) -> tuple[Floats, Floats]:
    """Wald's test, or the score test where the coefficient diverges; NaN for a constant."""
    risk_sets = _RiskSets(times, events == 1)
    coef, se = risk_sets.regress(values)
    z = coef / se
    if (diverged := np.isinf(coef)).any():
        z[diverged] = risk_sets.score_test(values[:, diverged])
    return coef, np.asarray(2 * special.ndtr(-np.abs(z)))


def _with_near_ties_joined(times: Floats) -> Floats:
    """Times that differ only by rounding become equal, as with coxph's ``timefix``."""
    distinct, position = np.unique(times, return_inverse=True)
    apart = np.diff(distinct) > np.sqrt(np.finfo(float).eps) * max(1, np.abs(distinct).mean())
    starts = np.r_[True, apart]
    return np.asarray(distinct[starts][np.cumsum(starts) - 1][position])


def _outcome(values: Any, argument: str, X: Any, n: int) -> Floats:
    if isinstance(values, pd.Series) and isinstance(X, pd.DataFrame):
        values = _match_rows(values, X.index, argument)
    if np.shape(values) != (n,):
        raise ValueError(
            f"{argument} must have one value for each of the {counted(n, 'row')} of X; its shape "
            f"is {np.shape(values)}."
        )
    table = as_table(pd.DataFrame({argument: pd.Series(values).array}), argument)
    require_finite(table, argument, "Drop those samples.")
    return table.values[:, 0]


def _match_rows(values: pd.Series, samples: pd.Index, argument: str) -> pd.Series:
    if values.index.equals(samples):
        return values
    if values.index.is_unique and samples.isin(values.index).all():
        return values.reindex(samples)
    if isinstance(samples, pd.RangeIndex) or isinstance(values.index, pd.RangeIndex):
        return values
    raise ValueError(
        f"The index of {argument} does not match the samples of X, such as "
        f"{listing(samples.difference(values.index, sort=False), 3) or 'its repeated names'}. "
        "To match by position, pass an array."
    )


class _RiskSets:
    """With samples sorted from the latest time back, each risk set is a prefix."""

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
        """For each event, the sum of `values` over those at risk."""
        running = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, out=running[1:])
        sums = (1 - self._gone) * running[self._through] + self._gone * running[self._before]
        return np.asarray(sums)

    def _score_and_information(self, x: Floats, coef: Floats) -> tuple[Floats, Floats]:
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
        """The coefficients and their standard errors, as two rows."""
        return np.concatenate(
            [self._regress(columns[:, b]) for b in column_blocks(columns)], axis=1
        )

    def score_test(self, columns: Floats) -> Floats:
        """The statistic that is standard normal if the coefficient is zero."""
        x = columns[self._order] - np.median(columns, axis=0)
        score, information = self._score_and_information(x, np.zeros(x.shape[1]))
        return np.asarray(score / np.sqrt(information))

    def _regress(self, columns: Floats) -> Floats:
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
        """Newton's method on the score, which falls steadily, kept inside a shrinking bracket."""
        result = np.zeros((2, x.shape[1]))
        todo = np.arange(x.shape[1])
        coef = np.zeros(len(todo))
        low, high = np.full(len(todo), -np.inf), np.full(len(todo), np.inf)
        for _ in range(_MAX_STEPS):
            with np.errstate(all="ignore"):
                score, information = self._score_and_information(x, coef)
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
