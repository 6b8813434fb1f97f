"""Finding the columns that are sums of others, such as a questionnaire's scores.

Beside its parts a total leaves nothing unexplained, which links all of them with each other.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from covsel._stats.columns import column_blocks, is_constant, standardized
from covsel._support.threads import serial_blas
from covsel._tables.table import Floats

_MOST_COLUMNS = 1000  # beyond this, or with too few samples, only a sum of all the others is found
_SPARE_ROWS = 10  # beyond the number of columns, so that no relation holds by chance
_EXACT = 1e-4  # of the least variance that chance leaves in any direction; it allows for rounding
_PART = 0.01  # of a total's deviation, from which a column counts as one of its parts
_GLANCE = 50  # rows, which are enough to rule a grand total out


@serial_blas
def totals_in(values: Floats, protected: np.ndarray) -> np.ndarray:
    """Return which columns are sums of others, and so are to be left out.

    A `protected` total stays, and one of its parts is left out in its place.
    """
    n, p = values.shape
    if p < 3:
        return np.zeros(p, dtype=bool)
    if p > min(n - _SPARE_ROWS, _MOST_COLUMNS):
        return np.asarray(_grand_totals(values) & ~protected)
    found = np.zeros(p, dtype=bool)
    for columns, table in _complete_tables(values):
        if len(table) < len(columns) + _SPARE_ROWS:
            continue
        if (usable := ~found[columns] & ~is_constant(table)).sum() >= 3:
            found[columns[usable]] = _totals(table[:, usable], protected[columns[usable]])
    return found


def _complete_tables(values: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
    """Yield tables with no missing value in which to look for totals, each with its columns'
    positions.

    A total may have skipped the missing values, or hold only in the samples that have all its
    parts.
    """
    everything = np.flatnonzero(~is_constant(values))
    values = values[:, everything]
    missing = np.isnan(values)
    if not missing.any():
        yield everything, values
        return
    yield everything, np.nan_to_num(values)
    complete = ~missing.any(axis=1)
    if complete.sum() >= max(len(everything) + _SPARE_ROWS, len(values) / 2):
        yield everything, values[complete]
        return
    # Few rows are complete. So each column is tried with only those that it has a significant
    # partial correlation with, in the rows that have all of them.
    unit = standardized(values)
    precision = linalg.inv(unit.T @ unit / len(unit) + 1e-3 * np.eye(len(everything)))
    root = np.sqrt(precision.diagonal())
    z_statistics = np.abs(precision) / np.outer(root, root) * np.sqrt(len(unit) - len(root))
    for column in np.flatnonzero(root > np.sqrt(2)):  # the others explain half of it
        near = np.flatnonzero(z_statistics[column] > 2)
        yield everything[near], values[np.ix_(~missing[:, near].any(axis=1), near)]


def _totals(values: Floats, protected: np.ndarray) -> np.ndarray:
    """Return which columns are totals: in each exact relation of three or more, the one of most
    weight.
    """
    (n, p), found = values.shape, np.zeros(values.shape[1], dtype=bool)
    unit = standardized(values)
    if has_fixed_total(values):  # that relation is nobody's total, so one column is kept out of it
        unit[:, values.var(axis=0).argmax()] = 0
    correlation, least = unit.T @ unit / n, _EXACT * (1 - np.sqrt(p / n)) ** 2
    np.fill_diagonal(correlation, 1)
    if linalg.lapack.dpotrf(correlation - least * np.eye(p))[1] == 0:
        return found
    relations = linalg.eigh(correlation, subset_by_value=(-1, least))[1]
    weighted = relations.T * np.where(protected, 1e-3, 1)
    heaviest = linalg.qr(weighted, mode="r", pivoting=True)[1][: len(weighted)]
    sizes = (np.abs(linalg.solve(relations[heaviest].T, relations.T)) > _PART).sum(axis=1)
    # Many relations among most of the columns are those of low rank, as in smooth signals.
    if (2 * sizes > p).sum() <= max(3, p // 20) and 2 * len(sizes) <= p:
        found[heaviest[sizes >= 3]] = True
    return np.asarray(found & ~protected)


def has_fixed_total(values: Floats) -> bool:
    return bool(values.sum(axis=1).var() < 1e-4 * values.var(axis=0).sum())


def _grand_totals(values: Floats) -> np.ndarray:
    """Return which columns are the sum or the mean of all the others."""
    found = np.zeros(values.shape[1], dtype=bool)
    if len(values) > 4 * _GLANCE and not _grand_totals(values[:: len(values) // _GLANCE]).any():
        return found
    sums = sum(np.nansum(values[:, block], axis=1) for block in column_blocks(values))
    for block in column_blocks(values):
        own = np.nan_to_num(values[:, block])
        rest = np.reshape(sums, (-1, 1)) - own
        for parts in (1, values.shape[1] - 1):
            found[block] |= (parts * own - rest).var(axis=0) < 1e-8 * rest.var(axis=0)
    return found
