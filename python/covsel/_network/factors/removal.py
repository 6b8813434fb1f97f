"""Taking a table's hidden factors out of it, and saying so."""

from dataclasses import replace

import numpy as np

from covsel._network.factors.loadings import loadings_on, readable
from covsel._network.factors.search import FactorSearch, Removal
from covsel._network.job import Job
from covsel._prepare.adjustment import require_removable
from covsel._prepare.state import LEAST_SAMPLES, Preparation
from covsel._prepare.working_table import WorkingTable
from covsel._stats.columns import column_blocks
from covsel._stats.components import Factors
from covsel._stats.design import FILLING_ROUNDS, Design
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.table import Floats


@serial_blas
def take_out_factors(preparation: Preparation, job: Job) -> None:
    """Find the hidden factors, subtract them from the prepared table, and keep them beside it.

    The groups have been centred and scaled by now, so the factors do not depend on their labels.
    """
    table, n, threads = preparation.table, preparation.independent_size, job.settings.threads
    values, count = table.values, job.recipe.n_factors
    if count == 0:
        return
    if count is not None:
        require_removable("factors", count, n, values.shape[1])
    search = FactorSearch(table, preparation.design.strata, n, job.settings)
    removal = search.run(count, [group.rows for group in preparation.groups])
    if removal.basis.size == 0:
        return

    means = preparation.design.means_only()
    loadings, scale = _subtract(removal, table, means, threads)
    rotation = readable(removal.basis, search.values)
    shown = _as_if_complete(loadings, table.missing) @ rotation
    factors = Factors(np.sqrt(len(values)) * removal.basis @ rotation, np.clip(shown, -1, 1))
    count, share = len(rotation), (shown**2).sum() / len(shown)
    job.notes.add(
        f"Took out {counted(count, 'hidden factor')}, with {share:.0%} of the variance. A factor "
        "acts on many variables at once, as a batch or a cell type does, and would link them "
        f"falsely. To keep {'it' if count == 1 else 'them'} in, pass {option('factors', 0)}."
    )
    groups = []
    for group in preparation.groups:
        deviation = table.regress_out(means.subset(group.rows), threads, group.rows)
        removed = (
            np.hstack([group.removed, loadings])
            * (scale / np.where(deviation > 0, deviation, np.inf))[:, None]
        )
        left = max(group.n - factors.samples_used(group.rows), LEAST_SAMPLES)
        groups.append(replace(group, n=left, removed=removed))
    preparation.groups, preparation.factors = groups, factors


def _as_if_complete(loadings: Floats, missing: np.ndarray) -> Floats:
    """Return the loadings that the variables would have with no value missing.

    A missing value was filled in from the factors, and so lacks the variable's own variance.
    """
    common, seen = (loadings**2).sum(axis=1), 1 - missing.mean(axis=0)
    variance = np.where(seen < 1, common + np.maximum(1 - common, 0) / np.maximum(seen, 1e-9), 1)
    return np.asarray(loadings / np.sqrt(variance)[:, None])


def _subtract(
    removal: Removal, table: WorkingTable, means: Design, threads: int
) -> tuple[Floats, Floats]:
    """Subtract the factors, and return the loadings and the variables' former standard deviations.

    Ties and missing values first take the values that the factors make likely.
    """
    if table.bounds is not None:
        table.bounds.expect(means.with_columns(removal.basis), table.values, threads)
    loadings, scale = [], np.empty(len(table.names))
    for block in column_blocks(table.values):
        columns, missing = table.values[:, block], table.missing[:, block]
        for _ in range(FILLING_ROUNDS if table.bounds is None and missing.any() else 0):
            columns[missing] = removal.part_of(columns)[missing]
        scale[block] = columns.std(axis=0)
        loadings.append(loadings_on(removal.basis, columns / scale[block]))
        table.subtract(block, removal.part_of(columns))
    return np.vstack(loadings), scale
