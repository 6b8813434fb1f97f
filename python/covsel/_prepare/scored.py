"""A table of scores that remembers what its ties and gaps leave open."""

from dataclasses import dataclass, replace

import numpy as np

from covsel._tables.correlation import column_blocks
from covsel._tables.design import Design, standardize_residuals
from covsel._tables.intervals import Intervals
from covsel._tables.table import Floats, Rows, Table, part_of


@dataclass(frozen=True, kw_only=True)
class Scored(Table):
    """It owns its values, and changes them in place. With intervals, they are expected scores."""

    gaps: np.ndarray
    intervals: Intervals | None  # none if there are no ties or gaps to speak of

    def among(self, rows: Rows = slice(None), columns: Rows = slice(None)) -> "Scored":
        return replace(
            super().among(rows, columns),
            gaps=part_of(self.gaps, rows, columns),
            intervals=self.intervals and self.intervals.among(rows, columns),
        )

    def subtract(self, columns: slice, part: Floats) -> None:
        self.values[:, columns] -= part
        if self.intervals is not None:
            self.intervals.shift(columns, part)

    def forget(self, cells: np.ndarray) -> None:
        """Make them gaps."""
        self.gaps[cells] = True
        if self.intervals is not None:
            self.intervals.forget(cells)

    def regress_out(self, design: Design, threads: int, rows: Rows = slice(None)) -> Floats:
        """Standardise those rows' residuals on their design. Returns deviations, 0 for none."""
        own = self.among(rows)
        deviations = own._standardize(design, threads)
        if not isinstance(rows, slice):  # then `own` is a copy
            self.values[rows] = own.values
            if self.intervals is not None and own.intervals is not None:
                self.intervals.put(rows, own.intervals)
        return deviations

    def _standardize(self, design: Design, threads: int) -> Floats:
        if self.intervals is None:
            self.values[self.gaps] = np.nan
        else:
            deviations = self.intervals.expect(design, self.values, threads)
            for block in column_blocks(self.values):
                self.intervals.shift(block, design.fit(self.values[:, block]))
            self.intervals.rescale(deviations)
        return standardize_residuals(self.values, design)
