"""Excel and OpenDocument workbooks."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.cells import as_name
from covsel._files.contents import Contents, Dialect
from covsel._files.footer import count_before_footer
from covsel._files.header import Row, find_header, is_comment, require_width
from covsel._files.typed import choose, reading_as, require_room_for
from covsel._support.memory import available_memory
from covsel._support.messages import Notes, named, require_module
from covsel._support.wording import counted, option

_HEAD_ROWS = 200  # of a sheet, among which the header is looked for


_BYTES_PER_CELL = 64  # of a worksheet's rectangle, even if the cell is empty
_DECLARED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*[^/]>')


def _require_room_for_sheets(path: Path) -> None:
    """Refuse a workbook that would not fit, such as one with a stray cell in a far corner."""

    def area(cells: list[tuple[bytes, bytes]]) -> int:
        columns = (
            sum((x - 64) * 26**k for k, x in enumerate(own[::-1])) for own in {x for x, _ in cells}
        )
        return max(columns, default=0) * max((int(row) for _, row in cells), default=0)

    with zipfile.ZipFile(path) as archive:
        require_room_for(sum(entry.file_size for entry in archive.infolist()), bytes_each=2)
        for name in (x for x in archive.namelist() if x.startswith("xl/worksheets/")):
            with archive.open(name) as stream:
                declared = area(_DECLARED_CORNER.findall(stream.read(4096)))
            if declared * _BYTES_PER_CELL > available_memory():  # it may count mere formatting
                require_room_for(area(_FILLED_CELL.findall(archive.read(name))), _BYTES_PER_CELL)


def _visible_grid(path: Path, wanted: str | int | None) -> np.ndarray:
    """Return the cells of the chosen worksheet. A hidden one is read only if it is asked for."""
    calamine = require_module("python_calamine", "io")
    if zipfile.is_zipfile(path):
        with reading_as("Excel"):
            _require_room_for_sheets(path)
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
    lines = lines[: count_before_footer(grid[lines - 1, 0], lines, notes)]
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
        categories=header.categories_in(dict(enumerate(grid[lines - 1, :width].T))),
        column_notes=header.column_notes(),
    )


def _flag_dates(names: list[Any], notes: Notes) -> None:
    dates = [name for name in names if isinstance(name, datetime.date)]
    if 0 < len(dates) < sum(isinstance(name, str) and name != "" for name in names) / 4:
        notes.add(
            f"There are dates in place of {counted(len(dates), 'name')}, such as "
            f"{dates[0]:%Y-%m-%d}. Excel does that to gene symbols like SEPT2 and MARCH1."
        )
