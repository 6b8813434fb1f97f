"""Finding the table among the first rows of a text file or workbook."""

import re
from collections import Counter
from typing import NamedTuple

from covsel._files.cells import is_missing, looks_numeric
from covsel._files.contents import Dialect
from covsel._files.titles import is_label_title
from covsel._support.messages import Notes
from covsel._support.wording import option

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_HEADER_WITH_HASH = re.compile(r"# ?(sample|otu|feature) ?id", re.IGNORECASE)  # QIIME's


class Row(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    titles: list[str] | list[int]
    first_line: int  # of the data


def extent(cells: list[str]) -> int:
    """The number of cells, trailing empty ones aside."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1]), 0)


def is_comment(cells: list[str], width: int) -> bool:
    return cells[0].startswith(("#", "//")) and (
        extent(cells) < width - 1 or not _is_data(cells[1:])
    )


def require_width(row: Row, width: int) -> None:
    if len(row.cells) < width or extent(row.cells) > width:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells where {width} are expected. Repair it, "
            f"or set {option('sep')} or {option('skip_rows')}."
        )


def count_before_totals(first_cells: list[object], lines: list[int], notes: Notes) -> int:
    """The number of rows, without any last ones that sum up the others."""
    count = len(lines)
    while count > 2 and _SUMMARY.fullmatch(title := str(first_cells[count - 1])):
        notes.add(f"Line {lines[count - 1]}, {title!r}, was passed over as a summary row.")
        count -= 1
    return count


def find_header(rows: list[Row], dialect: Dialect, notes: Notes) -> Header:
    """`rows` are the file's first, without the blank ones. Untitled columns are numbered."""
    if not rows:
        raise ValueError("it is empty.")
    width = Counter(extent(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    titles, body = _split(_without_preamble(rows, width), width, dialect, notes)
    body = [row for row in body if not is_comment(row.cells, width)]
    if not dialect.is_sheet:
        body = _without_descriptions(body, notes)
    if not body:
        raise ValueError("it has no rows of data.")
    extents = [extent(row.cells) for row in body]
    if titles is None:
        return Header(list(range(max(extents))), body[0].line)
    titles = titles[: extent(titles)]
    if max(extents) == len(titles) + 1 and 2 * extents.count(max(extents)) > len(body):
        titles = ["", *titles]  # R's write.table has no title for the row names
    return Header(titles, body[0].line)


def _is_data(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:30] + cells[-30:] if not is_missing(cell)]
    return 4 * sum(map(looks_numeric, sample)) >= len(sample) > 0


def _is_number(cell: str) -> bool:
    return not is_missing(cell) and looks_numeric(cell)


def _without_preamble(rows: list[Row], width: int) -> list[Row]:
    """Comments above a row of titles go, even if they are as wide as the table."""
    for k, row in enumerate(rows):
        if _HEADER_WITH_HASH.fullmatch(row.cells[0]):
            return rows[k:]
        if not row.cells[0].startswith("#"):
            is_titles = extent(row.cells) >= width and not any(map(looks_numeric, row.cells))
            return rows[k:] if is_titles else rows
    return rows


def _without_descriptions(body: list[Row], notes: Notes) -> list[Row]:
    """Rows of units, of the questions' wording or of sample classes may follow the header."""
    for _ in range(max(len(body) - 2, 0)):
        cells, below = body[0].cells, body[1:8]
        numeric = [
            k
            for k in range(1, min(len(cells), 200))
            if any(_is_number(row.cells[k]) for row in below if k < len(row.cells))
        ]
        n_text = sum(cells[k] == "-" or not looks_numeric(cells[k]) for k in numeric)
        n_numbers = sum(_is_number(cells[k]) for k in numeric)
        if n_text == 0 or n_numbers > 0:
            break
        notes.add(
            f"Line {body[0].line} has no numbers, and was passed over as a row of units or "
            "descriptions."
        )
        body = body[1:]
    return body


def _split(
    rows: list[Row], width: int, dialect: Dialect, notes: Notes
) -> tuple[list[str] | None, list[Row]]:
    """The titles, and the rows below them."""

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
        return rows[0].cells, rows[1:]
    first = next((k for k in range(len(rows)) if starts_the_numbers(k)), len(rows))
    # Above the numbers, titles and notes have fewer cells than the header.
    least = 1 if width <= 2 else width - 1
    if wide := [k for k in range(first) if filled(k) >= least]:
        at = max(
            wide, key=lambda k: (not rows[k].cells[0].startswith("#"), min(filled(k), width), -k)
        )
        among_text = dialect.is_sheet and 0 < at < first - 1
        if among_text and _titles_all_but_the_names(rows[at - 1], rows[at], width):
            at -= 1  # a sheet may be all text, and its first sample then looks like a header
        hidden = first > at + 1 and rows[at].cells[0].startswith("#")
        if dialect.header is False or hidden:
            return None, rows[first:]
        titles = list(rows[at].cells)
        if titles[0].startswith("# ") or titles[0] == "#":  # numpy.savetxt
            titles[0] = titles[0][1:].strip()
            titles = titles[1:] if not titles[0] and len(titles) > width else titles
        return titles, rows[at + 1 :]
    if first == len(rows):
        raise ValueError(
            f"no table of numbers was found. Set {option('sep')} or {option('skip_rows')}."
        )
    if dialect.header or (
        dialect.header is None and _numbers_are_titles(rows[first:], width, notes)
    ):
        return rows[first].cells, rows[first + 1 :]
    return None, rows[first:]


def _titles_all_but_the_names(row: Row, below: Row, width: int) -> bool:
    """As pandas and R write a header: with an empty title for the row names, or with none."""
    titles = row.cells if row.cells[0] else row.cells[1:]
    is_whole = len(titles) == width - 1 > 0 and all(titles) and not titles[0].startswith("#")
    return is_whole and not is_label_title(below.cells[0])


def _numbers_are_titles(rows: list[Row], width: int, notes: Notes) -> bool:
    """Whether a first row of numbers holds identifiers, such as Entrez's or pandas' 0, 1, 2."""
    cells = rows[0].cells[: extent(rows[0].cells)]
    below = [cell for row in rows[1:20] for cell in row.cells[1:50]]
    if not cells[0] or len(cells) == width - 1 or is_label_title(cells[0]):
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
