"""A table under preparation, with all that is known about each of its cells."""

from dataclasses import dataclass, replace

import numpy as np

from covsel._stats.censoring import CensoringBounds
from covsel._stats.columns import column_blocks
from covsel._stats.design import Design, standardize_residuals
from covsel._tables.table import Floats, Rows, Table, part_of


@dataclass(frozen=True, kw_only=True)
class WorkingTable(Table):
    """The values as they now stand, and the arrays that have a cell for each of them.

    Once the values are normal scores, the table owns them and changes them in place. A score that
    is censored, by a tie or by being missing, is then replaced by its expected value.
    """

    missing: np.ndarray
    bounds: CensoringBounds | None = None  # none if too few values are tied or missing to matter
    raw: Floats | None = None  # the values before a transform, for as long as a step needs them

    @property
    def untransformed(self) -> Floats:
        return self.values if self.raw is None else self.raw

    def with_values(self, values: Floats) -> "WorkingTable":
        return replace(self, values=values, missing=np.isnan(values))

    def subset(self, rows: Rows = slice(None), columns: Rows = slice(None)) -> "WorkingTable":
        return replace(
            super().subset(rows, columns),
            missing=part_of(self.missing, rows, columns),
            bounds=self.bounds and self.bounds.subset(rows, columns),
            raw=None if self.raw is None else part_of(self.raw, rows, columns),
        )

    def subtract(self, columns: slice, part: Floats) -> None:
        self.values[:, columns] -= part
        if self.bounds is not None:
            self.bounds.shift(columns, part)

    def mark_missing(self, cells: np.ndarray) -> None:
        """Treat those cells as missing from now on."""
        self.missing[cells] = True
        if self.bounds is not None:
            self.bounds.mark_missing(cells)

    def regress_out(self, design: Design, threads: int, rows: Rows = slice(None)) -> Floats:
        """Replace those rows by their standardised residuals on the design.

        Returns the residuals' standard deviations, with 0 for a variable that has none.
        """
        own = self.subset(rows)
        deviations = own._standardize(design, threads)
        if not isinstance(rows, slice):  # then `own` is a copy
            self.values[rows] = own.values
            if self.bounds is not None and own.bounds is not None:
                self.bounds.put(rows, own.bounds)
        return deviations

    def _standardize(self, design: Design, threads: int) -> Floats:
        """Do the same for all rows, and move the censoring bounds with the values."""
        if self.bounds is None:
            self.values[self.missing] = np.nan
        else:
            deviations = self.bounds.expect(design, self.values, threads)
            for block in column_blocks(self.values):
                self.bounds.shift(block, design.fit(self.values[:, block]))
            self.bounds.rescale(deviations)
        return standardize_residuals(self.values, design)
