"""Helpers that work on each column of a table, or choose some of its columns."""

from collections.abc import Iterator

import numpy as np

from covsel._tables.table import Floats

_ENTRIES_IN_CACHE = 1 << 15

_MOST_COLUMNS = 2000  # that many, evenly spaced, show a feature of the whole table


def column_blocks(values: Floats) -> Iterator[slice]:
    """Return slices of the columns, small enough for their temporary arrays to stay in the
    cache.
    """
    width = max(1, _ENTRIES_IN_CACHE // len(values))
    return (slice(first, first + width) for first in range(0, values.shape[1], width))


def is_constant(values: Floats) -> np.ndarray:
    """Return which columns have fewer than two distinct values, NaN aside."""
    return np.asarray(~(np.fmin.reduce(values, axis=0) < np.fmax.reduce(values, axis=0)))


def standardized(values: Floats) -> Floats:
    """Return the columns with mean 0 and variance 1.

    Missing values and constant columns become 0.
    """
    if np.isnan(mean := values.mean(axis=0)).any():
        centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    else:
        centred = values - mean
    deviation = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(values))
    return np.asarray(centred / np.where(deviation > 0, deviation, 1))


def some_columns(values: np.ndarray) -> np.ndarray:
    return values[:, :: -(-values.shape[1] // _MOST_COLUMNS)]


def spread_columns(values: np.ndarray, most: int = _MOST_COLUMNS) -> np.ndarray:
    """Return the positions of some standardised columns, whatever the table's order.

    They are spread evenly over the variables' correlations with their sum.
    """
    if (p := values.shape[1]) <= most:
        return np.arange(p)
    order = np.argsort(values.sum(axis=1) @ values, kind="stable")
    return np.sort(order[np.arange(most) * p // most])


def dominant_samples(unit: Floats) -> tuple[np.ndarray, Floats]:
    """Return the samples with far more than their share of a standardised table's variance."""
    n, p = unit.shape
    share = np.einsum("ij,ij->i", unit, unit) / (n * p)
    # Chance alone takes a sample's mean square to about 1 + 30 / p.
    found = np.flatnonzero(share > max(0.02, min(5 / n, 0.5), (2 + 30 / p) / n))
    found = found[np.argsort(-share[found])]
    return found, share[found]


def scale_to_unit_length(columns: Floats) -> Floats:
    """Scale each column in place and return them. One that is mere rounding error becomes zero."""
    lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    columns /= np.where(lengths > 1e-7, lengths, np.inf)
    return columns
