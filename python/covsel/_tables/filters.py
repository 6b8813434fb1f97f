"""Leaving out the variables and samples that an analysis cannot use, and saying so."""

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing
from covsel._support.wording import option
from covsel._tables.correlation import is_constant
from covsel._tables.cox import cox_screen

SCREENING_LEVEL = 0.03  # as in Khare, Oh and Rajaratnam (2015)


def without_constants(data: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    constant = is_constant(data.to_numpy())
    if constant.all():
        raise ValueError(f"No variable varies over the {len(data)} samples.")
    if not constant.any():
        return data
    notes.add(f"Dropped {constant.sum():,} constant columns: {listing(data.columns[constant])}.")
    return data.loc[:, ~constant]


def complete_rows(data: pd.DataFrame, notes: Notes) -> np.ndarray:
    """Which samples have no gap."""
    complete = np.asarray(data.notna().all(axis=1))
    if complete.sum() < 2:
        raise ValueError(
            f"Only {complete.sum()} samples are complete. Pass {option('missing', 'pairwise')}."
        )
    if not complete.all():
        notes.add(
            f"Dropped {(~complete).sum():,} samples with missing values; {complete.sum():,} remain."
        )
    return complete


def screened(
    data: pd.DataFrame, survival: pd.DataFrame, level: float, notes: Notes
) -> pd.DataFrame:
    """The variables that pass the Cox screen, each on the samples that have it."""
    outcome = survival[["time", "event"]].to_numpy()

    def passes(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        cox = cox_screen(data.iloc[rows, columns], *outcome[rows].T)
        return np.asarray((cox["p_value"] < level) | cox["diverged"])

    seen = data.notna().to_numpy()
    whole, passed = seen.all(axis=0), np.zeros(data.shape[1], dtype=bool)
    if whole.any():
        passed[whole] = passes(whole, np.arange(len(data)))
    for k in np.flatnonzero(~whole):
        passed[k] = outcome[seen[:, k], 1].any() and passes(np.array([k]), seen[:, k])[0]
    notes.add(
        f"{passed.sum():,} of {len(passed):,} variables pass the Cox screen at p < {level:g}."
    )
    if passed.sum() < 2:
        raise ValueError(
            f"Fewer than two variables pass the screen. Raise {option('screen')}, or omit "
            f"{option('survival')}."
        )
    return data.loc[:, passed]
