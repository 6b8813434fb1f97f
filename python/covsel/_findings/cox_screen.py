"""`cox_screen`: which variables go with survival, each taken alone."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from covsel._metadata.matching import match_samples
from covsel._stats.cox import RiskSets
from covsel._support.messages import Notes, listing, warn
from covsel._support.public import public
from covsel._support.wording import counted
from covsel._tables.table import Floats, as_table, require_finite


@public
def cox_screen(X: Any, time: Any, event: Any) -> pd.DataFrame:
    """Regress survival on each column of `X` in turn, with Efron's method for ties.

    Parameters
    ----------
    X : DataFrame or array-like of shape (n_samples, n_genes)
        The variables, with no missing value.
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

    References
    ----------
    - Efron (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
      American Statistical Association 72, 557-565.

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

    coef, se = RiskSets(times, events == 1).regress(table.values)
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


def _outcome(values: Any, argument: str, X: Any, n: int) -> Floats:
    """Return the times or the events as numbers, in the order of the rows of X."""
    is_named = isinstance(values, pd.Series) and isinstance(X, pd.DataFrame)
    if is_named and not values.index.equals(X.index):
        sheet, what = values.to_frame(), f"the index of {argument}"
        rows = match_samples(X.index, sheet[[]], sheet, what, Notes()).rows
        if (rows < 0).any():
            raise ValueError(
                f"The index of {argument} does not match the samples of X, such as "
                f"{listing(X.index[rows < 0], 3)}. To match by position, pass an array."
            )
        values = values.iloc[rows]
    if np.shape(values) != (n,):
        raise ValueError(
            f"{argument} must have one value for each of the {counted(n, 'row')} of X; its shape "
            f"is {np.shape(values)}."
        )
    table = as_table(pd.DataFrame({argument: pd.Series(values).array}), argument)
    require_finite(table, argument, "Drop those samples.")
    return table.values[:, 0]
