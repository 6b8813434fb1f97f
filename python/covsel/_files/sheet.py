"""A sample sheet: one row per sample, with numbers and text side by side."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, decimal_mark, is_missing, mostly_numbers, parsed
from covsel._files.contents import Contents, Dialect
from covsel._files.loaders import naming, read_contents
from covsel._files.titles import is_label_title, is_untitled
from covsel._support.atomic import File
from covsel._support.messages import Notes


def read_sheet(file: File, dialect: Dialect, notes: Notes) -> pd.DataFrame:
    """It is indexed by its first column if that holds names. Other names stay as columns."""
    dialect = replace(dialect, is_sheet=True)
    with naming(file):
        contents = read_contents(file, dialect, notes)
        sheet = sheet_of(contents, range(len(contents.titles)), dialect)
    if contents.index is not None or contents.sample_notes is not None or sheet.shape[1] < 2:
        return sheet
    first = sheet.iloc[:, 0]
    if is_label_title(first.name) or (first.dtype == object and first.is_unique):
        index = pd.Index(first, name=None if is_untitled(first.name) else first.name)
        return sheet.iloc[:, 1:].set_axis(index)
    return sheet


def sheet_of(contents: Contents, columns: Iterable[int], dialect: Dialect) -> pd.DataFrame:
    """Those columns; or, if the file has them, its notes on the samples."""
    if contents.sample_notes is not None:
        index = contents.sample_notes.index
        given = [(title, column.to_numpy()) for title, column in contents.sample_notes.items()]
    else:
        index = pd.RangeIndex(len(contents.numbers)) if contents.index is None else contents.index
        given = [(contents.titles[k], contents.column(k)) for k in columns]
    codes = [as_name(code) for code in dialect.na_values]
    sheet = pd.DataFrame(
        {
            k: _converted(title, cells, contents.separator, codes)
            for k, (title, cells) in enumerate(given)
        },
        index=pd.RangeIndex(len(index)),
    )
    return sheet.set_axis([title for title, _ in given], axis=1).set_axis(index)


def _converted(title: object, cells: np.ndarray, separator: str, codes: list[str]) -> np.ndarray:
    """Floats if every cell is one, and otherwise text. Either has NaN where a value is missing."""
    if cells.dtype != object:
        return (
            np.where([as_name(cell) in codes for cell in cells], np.nan, cells) if codes else cells
        )
    if is_label_title(title):
        return np.array([as_name(cell) or np.nan for cell in cells], dtype=object)
    if mostly_numbers(cells, codes):
        try:
            values, bad = parsed(cells, decimal_mark({title: cells}, separator), codes)
        except ValueError:  # an unclear comma, which matters only if the column is used
            bad = [0]
        if not bad:
            return values
    # Among categories, "none" is more likely a treatment than a gap.
    gaps = [
        (is_missing(cell) and as_name(cell).lower() != "none") or as_name(cell) in codes
        for cell in cells
    ]
    return np.where(gaps, np.nan, np.array([as_name(cell) for cell in cells], dtype=object))
