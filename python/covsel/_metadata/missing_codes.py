"""Numbers such as -999, which may stand for a missing value."""

import numpy as np
import pandas as pd

from covsel._stats.columns import some_columns
from covsel._support.messages import Notes, listing
from covsel._support.wording import either
from covsel._tables.table import Floats

_MISSING_CODES = (
    *(9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9998, 9999, 99999, 999999),
    *(-1, -7, -8, -9, -66, -77, -88, -98, -99, -666, -888, -999, -9999),
)


def flag_missing_codes(
    values: Floats, names: pd.Index, notes: Notes, in_a_sheet: bool = False
) -> None:
    """Warn of any usual code for a missing value that lies far from a variable's others."""
    ends = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    for code in _MISSING_CODES:
        columns = np.flatnonzero((ends[0] == code) | (ends[1] == code))
        part = values[:, columns]
        others = np.where(part == code, np.nan, part)
        low, high = np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0)
        distance = np.maximum(low - code, code - high)
        suspect = (distance > np.maximum(0.7 * (high - low), 1)) | ((code < 0) & (low > 0))
        suspect &= high > low
        suspect &= 2 * (part == code).sum(axis=0) < len(values)
        if not suspect.any():
            continue
        # Sparse counts also reach such values, but no more often than the values beside them.
        sample = some_columns(values)
        is_nearby = (np.abs(sample - code) <= max(abs(code) / 10, 1.5)) & (sample != code)
        if np.count_nonzero(part == code) > 2 * is_nearby.mean() * values.size:
            remedy = either(
                python=f"read the {'sheet' if in_a_sheet else 'table'} with na_values=[{code}]",
                command=f"pass {'--unknown-values' if in_a_sheet else '--na-values'} {code}",
            )
            notes.warn(
                f"{code} lies far from the other values of {listing(names[columns[suspect]])}, and "
                f"was read as a number. If it marks a missing value, {remedy}."
            )
