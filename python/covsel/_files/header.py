"""Finding the table among the first rows of a text file or workbook."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from covsel._files.cells import as_name, is_missing, looks_numeric
from covsel._files.contents import Contents, Dialect, from_text
from covsel._metadata.colnames import is_label_colname
from covsel._support.messages import Notes
from covsel._support.wording import counted, option

_HEADER_WITH_HASH = re.compile(r"# ?(sample|otu|feature) ?id", re.IGNORECASE)  # and not a comment


class Row(NamedTuple):
    """One record's cells, with its line number."""

    line: int
    cells: list[str]


class Header(NamedTuple):
    """A table's column names, and where its data starts."""

    colnames: list[str] | list[int]
    first_line: int  # of the data
    descriptions: tuple[Row, ...] = ()  # further rows that say something of each column
    categorical: tuple[int, ...] = ()  # the columns that a row of types declares to be categories

    def categories_in(self, cells: Mapping[int, np.ndarray]) -> dict[int, list[Any]]:
        return {k: sorted(set(map(as_name, cells[k]))) for k in self.categorical if k in cells}

    def column_notes(self) -> Contents | None:
        width = len(self.colnames)
        rows = {
            x.cells[0] or f"line {x.line}": (x.cells + [""] * width)[:width]
            for x in self.descriptions
        }
        return from_text(rows, self.colnames) if rows else None


def extent(cells: list[str]) -> int:
    """Return the number of cells, trailing empty ones aside."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1]), 0)


def is_comment(cells: list[str], width: int) -> bool:
    return cells[0].startswith(("#", "//")) and (
        extent(cells) < width - 1 or not _is_data(cells[1:])
    )


def require_width(row: Row, width: int) -> None:
    if len(row.cells) < width or extent(row.cells) > width:
        raise ValueError(
            f"line {row.line} has {counted(len(row.cells), 'cell')} where {width} are expected. "
            f"Repair it, or set {option('sep')} or {option('skip_rows')}."
        )


def find_header(rows: list[Row], dialect: Dialect, notes: Notes) -> Header:
    """Find the column names and the start of the data, among a file's first rows that are not
    blank.

    Columns with no header are numbered.
    """
    if not rows:
        raise ValueError("it is empty.")
    width = Counter(extent(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    rows = _without_preamble(rows, width)
    types = next((x.cells for x in rows if x.cells[0] == "#q2:types" and dialect.is_sheet), [])
    categorical = tuple(k for k, cell in enumerate(types) if cell.lower() == "categorical")
    top, body = _split(
        [x for x in rows if not x.cells[0].startswith("#q2:")], width, dialect, notes
    )
    body = [row for row in body if not is_comment(row.cells, width)]
    colnames = None if top is None else top.cells
    descriptions: list[Row] = []
    if not dialect.is_sheet:
        colnames, descriptions, body = _with_descriptions(top, rows, body, notes)
    elif len(body) > 2 and not body[0].cells[0] and _describes(body[0], body[1:8]):
        _mention([body.pop(0)], notes)
    if not body:
        raise ValueError("it has no rows of data.")
    extents = [extent(row.cells) for row in body]
    if colnames is None:
        return Header(list(range(max(extents))), body[0].line)
    colnames = colnames[: extent(colnames)]
    if max(extents) == len(colnames) + 1 and 2 * extents.count(max(extents)) > len(body):
        colnames = ["", *colnames]  # R's write.table does not name the column of row names
    return Header(colnames, body[0].line, tuple(descriptions), categorical)


def _is_data(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:30] + cells[-30:] if not is_missing(cell)]
    return 4 * sum(map(looks_numeric, sample)) >= len(sample) > 0


def _is_number(cell: str) -> bool:
    return not is_missing(cell) and looks_numeric(cell)


def _without_preamble(rows: list[Row], width: int) -> list[Row]:
    """Return the rows without any comments above the header, however wide those are."""
    for k, row in enumerate(rows):
        if _HEADER_WITH_HASH.fullmatch(row.cells[0]):
            return rows[k:]
        if not row.cells[0].startswith("#"):
            is_header = extent(row.cells) >= width and not any(map(looks_numeric, row.cells))
            return rows[k:] if is_header else rows
    return rows


def _with_descriptions(
    top: Row | None, rows: list[Row], body: list[Row], notes: Notes
) -> tuple[list[str] | None, list[Row], list[Row]]:
    """Return the column names, the rows that describe the columns, and the rest of the body.

    Those rows hold units, the questions' wording, the samples' classes, or more of the column
    names.
    """
    count = 0
    while count < len(body) - 2 and _describes(body[count], body[count + 1 : count + 8]):
        count += 1
    if top is None:
        _mention(body[:count], notes)
        return None, [], body[count:]
    colnames, stacked = top.cells, _repeats(top.cells[1 : extent(top.cells)])
    # Below stacked column names, pandas gives that of the rows' names a row to itself.
    for k in range(min(4, len(body) - 2)) if stacked else [count] * (count > 0):
        if extent(body[k].cells) == 1 and not looks_numeric(body[k].cells[0]):
            colnames, count, body = [body[k].cells[0], *colnames[1:]], k, body[:k] + body[k + 1 :]
            break
    width = extent(colnames)
    above = [_spread(x, width) for x in rows if 0 < top.line - x.line <= 2 and extent(x.cells) > 1]
    above = [row for row in above if not row.cells[0].startswith("#")]
    levels, below = [*above, top, *body[:count]], body[:count]
    if stacked and (joined := _joined([row.cells[1:width] for row in levels])):
        return [colnames[0], *joined], levels, body[count:]
    _mention(below, notes)
    return colnames, [row for row in above if _repeats(row.cells[1:])] + below, body[count:]


def _mention(descriptions: list[Row], notes: Notes) -> None:
    for row in descriptions:
        notes.add(
            f"Line {row.line} has no numbers, and was passed over as a row of units or "
            "descriptions."
        )


def _describes(row: Row, below: list[Row]) -> bool:
    cells = [
        cell
        for k, cell in enumerate(row.cells[1:200], 1)
        if any(_is_number(other.cells[k]) for other in below if k < len(other.cells))
    ]
    return any(x == "-" or not looks_numeric(x) for x in cells) and not any(map(_is_number, cells))


def _repeats(colnames: list[str]) -> bool:
    return 4 * len(set(colnames)) <= 3 * len(colnames) > 0


def _spread(row: Row, width: int) -> Row:
    """Return the row with each merged cell's text repeated in the columns that it spans."""
    cells = (row.cells + [""] * width)[:width]
    for k in range(2, width):
        cells[k] = cells[k] or cells[k - 1]
    return Row(row.line, cells)


def _joined(levels: list[list[str]]) -> list[str] | None:
    """Return names that tell the columns apart, from one level of the header or from all
    together.
    """
    levels = [level for level in levels if len(level) == max(map(len, levels))]
    together = [" ".join(filter(None, cells)) for cells in zip(*levels, strict=True)]
    return next((x for x in (*levels, together) if len(set(x)) == len(x) and all(x)), None)


def _split(
    rows: list[Row], width: int, dialect: Dialect, notes: Notes
) -> tuple[Row | None, list[Row]]:
    """Return the header row, or None if there is none, and the rows below it."""

    def filled(k: int) -> int:
        return sum(map(bool, rows[k].cells))

    def starts_the_numbers(k: int) -> bool:
        cells = rows[k].cells
        return (
            len(cells) >= width - 1
            and filled(k) > width / 2
            and _is_data(cells)
            and not is_comment(cells, width)
        )

    if _HEADER_WITH_HASH.fullmatch(rows[0].cells[0]) and dialect.header is not False:
        return rows[0], rows[1:]
    first = next((k for k in range(len(rows)) if starts_the_numbers(k)), len(rows))
    # Above the numbers, column names and notes have fewer cells than the header.
    least = 1 if width <= 2 else width - 1
    if wide := [k for k in range(first) if filled(k) >= least]:
        at = max(
            wide, key=lambda k: (not rows[k].cells[0].startswith("#"), min(filled(k), width), -k)
        )
        among_text = dialect.is_sheet and 0 < at < first - 1
        if among_text and _is_header_without_corner(rows[at - 1], rows[at], width):
            at -= 1  # a sheet may be all text, and its first sample then looks like a header
        hidden = first > at + 1 and rows[at].cells[0].startswith("#")
        if dialect.header is False or hidden:
            return None, rows[first:]
        colnames = list(rows[at].cells)
        if colnames[0].startswith("# ") or colnames[0] == "#":  # numpy.savetxt
            colnames[0] = colnames[0][1:].strip()
            colnames = colnames[1:] if not colnames[0] and len(colnames) > width else colnames
        return Row(rows[at].line, colnames), rows[at + 1 :]
    if first == len(rows):
        raise ValueError(
            f"no table of numbers was found. Set {option('sep')} or {option('skip_rows')}."
        )
    if dialect.header or (
        dialect.header is None and _numbers_are_a_header(rows[first:], width, notes)
    ):
        return rows[first], rows[first + 1 :]
    return None, rows[first:]


def _is_header_without_corner(row: Row, below: Row, width: int) -> bool:
    """Return whether the row names every column but the row names, as pandas and R write it."""
    colnames = row.cells if row.cells[0] else row.cells[1:]
    is_whole = len(colnames) == width - 1 > 0 and all(colnames) and not colnames[0].startswith("#")
    return is_whole and not is_label_colname(below.cells[0])


def _numbers_are_a_header(rows: list[Row], width: int, notes: Notes) -> bool:
    """Return whether a first row of numbers holds identifiers, such as Entrez's or pandas'
    0, 1, 2.
    """
    cells = rows[0].cells[: extent(rows[0].cells)]
    below = [cell for row in rows[1:20] for cell in row.cells[1:50]]
    if not cells[0] or len(cells) == width - 1 or is_label_colname(cells[0]):
        return True
    if not all(map(looks_numeric, cells[1:])):
        return True
    if all(cell.isdecimal() for cell in cells[1:]) and len(set(cells)) == len(cells):
        if any(re.search(r"\d[.,]\d", cell) for cell in below):
            return True
        raise ValueError(
            f"line {rows[0].line} could be data or a header of numbers. Set "
            f"{option('header', True)} or {option('header', False)}."
        )
    notes.add(
        "The file has no header, so its columns are numbered. If it has one, set "
        f"{option('header', True)}."
    )
    return False
