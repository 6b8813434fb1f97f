"""`read_table`: from any file's contents to samples x variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, decimal_mark, parsed
from covsel._files.contents import Contents, Dialect
from covsel._files.layouts import LAYOUTS, Layout, matches, recognise
from covsel._files.loaders import naming, read_contents
from covsel._files.roles import TEXT, Roles, assign_roles
from covsel._files.sheet import sheet_of
from covsel._support.atomic import File
from covsel._support.messages import Notes, check_choice, check_count, listing, warn
from covsel._support.public import public
from covsel._support.wording import option
from covsel._tables.diagnostics import flag_missing_codes
from covsel._tables.table import Floats, made_unique

Transpose = bool | Literal["auto"]


@public
def read_table(
    file: File,
    *,
    transpose: Transpose = False,
    index_col: str | bool | None = None,
    drop: Sequence[str] = (),
    na_values: Sequence[float | str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    layer: str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers, with samples in rows and variables in columns.

    It reads delimited text, Excel, Parquet, Feather, ``.npy``, AnnData, R's ``.rds`` and
    ``.RData``, SPSS, Stata, SAS, GCT and GEO series matrices. It knows the layouts of cBioPortal,
    UCSC Xena, the GDC, featureCounts, QIIME 2, Qualtrics and CDISC.

    Parameters
    ----------
    file : path
    transpose : bool or "auto"
        The file has variables in rows. GCT and GEO files always do. "auto" goes by the layout,
        where that settles it.
    index_col : str or False, optional
        The column that names the rows, or False if none does.
    drop : sequence of str
        Columns or named rows of the file to leave out, before they are converted.
    na_values : sequence of numbers or str
        Further codes for a missing value, such as 999.
    sep, decimal, encoding : str, optional
        These and `header` are needed only when an error asks for one.
    header : bool, optional
        Whether the table's first row holds titles.
    skip_rows : int
        Lines to pass over at the top.
    sheet : str or int, optional
        For a workbook with several sheets, or an R file with several objects.
    layer : str, optional
        For AnnData: the layer to read in place of ``X``.

    Returns
    -------
    DataFrame
        Of floats, with NaN where a value is missing. Its ``attrs`` say how the file was read:
        `variables_in` ("rows" or "columns"), the `layout` if it is a known one, and `set_aside`,
        which has the reason for each column or row that is neither the data nor its names.
    """
    dialect = Dialect(
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        sheet=sheet,
        layer=layer,
        na_values=tuple(np.atleast_1d(np.asarray(na_values, dtype=object))),
        index_col=index_col,
    )
    notes = Notes()
    frame = read(file, dialect, notes, transpose=transpose, drop=drop).data
    for sentence in notes.sentences:
        warn(sentence)
    return frame


@dataclass(frozen=True)
class Reading:
    data: pd.DataFrame
    sheet: pd.DataFrame  # what else the file says about each sample


def read(
    file: File,
    dialect: Dialect,
    notes: Notes,
    *,
    transpose: Transpose,
    drop: Sequence[Any],
    labels: Sequence[str] = (),
) -> Reading:
    """`notes` gets what deserves a warning. `labels` are columns to keep out of the data."""
    check_choice("decimal", dialect.decimal, (None, ".", ","))
    check_count("skip_rows", dialect.skip_rows, least=0)
    if isinstance(transpose, str):
        check_choice("transpose", transpose, (True, False, "auto"))
    drop = [drop] if isinstance(drop, str) else list(drop)
    with naming(file):
        contents = read_contents(file, dialect, notes)
        layout = recognise([] if contents.only_data else contents.titles)
        if layout.refusal is not None:
            raise ValueError(f"it holds {layout.name}, so {layout.refusal}")
        in_rows = _has_variables_in_rows(contents, layout, transpose, notes)
        if layout.long is not None:
            contents = _widened(contents, layout, dialect)
        codes = [as_name(code) for code in dialect.na_values]
        roles = assign_roles(
            contents,
            layout,
            index_col=dialect.index_col,
            drop=[*drop, *labels],
            codes=codes,
            in_rows=in_rows,
            notes=notes,
        )
        index = pd.RangeIndex(len(contents.numbers)) if roles.index is None else roles.index
        rows, rows_aside = _rows_to_keep(index, contents, layout, drop, in_rows)
        values = _values(contents, roles, rows, dialect, notes)
        if 0 in values.shape:
            text = [contents.titles[k] for k, reason in roles.set_aside.items() if reason == TEXT]
            cause = f"; the columns {listing(text)} hold text" if text else ""
            raise ValueError(f"it has no table of numbers{cause}.")

    titles = pd.Index([contents.titles[k] for k in roles.data], tupleize_cols=False)
    frame = pd.DataFrame(values, index if rows.all() else index[rows], titles, copy=False)
    frame = frame.T if in_rows else frame
    if frame.columns.has_duplicates:
        frame.columns, sentence = made_unique(frame.columns)
        notes.add(sentence)
    flag_missing_codes(frame.to_numpy(), frame.columns, notes)
    aside = {contents.titles[k]: roles.set_aside[k] for k in sorted(roles.set_aside)}
    aside |= {title: "it describes the samples" for title in labels if title in aside}
    frame.attrs = {
        "variables_in": "rows" if in_rows else "columns",
        "layout": layout.name or None,
        "set_aside": contents.set_aside | aside | rows_aside,
    }
    sheet = pd.DataFrame(index=frame.index)
    if in_rows == contents.variables_in_rows:  # otherwise the file describes our variables
        wanted = [k for k in roles.set_aside if contents.titles[k] in labels]
        sheet = sheet_of(contents, wanted, dialect).iloc[roles.data if in_rows else rows]
    return Reading(frame, sheet.set_axis(frame.index))


def _has_variables_in_rows(
    contents: Contents, layout: Layout, transpose: Transpose, notes: Notes
) -> bool:
    if transpose == "auto":
        return contents.variables_in_rows or layout.variables_in_rows
    if layout in LAYOUTS and layout.variables_in_rows and not transpose:
        notes.add(
            f"The file is laid out as {layout.name} does it, with variables in rows, but its "
            f"columns were read as the variables. You probably want {option('transpose', True)}."
        )
    return contents.variables_in_rows or bool(transpose)


def _widened(contents: Contents, layout: Layout, dialect: Dialect) -> Contents:
    """From one row per measurement to one row per subject."""
    assert layout.long is not None
    at = [
        next(k for k, title in enumerate(contents.titles) if matches(pattern, title))
        for pattern in (layout.names[0], *layout.long)
    ]
    long = sheet_of(contents, at, dialect)
    subject, variable, value = long.columns
    if long[value].dtype == object:
        raise ValueError(f"its column {value!r} holds text.")
    if len(repeated := long[long.duplicated([subject, variable])]):
        raise ValueError(
            f"it has several rows of {repeated[variable].iloc[0]!r} for the subject "
            f"{repeated[subject].iloc[0]!r}. Keep one visit's rows."
        )
    wide = long.pivot(index=subject, columns=variable, values=value)
    others = [title for k, title in enumerate(contents.titles) if k not in at]
    set_aside = dict.fromkeys(others, f"{layout.name} writes it as an annotation")
    return Contents(
        list(wide), wide.to_numpy(), index=wide.index, only_data=True, set_aside=set_aside
    )


def _rows_to_keep(
    index: pd.Index, contents: Contents, layout: Layout, drop: list[Any], in_rows: bool
) -> tuple[np.ndarray, dict[Any, str]]:
    names = index.astype(str)
    by_row = [
        str(name) for name in drop if name not in contents.titles and name not in contents.set_aside
    ]
    if unknown := [
        name
        for name in by_row
        if name not in names or (isinstance(index, pd.RangeIndex) and not in_rows)
    ]:
        raise ValueError(f"it has no columns or rows {listing(unknown)} to drop.")
    aside = dict.fromkeys(by_row, "it was dropped on request")
    if in_rows:
        totals = (
            name
            for name in names
            if name[:2] in ("N_", "__") and matches(layout.summary_rows, name)
        )
        aside |= dict.fromkeys(totals, "it counts the reads that belong to no gene")
    return ~names.isin(list(aside)), aside


def _values(
    contents: Contents, roles: Roles, rows: np.ndarray, dialect: Dialect, notes: Notes
) -> Floats:
    values = contents.numbers[np.ix_(np.flatnonzero(rows), np.array(roles.data, dtype=int))]
    unparsed = {
        at: contents.cells[k][rows] for at, k in enumerate(roles.data) if k in contents.cells
    }
    titled = {contents.titles[roles.data[at]]: cells for at, cells in unparsed.items()}
    decimal = dialect.decimal or contents.decimal or decimal_mark(titled, contents.separator)
    codes = [as_name(code) for code in dialect.na_values]
    for at, cells in unparsed.items():
        values[:, at], bad = parsed(cells, decimal, codes)
        if bad:
            raise ValueError(
                f"{contents.place(np.flatnonzero(rows)[bad[0]])} has {cells[bad[0]]!r} in column "
                f"{contents.titles[roles.data[at]]!r}, which is not a number. Correct it, declare "
                f"it missing with {option('na_values')}, or leave the column out with "
                f"{option('drop')}."
                + (f" If the column names the rows, set {option('index_col')}." if at == 0 else "")
            )
    if contents.is_typed and (
        text := [t for t, cells in titled.items() if any(isinstance(c, str) for c in cells)]
    ):
        notes.add(f"The columns {listing(text)} are stored as text, and were read as numbers.")
    for code in parsed(np.array(codes, dtype=object), ".")[0]:
        values[values == code] = np.nan
    return np.asarray(values)
