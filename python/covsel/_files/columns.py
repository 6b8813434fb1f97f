"""From cells to values: the data's as numbers, and a sheet's as numbers or categories."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, decimal_mark, is_missing, mostly_numbers, parsed
from covsel._files.contents import Contents
from covsel._metadata.colnames import is_label_colname
from covsel._metadata.sheets import FEW_LEVELS
from covsel._metadata.survival import VALUE_LABELS
from covsel._support.messages import Notes, named
from covsel._support.wording import option
from covsel._tables.table import Floats


def numbers_in(
    contents: Contents, columns: Sequence[int], rows: np.ndarray, notes: Notes
) -> Floats:
    """Return those columns and rows as numbers.

    A cell that is neither a number nor a missing value is an error.
    """
    span = slice(columns[0], columns[-1] + 1) if len(columns) else slice(0)
    is_block = rows.all() and len(columns) == span.stop - (span.start or 0)
    if is_block and not contents.codes and contents.cells.keys().isdisjoint(columns):
        return contents.numbers[:, span]  # with nothing to change, it needs no copy
    values = contents.numbers[np.ix_(np.flatnonzero(rows), np.array(columns, dtype=int))]
    unparsed = {at: contents.cells[k][rows] for at, k in enumerate(columns) if k in contents.cells}
    by_name = {contents.colnames[columns[at]]: cells for at, cells in unparsed.items()}
    decimal = contents.decimal or decimal_mark(by_name, contents.separator)
    for at, cells in unparsed.items():
        values[:, at], bad = parsed(cells, decimal, contents.codes)
        if bad:
            raise ValueError(
                f"{contents.place(np.flatnonzero(rows)[bad[0]])} has {cells[bad[0]]!r} in column "
                f"{contents.colnames[columns[at]]!r}, which is not a number. Correct it, declare "
                f"it missing with {option('na_values')}, or leave the column out with "
                f"{option('drop')}."
                + (f" If the column names the rows, set {option('index_col')}." if at == 0 else "")
            )
    if contents.is_typed and (
        text := [t for t, cells in by_name.items() if any(isinstance(c, str) for c in cells)]
    ):
        notes.add(f"Read numbers that were stored as text in the {named('column', text)}.")
    for code in parsed(np.array(contents.codes, dtype=object), ".")[0]:
        values[values == code] = np.nan
    return np.asarray(values)


def sheet_of(contents: Contents) -> pd.DataFrame:
    """Return each column as floats, text or categories, with NaN for a missing value."""
    n, colnames = len(contents.numbers), contents.colnames
    sheet = pd.DataFrame({k: _column(contents, k) for k in range(len(colnames))}, range(n))
    sheet = sheet.set_axis(colnames, axis=1)
    sheet = sheet if contents.index is None else sheet.set_axis(contents.index)
    labels = {colname: own for colname, own in contents.value_labels.items() if colname in colnames}
    sheet.attrs = {VALUE_LABELS: labels} if labels else {}
    return sheet


def _column(contents: Contents, k: int) -> pd.Series:
    """Return one column of a sheet, with its value labels in place of their codes."""
    colname, cells, codes = contents.colnames[k], contents.column(k), contents.codes
    if k in contents.categories:
        text = pd.Series(_text(cells, codes), dtype=object)
        levels = dict.fromkeys(map(as_name, contents.categories[k]))
        return text.astype(pd.CategoricalDtype(levels)).cat.remove_unused_categories()
    values = _converted(colname, cells, contents, k in contents.stored_as_text)
    column, labels = pd.Series(values, dtype=values.dtype), contents.value_labels.get(colname, {})
    if labels and column.dropna().isin(labels).all():
        levels = dict.fromkeys(labels[code] for code in sorted(column.dropna().unique()))
        return column.map(labels).astype(pd.CategoricalDtype(levels))
    return column


def _converted(colname: object, cells: np.ndarray, contents: Contents, is_text: bool) -> np.ndarray:
    """Return a sheet's cells as numbers if they all are, and otherwise as text."""
    codes = contents.codes
    if cells.dtype != object:
        return np.where([as_name(x) in codes for x in cells], np.nan, cells) if codes else cells
    if is_label_colname(colname):
        return np.array([as_name(cell) or np.nan for cell in cells], dtype=object)
    if mostly_numbers(cells, codes):
        try:
            mark = contents.decimal or decimal_mark({colname: cells}, contents.separator)
            values, bad = parsed(cells, mark, codes)
        except ValueError:  # an unclear comma, which matters only if the column is used
            bad = [0]
        is_text |= any(isinstance(cell, str) and re.fullmatch(r"0\d+", cell) for cell in cells)
        if not bad and not (is_text and _could_be_labels(values)):
            return values
    return _text(cells, codes)


def _could_be_labels(values: Floats) -> bool:
    """Return whether numbers that were stored as text are probably codes for categories.

    They must be a few whole numbers, or count up from 0 or 1, since ages are often stored as text
    too.
    """
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) == 0 or (levels % 1).any() or 2 * len(levels) > len(values):
        return False
    return len(levels) <= FEW_LEVELS or bool(levels[0] <= 1 and (np.diff(levels) == 1).all())


def _text(cells: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """Return the cells as text, with NaN for a missing value.

    Among categories, "none" is more likely a treatment than a missing value.
    """
    names = [as_name(cell) for cell in cells]
    missing = {x for x in set(names) if (is_missing(x) and x.lower() != "none") or x in codes}
    return np.array([np.nan if name in missing else name for name in names], dtype=object)
