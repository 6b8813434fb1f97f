"""From a table's values to Gaussian scores, whatever its ties, missing values and counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from covsel._metadata.sheets import FEW_LEVELS
from covsel._prepare.recipe import Recipe
from covsel._prepare.state import Preparation
from covsel._stats.censoring import CensoringBounds, has_many_ties, kept_variance, loses_information
from covsel._stats.columns import some_columns, standardized
from covsel._stats.correlation import normal_scores, ranks
from covsel._support.messages import Notes
from covsel._support.wording import counted
from covsel._tables.table import Floats, Rows

_LIMIT_LEVEL = 1e-4  # the p-value at which missing values are put down to a detection limit
_LEAST_IN_COMMON = 5  # samples, from which two variables do not lack just the same ones by chance
_PEERS = 11  # the variables of nearest median, whose share of missing values one is compared with


def allow_for_detection_limit(preparation: Preparation) -> None:
    """Treat missing values as below a detection limit, if the lowest variables have the most."""
    values, missing = preparation.table.values, preparation.table.missing
    if not missing.any():
        return
    # An item's median says nothing about an instrument's range.
    measured = ~has_many_ties(values)
    if measured.sum() < 5 or not _missing_with_low_values(some_columns(values[:, measured])):
        return
    missing = missing & _could_be_undetected(values, missing)
    if not missing.any():
        return
    lowest = np.nanmin(values, axis=0)
    below = lowest - np.maximum(np.abs(lowest), 1)
    preparation.table = preparation.table.with_values(np.where(missing, below, values))
    preparation.notes.add(
        f"The variables with low values have the most gaps, so the {counted(missing.sum(), 'gap')} "
        f"({missing.mean():.1%}) were taken as values below a detection limit."
    )


def _could_be_undetected(values: Floats, missing: np.ndarray) -> np.ndarray:
    """Return which variables' missing values a detection limit could explain.

    It does not explain those of an item with a few levels, of variables that lack just the same
    samples, as a form that was not filled in does, or of one that lacks far more than its peers.
    """
    n, table = len(values), pd.DataFrame(values)
    count, medians = missing.sum(axis=0), table.median().to_numpy()
    is_item = table.nunique().to_numpy() <= np.minimum(FEW_LEVELS, (n - count) / 3)
    patterns = pd.Index([column.tobytes() for column in np.packbits(missing, axis=0).T])
    is_form = patterns.duplicated(keep=False) & (count >= _LEAST_IN_COMMON) & (2 * count < n)
    by_level = pd.Series(count).iloc[np.argsort(medians)]
    of_peers = by_level.rolling(_PEERS, min_periods=1, center=True).median().sort_index().to_numpy()
    is_lowest = medians <= np.quantile(medians, 0.25)  # where the limit bites, and peers differ
    is_excessive = (count > 5 * of_peers + 0.05 * n + _LEAST_IN_COMMON) & ~is_lowest
    return np.asarray(~(is_item | is_form | is_excessive))


def _missing_with_low_values(values: Floats) -> bool:
    features = np.column_stack([np.isnan(values).mean(axis=0), np.nanmedian(values, axis=0)])
    first, second = standardized(ranks(features)).T
    spearman = np.clip(first @ second / len(first), -0.999, 0.999)
    deviate = np.arctanh(spearman) * np.sqrt((len(first) - 3) / 1.06)  # Fieller et al. 1957
    return bool(special.ndtr(deviate) < _LIMIT_LEVEL)


def replace_by_scores(preparation: Preparation, recipe: Recipe, threads: int) -> None:
    """Replace the values by normal scores, with censoring bounds where ties or missing values
    matter.

    Each group gets its own scores, and so its own thresholds for the ties. With
    ``correlation="pearson"`` the values stay as they are.
    """
    groups = list(preparation.info.rows_by_group().values())
    given, on_ranks = preparation.table.values, recipe.correlation == "npn"
    if on_ranks and not groups:
        values = normal_scores(given, threads)
    else:
        values = np.array(given, order="F")
        for rows in groups if on_ranks else ():
            values[rows] = normal_scores(given[rows], threads)
    if on_ranks:
        preparation.notes.add(
            f"Replaced each variable by its normal scores{' in each group' * bool(groups)}, which "
            "resist outliers and skew."
        )
    preparation.table = preparation.table.with_values(values)
    preparation.drop_copies(given)
    if not recipe.literal:
        table, parts = preparation.table, list(preparation.info.group_rows().values())
        bounds = _censoring_bounds(table.values, table.missing, parts, on_ranks, preparation.notes)
        preparation.table = replace(table, bounds=bounds)


def _censoring_bounds(
    scores: Floats, missing: np.ndarray, groups: list[Rows], on_ranks: bool, notes: Notes
) -> CensoringBounds | None:
    """Return the bounds on each score, or None if too few values are tied or missing to matter."""
    tied, needed = [], False
    for rows in groups:
        share, n = missing[rows].mean(axis=0), len(missing[rows])
        kept = kept_variance(scores[rows]) if on_ranks else 1 - share
        tied.append(loses_information(kept + share, n))
        needed |= bool(loses_information(kept, n).any())
    if not needed:
        return None

    if not on_ranks:  # the core works in single precision
        scores -= np.nanmean(scores, axis=0)
        scores /= np.nanstd(scores, axis=0)
    bounds = CensoringBounds.exact(scores)
    for rows, own in zip(groups, tied, strict=True):
        bounds.widen_ties(scores[rows], np.arange(len(scores))[rows], np.flatnonzero(own))
    if count := np.any(tied, axis=0).sum():
        notes.add(
            f"In {counted(count, 'variable')} with many ties, each value was taken to stand for a "
            "range of scores. The edges are those of the scores behind the values."
        )
    return bounds
