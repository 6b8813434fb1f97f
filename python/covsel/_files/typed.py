"""Formats that store their columns' types. Nothing in them goes through text."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.cells import as_name
from covsel._files.contents import Contents, Dialect
from covsel._files.header import Row, count_before_totals, find_header, is_comment, require_width
from covsel._support.messages import Notes, listing, require_module
from covsel._support.wording import option
from covsel._tables.table import as_table, frame_of_anndata

_HEAD_ROWS = 200  # of a sheet, among which the header is looked for


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Each library has its own exceptions for a damaged file."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} file ({error}).") from error


def choose(tables: dict[str, Any], usable: list[str], wanted: str | int | None, kind: str) -> Any:
    """One of a file's sheets or objects."""
    if wanted is None:
        if len(usable) > 1:
            raise ValueError(
                f"it has several {kind}s: {listing(usable)}. Choose with {option('sheet')}."
            )
        wanted = usable[0] if usable else 0
    if isinstance(wanted, int) and 0 <= wanted < len(tables):
        wanted = list(tables)[wanted]
    if not isinstance(wanted, str) or wanted not in tables:
        raise ValueError(f"it has no {kind} {wanted!r}, only {listing(tables)}.")
    return tables[wanted]


def from_frame(frame: pd.DataFrame, only_data: bool = False) -> Contents:
    index, set_aside = frame.index, {}
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        if unique := [level for level in levels if level.is_unique]:
            index = unique[0]
            set_aside = {
                level.name: "part of the stored index" for level in levels if level is not index
            }
    is_number = [dtype.kind in "biuf" for dtype in frame.dtypes]
    if all(is_number):
        numbers = frame.to_numpy(np.float64, na_value=np.nan)
    else:
        numbers = np.full(frame.shape, np.nan)
        numbers[:, is_number] = frame.loc[:, is_number].to_numpy(np.float64, na_value=np.nan)
    # An identifier can be too long for a float, so integers that large stay as they are.
    exact = np.abs(np.nan_to_num(numbers[:1000])).max(axis=0, initial=0) < 2**53
    cells = {k: _cells(frame.iloc[:, k]) for k in np.flatnonzero(~(exact & is_number)).tolist()}
    stored = not isinstance(index, pd.RangeIndex) or index.name is not None or only_data
    titles = list(frame.columns.to_flat_index())
    return Contents(
        titles,
        numbers,
        cells,
        index=index.to_flat_index() if stored else None,
        only_data=only_data,
        set_aside=set_aside,
    )


def _cells(column: pd.Series) -> np.ndarray:
    cells = column.astype(object).where(column.notna(), None)
    return np.asarray(
        cells.map(
            lambda c: str(c) if isinstance(c, list | dict | np.ndarray) else c, na_action="ignore"
        ),
        dtype=object,
    )


def read_npy(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as(".npy"):
        array = np.load(path, allow_pickle=False)
    if array.dtype.names:
        return from_frame(pd.DataFrame(array))
    return from_frame(pd.DataFrame(as_table(array, "the array").values), only_data=True)


def read_parquet(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """One file, or a folder of parts."""
    with reading_as("Parquet"):
        frame = pd.read_parquet(path)
    # The names of sub-folders such as year=2020 come back as a column of categories.
    keys = {
        part.partition("=")[0]
        for file in path.glob("**/*=*")
        for part in file.relative_to(path).parts
        if "=" in part
    }
    contents = from_frame(frame.drop(columns=list(keys), errors="ignore"))
    return replace(
        contents,
        set_aside=contents.set_aside | dict.fromkeys(keys, "what the folder is partitioned by"),
    )


def read_feather(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as("Feather"):
        return from_frame(pd.read_feather(path))


def read_anndata(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    anndata = require_module("anndata", "io")
    with reading_as("AnnData"):
        annotated = anndata.read_h5ad(path)
    if dialect.is_sheet:
        return from_frame(annotated.obs)
    contents = from_frame(frame_of_anndata(annotated, dialect.layer), only_data=True)
    return replace(contents, sample_notes=annotated.obs)


def read_statistical(kind: str, path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """SPSS, Stata or SAS. Labelled values keep their codes, and declared missing ones are NaN."""
    read = getattr(require_module("pyreadstat", "io"), f"read_{kind}")
    keywords = {"encoding": dialect.encoding} if dialect.encoding and kind != "por" else {}
    with reading_as({"sav": "SPSS", "por": "SPSS", "dta": "Stata"}.get(kind, "SAS")):
        frame, _ = read(str(path), **keywords)
    return from_frame(frame)


def read_workbook(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    require_module("python_calamine", "io")
    with reading_as("Excel"):
        sheets = pd.read_excel(
            path, None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
    filled = [name for name, cells in sheets.items() if min(cells.shape) > 1]
    grid = choose(sheets, filled or list(sheets), dialect.sheet, "sheet").to_numpy()
    grid = np.frompyfunc(lambda cell: cell.strip() if isinstance(cell, str) else cell, 1, 1)(grid)
    lines = np.flatnonzero((grid != "").any(axis=1)) + 1
    lines = lines[lines > dialect.skip_rows]
    first_column = int(np.argmax((grid[lines - 1] != "").any(axis=0))) if len(lines) else 0
    grid = grid[:, first_column:]

    def row(line: Any) -> Row:
        return Row(line, [as_name(cell) for cell in grid[line - 1]])

    titles, first_line = find_header([row(line) for line in lines[:_HEAD_ROWS]], dialect, notes)
    width, lines = len(titles), lines[lines >= first_line]
    lines = lines[
        [not (str(grid[k - 1, 0])[:1] in "#/" and is_comment(row(k).cells, width)) for k in lines]
    ]
    for line in lines[(grid[lines - 1, width:] != "").any(axis=1)]:
        require_width(row(line), width)
    lines = lines[: count_before_totals(list(grid[lines - 1, 0]), list(lines), notes)]
    _flag_dates([*grid[: first_line - 1].ravel(), *grid[lines - 1, 0]], notes)

    numbers, cells = np.full((len(lines), width), np.nan), {}
    for k, column in enumerate(grid[lines - 1, :width].T):
        stored = np.where(column == "", np.nan, column)
        if pd.api.types.infer_dtype(stored) in ("integer", "floating", "mixed-integer-float"):
            numbers[:, k] = stored
        else:
            cells[k] = column
    return Contents(list(titles), numbers, cells, lines)


def _flag_dates(names: list[Any], notes: Notes) -> None:
    dates = [name for name in names if isinstance(name, datetime.date)]
    if 0 < len(dates) < sum(isinstance(name, str) and name != "" for name in names) / 4:
        notes.add(
            f"{len(dates)} names are dates, such as {dates[0]:%Y-%m-%d}. Excel does that to gene "
            "symbols like SEPT2 and MARCH1."
        )
