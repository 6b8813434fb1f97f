"""Leaving out the variables and samples that an analysis cannot use, and saying so."""

import numpy as np
import pandas as pd

from covsel._stats.columns import column_blocks, is_constant, standardized
from covsel._stats.cox import coefficients_and_p_values
from covsel._support.messages import Notes, check_number, listing
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.table import Floats, as_table, require_no_infinity

SCREENING_LEVEL = 0.03  # as in Khare, Oh and Rajaratnam (2015)
_SAME = 1e-12  # how near 1 a correlation is for two columns to count as one


def without_constants(data: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return the table without its constant columns, and note which they were."""
    constant = is_constant(data.to_numpy())
    if constant.all():
        raise ValueError(f"No variable varies over the {counted(len(data), 'sample')}.")
    if not constant.any():
        return data
    names = listing(data.columns[constant])
    notes.add(f"Dropped {counted(constant.sum(), 'constant column')}: {names}.")
    return data.loc[:, ~constant]


def complete_rows(data: pd.DataFrame, notes: Notes) -> np.ndarray:
    """Return which samples have no missing value."""
    complete = np.asarray(data.notna().all(axis=1))
    if complete.sum() < 2:
        raise ValueError(
            f"Only {complete.sum()} samples are complete. Pass {option('missing', 'pairwise')}."
        )
    if not complete.all():
        notes.add(
            f"Dropped {counted((~complete).sum(), 'sample')} with missing values; "
            f"{complete.sum():,} remain."
        )
    return complete


def is_uninformative(values: Floats, least: int) -> np.ndarray:
    """Return which variables have fewer values than that, apart from the one that they repeat the
    most.
    """
    doubtful = _informative_counts(values[: 4 * least]) <= least  # more rows take off one at most
    doubtful[doubtful] = _informative_counts(values[:, doubtful]) < least
    return np.asarray(doubtful)


def _informative_counts(values: Floats) -> np.ndarray:
    """Return how many values each column has, apart from the one that it repeats the most."""
    counts = np.empty(values.shape[1], dtype=np.int64)
    position = np.arange(len(values))
    for block in column_blocks(values):
        ordered = np.sort(values[:, block].T, axis=1)
        starts = np.where(ordered[:, 1:] != ordered[:, :-1], position[1:], 0)
        longest = (position[1:] - np.maximum.accumulate(starts, axis=1)).max(axis=1) + 1
        counts[block] = np.isfinite(ordered).sum(axis=1) - np.where(longest > 1, longest, 0)
    return counts


@serial_blas
def originals(values: Floats) -> np.ndarray:
    """Return for each column the first that it copies, up to a shift and a factor, or else
    itself.
    """
    # Copies have the same projections, up to sign, so sorting by those brings them together.
    n = len(values)
    probes = np.random.default_rng(0).standard_normal((2, n)) / np.sqrt(n)
    keys = np.concatenate(
        [abs(probes @ standardized(values[:, b])).sum(axis=0) for b in column_blocks(values)]
    )
    order, first = np.argsort(keys), np.arange(len(keys))
    runs = np.flatnonzero(np.diff(keys[order], prepend=-1, append=np.inf) > 1e-9)
    for k in np.flatnonzero(np.diff(runs) > 1):
        members = np.sort(order[runs[k] : runs[k + 1]])
        while len(members) > 1:
            columns = standardized(values[:, members])
            same = abs(columns[:, 0] @ columns) / n > 1 - _SAME
            same[0] = True
            first[members[same]], members = members[0], members[~same]
    return first


def check_screen(level: float | None, has_survival: bool) -> None:
    if level is not None:
        if not has_survival:
            raise ValueError(f"{option('screen')} needs {option('survival')}.")
        check_number("screen", level)


def passes_screen(
    data: pd.DataFrame,
    survival: pd.DataFrame,
    level: float | None,
    notes: Notes,
    protected: np.ndarray | bool = False,
) -> np.ndarray:
    """Return which variables pass the Cox screen, each on the samples that have it.

    With those that are `protected` in any case, there must be two.
    """
    level = SCREENING_LEVEL if level is None else level
    values, (times, events) = data.to_numpy(), survival[["time", "event"]].to_numpy().T
    if not events.any():
        raise ValueError("The survival data marks no sample as an event, so there is no screen.")
    require_no_infinity(as_table(data))
    seen = ~np.isnan(values)
    whole, p_values = seen.all(axis=0), np.ones(data.shape[1])
    if whole.any():
        _, p_values[whole] = coefficients_and_p_values(values[:, whole], times, events)
    for k in np.flatnonzero(~whole & (events @ seen > 0)):
        rows = seen[:, k]
        own = values[rows, k : k + 1]
        p_values[k] = coefficients_and_p_values(own, times[rows], events[rows])[1][0]
    passed = p_values < level
    notes.add(
        f"{passed.sum():,} of {len(passed):,} variables pass the Cox screen at p < {level:g}."
    )
    if (passed | protected).sum() < 2:
        raise ValueError(
            f"Fewer than two variables pass the screen. Raise {option('screen')}, or omit "
            f"{option('survival')}."
        )
    return passed
