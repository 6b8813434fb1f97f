"""Finding the samples that only add up or average others, such as a row of subtotals."""

import re

import numpy as np
import pandas as pd

from covsel._metadata.sheets import FEW_LEVELS
from covsel._support.messages import Notes, listing
from covsel._tables.table import Floats

_MOST_VARIABLES = 100  # to look at
_LEAST_VARIABLES = 8  # with many distinct values, so that no sample matches a sum by chance
_TOLERANCE = 0.005  # of the usual difference between two samples; it allows for rounding
_NEAR_AN_END = 6  # samples, which may sum up a run of others that they do not stand beside
_MOST_FOR_ALL_RUNS = 200  # samples; among more, only the runs that span nearly all are tried
_MOST_SAMPLES = 20_000


def sums_among(table: pd.DataFrame, notes: Notes) -> np.ndarray:
    """Return which samples are the sum or the mean of others, and note them."""
    found = np.zeros(len(table), dtype=bool)
    if not 3 < len(table) <= _MOST_SAMPLES:
        return found
    values = table.to_numpy()[:, :: 1 + table.shape[1] // _MOST_VARIABLES]
    values = np.where(np.isfinite(values), values, 0)
    if table.index.dtype.kind == "O":
        found = _by_their_names(table.index, values)
    while (more := _of_a_run(values[~found])).any():  # a total may stand beyond the subtotals
        found[np.flatnonzero(~found)[more]] = True
    if found.any():
        notes.add(
            f"Did not read {listing(table.index[found])} as samples, since their values are the "
            "sums or the means of other samples'."
        )
    return found


def _by_their_names(names: pd.Index, values: Floats) -> np.ndarray:
    """Return which samples add up those whose names have all their words and more.

    So "Intensity L" adds up "Intensity L run1" and "Intensity L run2".
    """
    words = [frozenset(re.split(r"[\s_]+", str(name))) for name in names]
    longest = max(map(len, words))
    found = np.zeros(len(names), dtype=bool)
    shorter = [k for k, own in enumerate(words) if len(own) < longest]
    if len(shorter) > _MOST_FOR_ALL_RUNS:
        return found
    for k in sorted(shorter, key=lambda k: -len(words[k])):
        parts = np.array([words[k] < other for other in words]) & ~found
        if parts.any() and len(np.unique(values[k])) > 3:
            found[k] = np.allclose(values[parts].sum(axis=0), values[k], rtol=1e-3, atol=0)
    return found


def _of_a_run(values: Floats) -> np.ndarray:
    """Return which rows are the sum or the mean of a run of consecutive other rows."""
    n, found = len(values), np.zeros(len(values), dtype=bool)
    tolerance = _TOLERANCE * np.median(np.abs(np.diff(values[:200], axis=0)), axis=0)
    n_distinct = (np.diff(np.sort(values[:200], axis=0), axis=0) > 0).sum(axis=0) + 1
    usable = (tolerance > 0) & (n_distinct > min(n / 2, FEW_LEVELS))
    if usable.sum() < _LEAST_VARIABLES:
        return found
    values, tolerance = values[:, usable], tolerance[usable]
    ends = np.unique(np.r_[:_NEAR_AN_END, -_NEAR_AN_END:0] % n)
    bounds = np.arange(n + 1) if n <= _MOST_FOR_ALL_RUNS else np.union1d(ends, ends + 1)
    first, last = (bounds[x] for x in np.triu_indices(len(bounds), 1))  # the run is first:last
    rows = np.column_stack([first - 1, last, np.tile(ends, (len(first), 1))]).ravel()
    first, last = (np.repeat(x, 2 + len(ends)) for x in (first, last))
    outside = (last - first > 1) & (rows >= 0) & (rows < n) & ((rows < first) | (rows >= last))
    cumulative = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    for is_mean in (False, True):
        row, start, stop = rows[outside], first[outside], last[outside]
        for column, sums, allowed in zip(values.T, cumulative.T, tolerance, strict=True):
            expected = (sums[stop] - sums[start]) / (stop - start if is_mean else 1)
            kept = np.abs(column[row] - expected) <= allowed
            row, start, stop = row[kept], start[kept], stop[kept]
        own, ends_of_run = values[row], values[np.array([start, stop - 1])]
        divisor = (stop - start)[:, None] if is_mean else 1
        error = np.median(np.abs(own - (cumulative[stop] - cumulative[start]) / divisor), axis=1)
        # A copy of a sample is no sum, and neither is a sample beside an empty one. Nor is one in a
        # flat stretch of a series, which matches only as well as the run's own ends do.
        is_other = (own == ends_of_run).all(axis=2).any(axis=0)
        is_other |= error > _TOLERANCE * np.median(np.ptp(ends_of_run, axis=0), axis=1)
        # A run that holds another of them may match by accident, so the shortest go first.
        for k in np.flatnonzero(~is_other)[np.argsort((stop - start)[~is_other], kind="stable")]:
            found[row[k]] |= not found[start[k] : stop[k]].any()
    return np.asarray(found & (2 * found.sum() < n))  # or else the table has low rank
