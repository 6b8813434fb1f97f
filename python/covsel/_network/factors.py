"""Taking a table's hidden factors out of it, and saying so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from covsel._network.factor_search import FactorSearch, Removal
from covsel._network.job import Job
from covsel._network.loadings import loadings_on, readable
from covsel._prepare.adjustment import require_room
from covsel._support.threads import serial_blas
from covsel._support.wording import counted, option
from covsel._tables.correlation import column_blocks
from covsel._tables.covariates import FILLING_ROUNDS, standardize_residuals
from covsel._tables.table import Floats


@dataclass(frozen=True)
class Factors:
    scores: Floats  # samples x factors: uncorrelated, with unit variance
    loadings: Floats  # variables x factors: their correlations

    @classmethod
    def none(cls, n: int, p: int) -> "Factors":
        return cls(np.empty((n, 0)), np.empty((p, 0)))

    def among(self, rows: np.ndarray) -> "Factors":
        return replace(self, scores=self.scores[rows])

    def put_back(self, factor: int, residuals: Floats, variables: np.ndarray) -> Floats:
        """Those variables with that one factor in them, given their standardised residuals."""
        loadings = self.loadings[variables]
        own = residuals * np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
        return np.asarray(own + np.outer(self.scores[:, factor], loadings[:, factor]))

    def samples_used(self, rows: np.ndarray | slice = slice(None)) -> int:
        """How many of those rows the factors use up: one each, over the whole table."""
        return round(float((self.scores[rows] ** 2).sum()) / len(self.scores))


@serial_blas
def take_out_factors(
    values: Floats,
    gaps: np.ndarray,
    n: int,
    job: Job,
    groups: Sequence[np.ndarray | slice] = (slice(None),),
) -> Factors:
    """In place, from a table that counts as n samples. It is standardised before and after."""
    count, none = job.recipe.n_factors, Factors.none(*values.shape)
    if count == 0:
        return none
    if count is not None:
        require_room("factors", count, n, values.shape[1])
    search = FactorSearch(values, gaps, n, job.settings)
    removal = search.run(count, groups)
    if removal.basis.size == 0:
        return none

    loadings = np.vstack(
        [_subtract(removal, values[:, block], gaps[:, block]) for block in column_blocks(values)]
    )
    standardize_residuals(values, none.scores)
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
    return factors


def _subtract(removal: Removal, columns: Floats, gaps: np.ndarray) -> Floats:
    """In place; and returns the loadings. A gap is taken to hold the factors' part and no more."""
    for _ in range(FILLING_ROUNDS if gaps.any() else 0):
        columns[gaps] = removal.part_of(columns)[gaps]
    loadings = loadings_on(removal.basis, columns / columns.std(axis=0))
    columns -= removal.part_of(columns)
    return loadings
