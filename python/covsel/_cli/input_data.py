"""A table with its outcome, made ready for functions that do exactly what they are told."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.contents import Dialect
from covsel._files.sheet import sheet_in
from covsel._metadata.matching import has_names
from covsel._prepare.filters import complete_rows, passes_screen, without_constants
from covsel._support.messages import Notes, listing, named
from covsel._support.wording import counted, option, with_flags


@dataclass(frozen=True)
class InputData:
    """What the command read from its files."""

    source: str
    data: pd.DataFrame
    survival: pd.DataFrame | None  # with the rows of `data`
    notes: Notes
    sheet: pd.DataFrame = field(default_factory=pd.DataFrame)  # the file's own sample sheet
    n_samples: int | None = None  # if `data` is a correlation or covariance matrix
    subjects: pd.DataFrame | None = None  # with the rows of `data`
    of_sheets: Dialect = field(default_factory=Dialect)  # how to read the sample sheets

    @property
    def subject_names(self) -> pd.Index | None:
        return None if self.subjects is None else pd.Index(self.subjects.iloc[:, 0].to_numpy())

    def read_sheet(self, file: Path) -> pd.DataFrame:
        """Read a sample sheet. Its messages name the flags for sheets, and not those for FILE."""
        with with_flags({"sheet": "--worksheet", "na_values": "--unknown-values"}):
            return sheet_in(file, self.of_sheets, self.notes)

    def usable(self, missing: str) -> "InputData":
        """Return the data without constant variables, and with `missing` applied."""
        if self.n_samples is not None:
            return self
        data, survival = self.data, self.survival
        if survival is not None and not (known := survival.notna().all(axis=1).to_numpy()).all():
            self.notes.add(f"Left out {counted((~known).sum(), 'sample')} with no survival data.")
            data, survival = data[known], survival[known]
        data = without_constants(data, self.notes)
        if missing == "raise" and (has_gaps := data.isna().any()).any():
            raise ValueError(
                f"Values are missing in {listing(data.columns[has_gaps])}. Pass "
                f"{option('missing', 'drop')} or {option('missing', 'pairwise')}."
            )
        if missing == "drop":
            complete = complete_rows(data, self.notes)
            data = without_constants(data[complete], self.notes)
            survival = None if survival is None else survival[complete]
        return replace(self, data=data, survival=survival)

    def only_labelled(
        self, labels: pd.DataFrame, wanted: list[str]
    ) -> tuple["InputData", pd.DataFrame]:
        """Return the samples whose label is one of those wanted, and their labels."""
        column = labels.iloc[:, 0]
        text = column.map(lambda x: f"{x:g}" if isinstance(x, float) else str(x))[column.notna()]
        if absent := set(wanted) - set(text):
            raise ValueError(
                f"No sample has the {named('label', sorted(absent))}. There are "
                f"{listing(text.unique(), 20)}."
            )
        kept = column.isin(column.dropna()[text.isin(wanted)]).to_numpy()
        if not kept.all():
            self.notes.add(f"Left out {counted((~kept).sum(), 'sample')} in none of those groups.")
        survival = None if self.survival is None else self.survival[kept]
        sheet = self.sheet[kept] if len(self.sheet) else self.sheet
        subjects = None if self.subjects is None else self.subjects[kept]
        return replace(
            self, data=self.data[kept], survival=survival, sheet=sheet, subjects=subjects
        ), labels[kept]

    def as_arguments(self, level: float | None) -> dict[str, Any]:
        """Return the keywords that hand the table, screened, to a fit."""
        if self.n_samples is not None:
            return {"cov": self.data, "n_samples": self.n_samples}
        return {"X": self.screened(level)}

    def screened(self, level: float | None) -> pd.DataFrame:
        """Return the variables that pass the Cox screen; all of them if there is no
        survival data.
        """
        if self.survival is None:
            return self.data
        return self.data.loc[:, passes_screen(self.data, self.survival, level, self.notes)]


def mirrored(matrix: pd.DataFrame) -> pd.DataFrame:
    """Return a square table with one triangle empty, as papers print them, made symmetric."""
    if len(matrix) != matrix.shape[1]:
        return matrix
    missing = matrix.isna().to_numpy()
    is_triangle = np.array_equal(missing ^ missing.T, ~np.eye(len(missing), dtype=bool))
    return matrix.mask(missing, matrix.to_numpy().T) if is_triangle else matrix


def matrix_input(source: str, matrix: pd.DataFrame, n_samples: int, notes: Notes) -> InputData:
    """Return the input for a file that holds a correlation or covariance matrix."""
    if len(matrix) != matrix.shape[1]:
        raise ValueError(
            f"{option('n_samples')} is for a correlation or covariance matrix, but the table has "
            "{} rows and {} columns.".format(*matrix.shape)
        )
    if not has_names(matrix.index):
        matrix = matrix.set_axis(matrix.columns)
    notes.add(
        f"Read a matrix of {counted(len(matrix), 'variable')}, from {counted(n_samples, 'sample')}."
    )
    return InputData(source, mirrored(matrix), None, notes, n_samples=n_samples)
