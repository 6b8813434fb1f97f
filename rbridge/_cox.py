"""The Cox screen by R's survival."""

from typing import Any

import numpy as np
import pandas as pd

from . import _session


def coxph_screen(X: pd.DataFrame, time: Any, event: Any, timeout: float) -> pd.DataFrame:
    """`coef`, `se` and `p_value` from ``survival::coxph`` on each column; rows by position."""
    _session.require_package("survival")
    arguments = (np.asarray(values, dtype=np.float64) for values in (X, time, event))
    return pd.DataFrame(_session.call("cox_each", *arguments, timeout=timeout), index=X.columns)
