"""`read_sheet`: one row per sample, with numbers and text side by side."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.columns import sheet_of
from covsel._files.contents import Contents, Dialect
from covsel._files.layouts import ANY_LONG, matches, recognise
from covsel._files.loaders import naming, read_contents
from covsel._files.long import widened
from covsel._metadata.arguments import colnames_of
from covsel._metadata.colnames import is_label_colname, is_unnamed, names_rows, names_samples
from covsel._metadata.dates import date_readings
from covsel._metadata.identifiers import counts_rows, evidence
from covsel._support.atomic import File
from covsel._support.messages import Notes, no_such
from covsel._support.public import public


@public
def read_sheet(
    file: File,
    *,
    index_col: str | bool | None = None,
    na_values: Sequence[float | str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read what a file says about its samples, for use as covariates, groups, subjects or traits.

    The file is a sample sheet in any format that `read_table` reads, or a container that has one
    inside it: AnnData, a Bioconductor object, an R list, GCT, a GEO series matrix or a long table.

    Parameters
    ----------
    file : path
        The sample sheet, or the container.
    index_col : str or False, optional
        The column that names the samples, or False if none does. By default it is the first, if
        that holds names, or else one with a name such as "sample".
    na_values, sep, decimal, encoding, skip_rows, sheet
        As in `read_table`.

    Returns
    -------
    DataFrame
        Each column holds floats, text or categories, with NaN for a missing value. Codes with value
        labels are replaced by their labels, and ``attrs["value_labels"]`` keeps the codes.
    """
    dialect = Dialect.from_arguments(locals() | dict.fromkeys(("header", "layer", "rank")))
    return sheet_in(file, dialect, Notes())


def read_if_path(given: Any, notes: Notes) -> Any:
    """Return the sample sheet in that file, or the argument itself if it is not a path."""
    return sheet_in(given, Dialect(), notes) if isinstance(given, str | os.PathLike) else given


def read_unless_column(X: Any, given: Any, notes: Notes) -> Any:
    """Do the same, but leave text as it is if it names a column of X or names no file."""
    if isinstance(given, str) and (
        given in colnames_of(X) or not os.path.isfile(os.path.expanduser(given))
    ):
        return given
    return read_if_path(given, notes)


def sheet_in(file: File, dialect: Dialect, notes: Notes) -> pd.DataFrame:
    """Read a sample sheet, with the samples' names as its index if it has any."""
    dialect = replace(dialect, is_sheet=True)
    with notes.as_warnings() as cautions, naming(file):
        contents = _once_each(read_contents(file, dialect, cautions), dialect)
        contents = _about_the_samples(contents)
        sheet = sheet_of(contents)
        if isinstance(dialect.index_col, str) and dialect.index_col != sheet.index.name:
            if dialect.index_col not in sheet:
                raise ValueError(f"it has {no_such('column', [dialect.index_col], sheet)}")
            return sheet.set_index(dialect.index_col)
    if contents.index is not None or sheet.shape[1] < 2 or dialect.index_col is False:
        return sheet
    standings = [_standing(column, k == 0) for k, (_, column) in enumerate(sheet.items())]
    if max(standings) == 0:
        return sheet
    at = int(np.argmax(standings))
    names = sheet.iloc[:, at]
    index = pd.Index(names.to_numpy(), name=None if is_unnamed(names.name) else names.name)
    index = index.astype(np.int64) if index.dtype.kind == "f" else index
    others = [
        k
        for k, x in enumerate(sheet)
        if k != at and not (k == 0 and is_unnamed(x) and counts_rows(sheet.iloc[:, 0]))
    ]
    return sheet.iloc[:, others].set_axis(index)


def _once_each(contents: Contents, dialect: Dialect) -> Contents:
    """Return the contents with one row for each sample, if they are a long table.

    A sheet of visits can look like a long table, so a column name must say that it is one.
    """
    layout = recognise(contents)
    long = layout.long or ANY_LONG
    is_named = any(matches(long.variables[0], colname) for colname in contents.colnames)
    if not is_named or any(matches(long.outcome, colname) for colname in contents.colnames):
        return contents
    naming_rows = (k for k, x in enumerate(contents.colnames) if names_rows(x) and names_samples(x))
    if any(pd.Index(contents.column(k)).is_unique for k in naming_rows):
        return contents
    return widened(contents, layout, dialect, (), Notes()) or contents


def _standing(column: pd.Series, is_first: bool) -> int:
    """Return how well the column would serve as the samples' names, from 0 to 3."""
    colname, is_text = column.name, column.dtype.kind == "O"
    if not is_text and not (column % 1 == 0).all():
        return 0
    if is_first and is_text and column.is_unique and date_readings(column):
        return 1
    if is_first and is_unnamed(colname) and counts_rows(column):
        return 1
    if is_first and (
        is_label_colname(colname) or (column.is_unique and (is_text or names_samples(colname)))
    ):
        return 3
    return 2 * (column.is_unique and (names_rows(colname) or names_samples(colname)))


def _about_the_samples(contents: Contents) -> Contents:
    """Return the sheet that a container keeps beside its table, or else the table itself."""
    of_rows, of_columns = contents.row_notes, contents.column_notes
    if contents.variables_in_rows is not None:
        found = of_columns if contents.variables_in_rows else of_rows
        if found is None or not found.colnames:
            raise ValueError("it has a table, but says nothing else about the samples.")
    elif of_rows is None or of_columns is None:
        found = of_rows or of_columns
    else:
        rows, columns = (
            evidence([] if x.index is None else x.index) for x in (of_rows, of_columns)
        )
        found = of_columns if rows > columns else of_rows
    return contents if found is None else replace(found, codes=contents.codes)
