"""Sequencing counts with many zeros, whose depth and Poisson noise must be allowed for."""

from dataclasses import replace

import numpy as np

from covsel._prepare.covariates import curve, spline_df_for
from covsel._prepare.state import Preparation
from covsel._prepare.transforms import mean_log, offset_for
from covsel._stats.censoring import has_many_ties
from covsel._stats.columns import column_blocks
from covsel._support.wording import counted
from covsel._tables.table import Floats


def regress_out_depth(preparation: Preparation, whole: Floats) -> None:
    """Replace the transformed values by log counts, and add each sample's depth as a covariate.

    Divided by its sample's depth, a zero would say nothing but that depth. `whole` has the counts
    of all the variables, before any was filtered out.
    """
    sparse = has_many_ties(preparation.table.untransformed)
    values, offset = np.array(preparation.table.untransformed, order="F"), offset_for(whole)
    depth = mean_log(whole, offset)
    centred, slope = depth - depth.mean(), 0.0
    if not sparse.all() and centred.any():
        slope = mean_log(values[:, ~sparse], offset) @ centred / (centred @ centred)
    for block in column_blocks(values):
        values[:, block] = np.log(values[:, block] + offset)
        values[:, block] -= np.outer(slope * centred, ~sparse[block])
    info = preparation.info
    spline_df = spline_df_for(info.smallest_group_size(), 1, info.regressors.shape[1])
    preparation.info = replace(
        info, regressors=np.hstack([info.regressors, curve(depth, spline_df)])
    )
    preparation.table = preparation.table.with_values(values)
    preparation.notes.add(
        f"With zeros or low counts in {counted(sparse.sum(), 'variable')}, the edges come from the "
        "counts themselves, and each sample's depth was regressed out."
    )


def allow_for_counting(preparation: Preparation) -> None:
    """Add the Poisson noise of each tied variable to its censoring bounds, and drop the raw counts.

    Low counts scatter about their means, which weakens their edges beyond what ties do.
    """
    table, bounds = preparation.table, preparation.table.bounds
    if bounds is not None and table.raw is not None:
        noise = np.zeros_like(bounds.low)
        for rows in preparation.info.group_rows().values():
            for block in column_blocks(table.values):
                cells = rows, block
                tied = ((bounds.low[cells] < bounds.high[cells]) & ~table.missing[cells]).any(
                    axis=0
                )
                noise[cells] = _counting_noise(table.raw[cells], table.values[cells]) * tied
        bounds = replace(bounds, noise=noise)
    preparation.table = replace(table, bounds=bounds, raw=None)


def _counting_noise(counts: Floats, scores: Floats) -> Floats:
    """Return the variance that Poisson noise adds to each column's scores.

    On the logarithmic scale, a count of k has a variance of about 1 / k.
    """
    floored, positive = np.maximum(counts, 1), counts > 0
    spreads = [np.var(x, axis=0, where=positive) for x in (np.log(floored), scores)]
    steepness = np.where(spreads[0] > 0, spreads[1] / np.maximum(spreads[0], 1e-9), 1)
    return np.asarray(np.nanmean(1 / floored, axis=0) * steepness)
