"""The Cox screen beside R's survival."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._bridge import cox_screen

from . import _session


def cox_differences(X: pd.DataFrame, time: Any, event: Any, timeout: float) -> pd.DataFrame:
    """Return how far each `coef`, `se` and `p_value` is from ``coxph``'s; relatively, if
    above 1.
    """
    _session.require_package("survival")
    ours = cox_screen(X, time, event)
    finite = ours.index[np.isfinite(ours["coef"])]  # where it diverges, R just stops somewhere
    arguments = (np.asarray(values, dtype=np.float64) for values in (X[finite], time, event))
    theirs = pd.DataFrame(_session.call("cox_each", *arguments, timeout=timeout), index=finite)
    return (ours.loc[finite, theirs.columns] - theirs).abs() / np.maximum(theirs.abs(), 1)
