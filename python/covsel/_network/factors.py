"""Taking a table's hidden factors out of it, and saying so."""

from dataclasses import dataclass, replace

import numpy as np

from covsel._network.factor_search import FactorSearch, Removal
from covsel._network.job import Job
from covsel._network.loadings import loadings_on, readable
from covsel._prepare.adjustment import require_room
from covsel._prepare.preparation import Prepared
from covsel._prepare.roster import LEAST_SAMPLES
from covsel._prepare.scored import Scored
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.correlation import column_blocks
from covsel._tables.design import FILLING_ROUNDS, Design
from covsel._tables.table import Floats, Rows


@dataclass(frozen=True)
class Factors:
    scores: Floats  # samples x factors: uncorrelated, with unit variance
    loadings: Floats  # variables x factors: their correlations

    @classmethod
    def none(cls, n: int, p: int) -> "Factors":
        return cls(np.empty((n, 0)), np.empty((p, 0)))

    def among(self, rows: Rows) -> "Factors":
        return replace(self, scores=self.scores[rows])

    def put_back(self, factor: int, residuals: Floats, variables: np.ndarray) -> Floats:
        """Those variables with that one factor in them, given their standardised residuals."""
        loadings = self.loadings[variables]
        own = residuals * np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
        return np.asarray(own + np.outer(self.scores[:, factor], loadings[:, factor]))

    def samples_used(self, rows: Rows) -> int:
        """How many of those rows the factors use up: one each, over the whole table."""
        return round(float((self.scores[rows] ** 2).sum()) / len(self.scores))


@serial_blas
def take_out_factors(prepared: Prepared, job: Job) -> tuple[Prepared, Factors]:
    """In place. Once the groups are centred and scaled, this is blind to their labels."""
    table, n, threads = prepared.table, prepared.independent_size, job.settings.threads
    values, count = table.values, job.recipe.n_factors
    if count == 0:
        return prepared, Factors.none(*values.shape)
    if count is not None:
        require_room("factors", count, n, values.shape[1])
    search = FactorSearch(table, prepared.design.strata, n, job.settings)
    removal = search.run(count, [group.rows for group in prepared.groups])
    if removal.basis.size == 0:
        return prepared, Factors.none(*values.shape)

    means = prepared.design.means_only()
    loadings, scale = _subtract(removal, table, means, threads)
    rotation = readable(removal.basis, search.values)
    factors = Factors(
        np.sqrt(len(values)) * removal.basis @ rotation, np.clip(loadings @ rotation, -1, 1)
    )
    count, share = len(rotation), (loadings**2).sum() / len(loadings)
    job.notes.add(
        f"Took out {counted(count, 'hidden factor')}, with {share:.0%} of the variance. A factor "
        "acts on many variables at once, as a batch or a cell type does, and would link them "
        f"falsely. To keep {'it' if count == 1 else 'them'} in, pass {option('factors', 0)}."
    )
    groups = []
    for group in prepared.groups:
        deviation = table.regress_out(means.among(group.rows), threads, group.rows)
        removed = (
            np.hstack([group.removed, loadings])
            * (scale / np.where(deviation > 0, deviation, np.inf))[:, None]
        )
        left = max(group.n - factors.samples_used(group.rows), LEAST_SAMPLES)
        groups.append(replace(group, n=left, removed=removed))
    return replace(prepared, groups=groups), factors


def _subtract(
    removal: Removal, table: Scored, means: Design, threads: int
) -> tuple[Floats, Floats]:
    """Subtract the factors, and return the loadings and the variables' former standard deviations.

    Ties and gaps first take the values that the factors make likely.
    """
    if table.intervals is not None:
        table.intervals.expect(means.with_columns(removal.basis), table.values, threads)
    loadings, scale = [], np.empty(len(table.names))
    for block in column_blocks(table.values):
        columns, gaps = table.values[:, block], table.gaps[:, block]
        for _ in range(FILLING_ROUNDS if table.intervals is None and gaps.any() else 0):
            columns[gaps] = removal.part_of(columns)[gaps]
        scale[block] = columns.std(axis=0)
        loadings.append(loadings_on(removal.basis, columns / scale[block]))
        table.subtract(block, removal.part_of(columns))
    return np.vstack(loadings), scale
