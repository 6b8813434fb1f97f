"""From rows of text cells to a frame: which row is the header, and which cells are numbers."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from covsel._files.labels import is_label_title
from covsel._support.messages import warn


class Row(NamedTuple):
    line: int
    cells: list[str]


_MISSING = (
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "<na>", "\\n"),
    *(".", "?", "-", "--", "\u2013", "\u2014"),
    *("#n/a", "#na", "#nv", "#null!", "#num!", "#value!", "#div/0!"),
)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_WORDS = dict.fromkeys(_MISSING, np.nan) | {"true": 1.0, "false": 0.0}
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{} ']\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"(?:{_GROUPED.format(other)}|[-+]?\d+|[-+]?(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
        r"|[-+]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
_CLEAN_UP = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _number(cell: str, decimal: str) -> float | None:
    cell = cell.translate(_TIDY)
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_CLEAN_UP[decimal]))
    return _WORDS.get(cell.lower())


def looks_numeric(cell: str) -> bool:
    return _number(cell, ".") is not None or _number(cell, ",") is not None


def _extent(cells: list[str]) -> int:
    """The number of cells, trailing empty ones aside."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1]), 0)


def _is_data(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:30] + cells[-30:] if cell.lower() not in _MISSING]
    return 4 * sum(map(looks_numeric, sample)) >= len(sample) > 0


def frame_from_rows(
    rows: list[Row], header: bool | None, decimal: str | None, separator: str = ","
) -> pd.DataFrame:
    """Numeric columns as floats and the others as text. A column with no title is titled ""."""
    rows = [row for row in rows if any(row.cells) and not row.cells[0].startswith("```")]
    if not rows:
        raise ValueError("it is empty.")
    width = Counter(_extent(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    titles, body = _find_header(rows, width, header)
    body = [row for row in body if not _is_comment(row.cells, width)]
    body = _without_units_and_totals(body)
    if not body:
        raise ValueError("it has no rows of data.")

    width = max(_extent(row.cells) for row in body)
    if titles is not None:
        titles = titles[: _extent(titles)]
        if width == len(titles) + 1 and 2 * sum(_extent(row.cells) == width for row in body) > len(
            body
        ):
            titles = ["", *titles]  # R's write.table has no title for the row names
        width = len(titles)
    for row in body:
        if len(row.cells) < width or _extent(row.cells) > width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells where {width} are expected. Repair "
                "it, or set sep (--sep) or skip_rows (--skip-rows)."
            )
    grid = np.array([row.cells[:width] for row in body], dtype=object)
    frame = convert_cells(grid, [row.line for row in body], titles, decimal, separator)
    return frame.loc[:, (frame.columns != "") | (grid != "").any(axis=0)]


def _has_a_number(cells: list[str]) -> bool:
    return any(cell.lower() not in _MISSING and looks_numeric(cell) for cell in cells)


def _are_units(cells: list[str]) -> bool:
    return not _has_a_number(cells) and any(
        cell == "-" or not looks_numeric(cell) for cell in cells
    )


def _without_units_and_totals(body: list[Row]) -> list[Row]:
    if len(body) > 2 and _are_units(body[0].cells[1:]) and _has_a_number(body[1].cells[1:]):
        warn(f"Line {body[0].line} has no numbers, and was passed over as a row of units.")
        body = body[1:]
    while len(body) > 2 and _SUMMARY.fullmatch(body[-1].cells[0]):
        warn(f"Line {body[-1].line}, {body[-1].cells[0]!r}, was passed over as a summary row.")
        body = body[:-1]
    return body


def _is_comment(cells: list[str], width: int) -> bool:
    return cells[0].startswith(("#", "//")) and (
        _extent(cells) < width - 1 or not _is_data(cells[1:])
    )


def _find_header(
    rows: list[Row], width: int, header: bool | None
) -> tuple[list[str] | None, list[Row]]:
    def filled(k: int) -> int:
        return sum(map(bool, rows[k].cells))

    def starts_the_numbers(k: int) -> bool:
        cells = rows[k].cells
        return (
            len(cells) >= width - 1
            and filled(k) > width / 2
            and _is_data(cells)
            and not _is_comment(cells, width)
        )

    first = next((k for k in range(len(rows)) if starts_the_numbers(k)), len(rows))
    # Above the numbers, titles and notes have fewer cells than the header.
    wide = [k for k in range(first) if filled(k) >= max(width - 1, min(width, 2), 1) - (width == 2)]
    if wide:
        at = max(
            wide, key=lambda k: (not rows[k].cells[0].startswith("#"), min(filled(k), width), -k)
        )
        hidden = first > at + 1 and rows[at].cells[0].startswith("#")
        if header is False or hidden:
            return None, rows[first:]
        titles = list(rows[at].cells)
        if titles[0].startswith("# ") or titles[0] == "#":  # numpy.savetxt
            titles[0] = titles[0][1:].strip()
            titles = titles[1:] if not titles[0] and len(titles) > width else titles
        return titles, rows[at + 1 :]
    if first == len(rows):
        raise ValueError(
            "no table of numbers was found. Set sep (--sep) or skip_rows (--skip-rows)."
        )
    if header or (header is None and _numbers_are_titles(rows[first:], width)):
        return rows[first].cells, rows[first + 1 :]
    return None, rows[first:]


def _numbers_are_titles(rows: list[Row], width: int) -> bool:
    """Whether a first row of numbers holds identifiers, such as Entrez's or pandas' 0, 1, 2."""
    cells = rows[0].cells[: _extent(rows[0].cells)]
    below = [cell for row in rows[1:20] for cell in row.cells[1:50]]
    if not cells[0] or len(cells) == width - 1 or is_label_title(cells[0]):
        return True
    if not all(map(looks_numeric, cells[1:])):
        return True
    if all(cell.isdecimal() for cell in cells[1:]) and len(set(cells)) == len(cells):
        if any(re.search(r"\d[.,]\d", cell) for cell in below):
            return True
        raise ValueError(
            f"line {rows[0].line} could be data or a header of numbers. Set header=True "
            "(--header) or header=False (--no-header)."
        )
    warn(
        "The file has no header, so its columns are numbered. If it has one, set header (--header)."
    )
    return False


def _decimal_mark(cells: np.ndarray, separator: str) -> str:
    """The mark that reads the most cells. "1,234" alone could be either."""
    commas = [
        cell
        for cell in cells[:: max(1, len(cells) // 20_000)]
        if "," in cell and looks_numeric(cell)
    ]
    if not commas:
        return "."
    if any(_number(cell, ".") is None for cell in commas):
        return ","
    if any(
        "." in cell and _number(cell, ",") is None and looks_numeric(cell)
        for cell in cells[:100_000]
    ):
        return "."
    if any(_number(cell, ",") is None for cell in commas):
        return "."
    if separator == ";":
        return ","
    raise ValueError(
        f"the comma in {commas[0]!r} could mark decimals or thousands. Set decimal to ',' or '.' "
        "(--decimal)."
    )


def convert_cells(
    grid: np.ndarray,
    lines: list[int],
    titles: list[str] | None,
    decimal: str | None,
    separator: str,
) -> pd.DataFrame:
    decimal = decimal or _decimal_mark(grid.ravel(), separator)
    numbers, text = np.full(grid.shape, np.nan, order="F"), {}
    for k, cells in enumerate(grid.T):
        names = titles is not None and (not titles[k] or is_label_title(titles[k]))
        try:
            if decimal != "." or names or "_" in cells[0]:  # Python reads "1_2" as 12
                raise ValueError
            numbers[:, k] = cells
            continue
        except ValueError:
            values = [_number(cell, decimal) for cell in cells]
        bad = [row for row, value in enumerate(values) if value is None]
        n_numbers = sum(value is not None and not np.isnan(value) for value in values)
        whole = all(value is not None and value % 1 == 0 for value in values)
        if (names and (bad or whole)) or (bad and len(bad) >= n_numbers):
            text[k] = cells  # names keep their spelling, be it "007" or "NA"
        elif bad:
            raise ValueError(
                f"line {lines[bad[0]]} has {cells[bad[0]]!r} in column "
                f"{titles[k] if titles else k!r}, which is not a number. Correct it, write NA, or "
                "set decimal (--decimal)."
            )
        else:
            numbers[:, k] = values
    frame = pd.DataFrame(numbers, copy=False)
    if text:
        frame = pd.concat(
            [frame.drop(columns=list(text)), pd.DataFrame(text, dtype=object)], axis=1
        )
        frame = frame.sort_index(axis=1)
    return frame if titles is None else frame.set_axis(titles, axis=1)
