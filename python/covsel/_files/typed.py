"""Formats that store their columns' types. Nothing in them goes through text."""

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.cells import as_name
from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.header import Row, count_before_totals, find_header, is_comment, require_width
from covsel._metadata.survival import VALUE_LABELS
from covsel._support.messages import Notes, listing, named, no_such, require_module
from covsel._support.wording import counted, option
from covsel._tables.table import as_table

_HEAD_ROWS = 200  # of a sheet, among which the header is looked for


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn any library's exception for a damaged file into a ValueError that names the format."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} file ({error}).") from error


def not_read(kind: str, remedy: str) -> ValueError:
    return ValueError(f"it is {kind}, a format that covsel does not read. {remedy}")


def choose(tables: dict[str, Any], usable: list[str], wanted: str | int | None, kind: str) -> Any:
    """Return the sheet or object that is `wanted`, or else the only usable one."""
    if wanted is None:
        if len(usable) > 1:
            raise ValueError(
                f"it has several {kind}s: {listing(usable)}. Choose with {option('sheet')}."
            )
        wanted = usable[0] if usable else 0
    if isinstance(wanted, int) and 0 <= wanted < len(tables):
        wanted = list(tables)[wanted]
    if not isinstance(wanted, str) or wanted not in tables:
        raise ValueError(f"it has {no_such(kind, [wanted], tables)}")
    return tables[wanted]


def choose_layer(layers: dict[str, Any], dialect: Dialect, notes: Notes) -> tuple[str, Any]:
    """Return the name and the value of the first layer, or of the one that the caller names."""
    if not layers:
        raise ValueError("it holds no matrix.")
    if dialect.layer is not None and dialect.layer not in layers:
        raise ValueError(f"it has {no_such('layer', [dialect.layer], layers)}")
    name, *others = layers if dialect.layer is None else [dialect.layer]
    if others and not dialect.is_sheet:
        notes.add(f"Read {name!r}. The file also has {listing(others)}, for {option('layer')}.")
    return name, layers[name]


def read_npy(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as(".npy"):
        array = np.load(path, allow_pickle=False)
    if array.dtype.names:
        return from_frame(pd.DataFrame(array))
    return from_frame(pd.DataFrame(as_table(array, "the array").values), only_data=True)


def parquet_parts(folder: Path) -> list[Path]:
    """Return a folder's Parquet files in numerical order, so that part 10 comes after part 2."""

    def in_order(file: Path) -> list[Any]:
        return [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", file.as_posix())]

    files = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    shown = (file for file in files if not any(step[0] in "._" for step in file.parts))
    parts = (x for x in shown if x.suffix in (".parquet", ".pq") or x.name.startswith("part"))
    return [folder / file for file in sorted(parts, key=in_order)]


def read_parquet(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read one Parquet file, or a folder of parts."""
    from pyarrow import dataset

    if not path.is_dir():
        with reading_as("Parquet"):
            return from_frame(pd.read_parquet(path))
    parts = parquet_parts(path)
    with reading_as("Parquet"):
        found = dataset.dataset(
            list(map(str, parts)), partitioning="hive", partition_base_dir=str(path)
        )
        frame = found.to_table().to_pandas()
    if frame.index.name == "__null_dask_index__":
        frame = (
            frame.reset_index(drop=True)
            if frame.index.dtype.kind == "i"
            else frame.rename_axis(None)
        )
    # The names of sub-folders such as year=2020 come back as columns.
    keys = [step.partition("=")[0] for step in parts[0].relative_to(path).parts if "=" in step]
    annotations = dict.fromkeys(keys, "what the folder is partitioned by")
    return replace(from_frame(frame), annotations=annotations)


def read_feather(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as("Feather"):
        return from_frame(pd.read_feather(path))


def read_statistical(kind: str, path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read a file of SPSS, Stata or SAS. Values that it declares missing become NaN."""
    read = getattr(require_module("pyreadstat", "io"), f"read_{kind}")
    keywords = {"encoding": dialect.encoding} if dialect.encoding and kind != "por" else {}
    with reading_as({"sav": "SPSS", "por": "SPSS", "dta": "Stata"}.get(kind, "SAS")):
        frame, about = read(str(path), **keywords)
    frame.attrs[VALUE_LABELS] = {
        colname: labels
        for colname, labels in about.variable_value_labels.items()
        if colname in frame and frame[colname].dtype.kind in "iuf"
    }
    return from_frame(frame)


def _visible_grid(path: Path, wanted: str | int | None) -> np.ndarray:
    """Return the cells of the chosen worksheet. A hidden one is read only if it is asked for."""
    calamine = require_module("python_calamine", "io")
    with reading_as("Excel"), pd.ExcelFile(path, engine="calamine") as file:
        sheets = pd.read_excel(file, None, header=None, dtype=object, na_filter=False)
        shown = calamine.SheetVisibleEnum.Visible
        visible = [about.name for about in file.book.sheets_metadata if about.visible == shown]
    filled = [name for name, cells in sheets.items() if min(cells.shape) > 1]
    usable = [name for name in filled if name in visible]
    if filled and not usable and wanted is None:
        raise ValueError(
            f"only its hidden {named('sheet', filled)} can hold a table. To read one, name it in "
            f"{option('sheet')}."
        )
    return np.asarray(
        choose(sheets, usable or [x for x in visible if x in sheets], wanted, "sheet")
    )


def read_workbook(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read a worksheet, finding its header as in a text file."""
    grid = _visible_grid(path, dialect.sheet)
    grid = np.frompyfunc(lambda cell: cell.strip() if isinstance(cell, str) else cell, 1, 1)(grid)
    lines = np.flatnonzero((grid != "").any(axis=1)) + 1
    lines = lines[lines > dialect.skip_rows]
    first_column = int(np.argmax((grid[lines - 1] != "").any(axis=0))) if len(lines) else 0
    grid = grid[:, first_column:]

    def row(line: Any) -> Row:
        return Row(line, [as_name(cell) for cell in grid[line - 1]])

    header = find_header([row(line) for line in lines[:_HEAD_ROWS]], dialect, notes)
    colnames, first_line = header.colnames, header.first_line
    width, lines = len(colnames), lines[lines >= first_line]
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
    return Contents(
        list(colnames),
        numbers,
        cells,
        lines,
        stored_as_text=frozenset(cells),
        column_notes=header.column_notes(),
    )


def _flag_dates(names: list[Any], notes: Notes) -> None:
    dates = [name for name in names if isinstance(name, datetime.date)]
    if 0 < len(dates) < sum(isinstance(name, str) and name != "" for name in names) / 4:
        notes.add(
            f"There are dates in place of {counted(len(dates), 'name')}, such as "
            f"{dates[0]:%Y-%m-%d}. Excel does that to gene symbols like SEPT2 and MARCH1."
        )
