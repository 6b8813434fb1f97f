"""From a table's values to Gaussian scores, whatever its ties, gaps and counts."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from covsel._prepare.covariates import bends_for, curve
from covsel._prepare.recipe import Recipe
from covsel._prepare.roster import Roster
from covsel._prepare.scored import Scored
from covsel._support.messages import Notes
from covsel._support.wording import counted
from covsel._tables.correlation import column_blocks, normal_scores, ranks
from covsel._tables.diagnostics import some_columns, standardized
from covsel._tables.intervals import Intervals, is_coarse, kept_variance
from covsel._tables.table import Floats, Rows, Table, part_of
from covsel._tables.transforms import offset_for

_LIMIT_LEVEL = 1e-4  # the p-value at which gaps are put down to a detection limit


def allow_for_sparse_counts(roster: Roster[Table], raw: Table) -> bool:
    """If any variable has many ties, go back to the counts, and make their depth a covariate.

    Divided by its sample's depth, a zero would say nothing but that depth.
    """
    columns = raw.names.get_indexer(roster.table.names)
    values, offset = part_of(raw.values, slice(None), columns), offset_for(raw.values)
    sparse = np.concatenate([_has_ties(values[:, block]) for block in column_blocks(values)])
    if not sparse.any():
        return False

    depth = _mean_log(raw.values, offset)
    centred, slope = depth - depth.mean(), 0.0
    if not sparse.all() and centred.any():
        slope = _mean_log(values[:, ~sparse], offset) @ centred / (centred @ centred)
    for block in column_blocks(values):
        values[:, block] = np.log(values[:, block] + offset)
        values[:, block] -= np.outer(slope * centred, ~sparse[block])
    cohort = roster.cohort
    bends = bends_for(cohort.room_for_curves(), 1, cohort.regressors.shape[1])
    roster.cohort = replace(cohort, regressors=np.hstack([cohort.regressors, curve(depth, bends)]))
    roster.table = replace(roster.table, values=values)
    roster.notes.add(
        f"With zeros or low counts in {counted(sparse.sum(), 'variable')}, the edges come from the "
        "counts themselves, and each sample's depth was regressed out."
    )
    return True


def _has_ties(values: Floats) -> np.ndarray:
    scores = normal_scores(values)
    return is_coarse(kept_variance(scores) + np.isnan(scores).mean(axis=0), len(values))


def _mean_log(values: Floats, offset: float) -> Floats:
    """Each sample's. A gap counts as its variable's usual level."""
    total = np.zeros(len(values))
    for block in column_blocks(values):
        logs = np.log(values[:, block] + offset)
        seen = np.maximum(np.isfinite(logs).sum(axis=0), 1)
        total += np.nansum(logs - np.nansum(logs, axis=0) / seen, axis=1)
    return np.asarray(total / values.shape[1])


def allow_for_a_limit(roster: Roster[Table]) -> None:
    """If the variables with low values have the most gaps, make each gap the lowest value."""
    values = roster.table.values
    if not (gaps := np.isnan(values)).any():
        return
    # An item's median says nothing about an instrument's range.
    measured = np.concatenate([~_has_ties(values[:, block]) for block in column_blocks(values)])
    if measured.sum() < 5 or not _gaps_follow_low_values(some_columns(values[:, measured])):
        return
    lowest = np.nanmin(values, axis=0)
    below = lowest - np.maximum(np.abs(lowest), 1)
    roster.table = replace(roster.table, values=np.where(gaps, below, values))
    roster.notes.add(
        f"The variables with low values have the most gaps, so the {counted(gaps.sum(), 'gap')} "
        f"({gaps.mean():.1%}) were taken as values below a detection limit."
    )


def _gaps_follow_low_values(values: Floats) -> bool:
    features = np.column_stack([np.isnan(values).mean(axis=0), np.nanmedian(values, axis=0)])
    first, second = standardized(ranks(features)).T
    spearman = np.clip(first @ second / len(first), -0.999, 0.999)
    deviate = np.arctanh(spearman) * np.sqrt((len(first) - 3) / 1.06)  # Fieller et al. 1957
    return bool(special.ndtr(deviate) < _LIMIT_LEVEL)


def scored(roster: Roster[Table], recipe: Recipe, threads: int) -> Roster[Scored]:
    """Each group gets its own normal scores, and so its own thresholds for the ties."""
    groups = list(roster.cohort.rows_by_group().values())
    given, on_ranks = roster.table.values, recipe.correlation == "npn"
    if on_ranks and not groups:
        values = normal_scores(given, threads)
    else:
        values = np.array(given, order="F")
        for rows in groups if on_ranks else ():
            values[rows] = normal_scores(given[rows], threads)
    if on_ranks:
        roster.notes.add(
            f"Replaced each variable by its normal scores{' in each group' * bool(groups)}, which "
            "resist outliers and skew."
        )
    roster.table = replace(roster.table, values=values)
    roster.drop_copies(given)

    table, gaps = roster.table, np.isnan(roster.table.values)
    parts = list(roster.cohort.group_rows().values())
    intervals = None
    if not recipe.literal:
        intervals = _intervals(table.values, gaps, parts, on_ranks, roster.notes)
    result = cast(Roster[Scored], roster)
    result.table = Scored(**vars(table), gaps=gaps, intervals=intervals)
    return result


def _intervals(
    scores: Floats, gaps: np.ndarray, groups: list[Rows], on_ranks: bool, notes: Notes
) -> Intervals | None:
    """None if no variable has ties or gaps to speak of."""
    tied, needed = [], False
    for rows in groups:
        missing, n = gaps[rows].mean(axis=0), len(gaps[rows])
        kept = kept_variance(scores[rows]) if on_ranks else 1 - missing
        tied.append(is_coarse(kept + missing, n))
        needed |= bool(is_coarse(kept, n).any())
    if not needed:
        return None

    if not on_ranks:  # the core works in single precision
        scores -= np.nanmean(scores, axis=0)
        scores /= np.nanstd(scores, axis=0)
    intervals = Intervals.exact(scores)
    for rows, own in zip(groups, tied, strict=True):
        intervals.widen_ties(scores[rows], np.arange(len(scores))[rows], np.flatnonzero(own))
    if count := np.any(tied, axis=0).sum():
        notes.add(
            f"In {counted(count, 'variable')} with many ties, each value was taken to stand for a "
            "range of scores. The edges are those of the scores behind the values."
        )
    return intervals


def allow_for_counting(roster: Roster[Scored], raw: Table) -> None:
    """Low counts scatter about their means, which weakens their edges beyond what ties do."""
    table, cohort = roster.table, roster.cohort
    if table.intervals is None or offset_for(raw.values) != 1:
        return
    noise, columns = np.zeros_like(table.intervals.low), raw.names.get_indexer(table.names)
    for rows in cohort.group_rows().values():
        for block in column_blocks(table.values):
            counts = raw.values[:, columns[block]][rows]
            low, high = table.intervals.low[rows, block], table.intervals.high[rows, block]
            tied = (low < high) & ~table.gaps[rows, block]
            noise[rows, block] = _counting_noise(counts, table.values[rows, block]) * tied.any(
                axis=0
            )
    roster.table = replace(table, intervals=replace(table.intervals, noise=noise))


def _counting_noise(counts: Floats, scores: Floats) -> Floats:
    """In the units of the scores. On the logarithmic scale, a count of k has about 1 / k."""
    floored, positive = np.maximum(counts, 1), counts > 0
    spreads = [np.var(x, axis=0, where=positive) for x in (np.log(floored), scores)]
    steepness = np.where(spreads[0] > 0, spreads[1] / np.maximum(spreads[0], 1e-9), 1)
    return np.asarray(np.nanmean(1 / floored, axis=0) * steepness)
