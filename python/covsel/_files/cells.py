"""Which cells are numbers. A cell is text, or a value that a typed format stored."""

import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from covsel._support.wording import option
from covsel._tables.table import Floats

MISSING = (
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "<na>", "\\n"),
    *(".", "?", "-", "--", "'--", "\u2013", "\u2014", "not reported"),
    *("#n/a", "#na", "#nv", "#null!", "#num!", "#value!", "#div/0!"),
    *("[not available]", "[not applicable]", "[not evaluated]", "[unknown]"),  # TCGA's
    *("[discrepancy]", "[completed]"),
)
_WORDS = dict.fromkeys(MISSING, np.nan) | {"true": 1.0, "false": 0.0}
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
_MISSING_SET = frozenset(MISSING)
# A measurement that we do not read: (1.5), <0.01, 12%, $5, 2.5*, 1.2 mg.
_DIGITS = r"(\d[\d,]*(\.\d+)?|\d[\d.]*,\d+)(e[-+]?\d+)?"
_UNIT = r"([kmnpu\u00b5\u03bcdc]?([glLm]|mol|I?U)|mmHg|bpm|min|h|s|yrs?|years|days|EUR|USD)(/\w+)?"
_DECORATED = re.compile(
    rf"[(<>\u2264\u2265~$\u20ac\u00a3= -]*{_DIGITS}([)%*$\u20ac\u00a3 -]*| {_UNIT})"
    rf"|\d+[.,]\d+{_UNIT}"
)
_CHOICES = re.compile(r"[1-9]\d?(,[1-9]\d?)+")
_MOST_SAMPLED = 400  # cells, to tell a column of numbers from one of text


def number(cell: Any, decimal: str) -> float | None:
    """Return the cell's value, NaN if it is missing, and None if it is neither."""
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal | np.bool_):
            return float(cell)
        return np.nan if cell is None else None
    cell = cell.translate(_TIDY).strip()
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_CLEAN_UP[decimal]))
    return _WORDS.get(cell.lower())


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.lower() in _MISSING_SET
    return cell is None or cell != cell


def looks_numeric(cell: Any) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def as_name(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None or cell != cell else str(cell)


def mostly_numbers(cells: np.ndarray, codes: Collection[Any] = ()) -> bool:
    """Return whether a column holds measurements, even if some of them cannot be read."""
    sample = cells[:: max(1, len(cells) // _MOST_SAMPLED)]
    filled = [cell for cell in sample if not (is_missing(cell) or as_name(cell) in codes)]
    found = [as_name(c) for c in filled if looks_numeric(c) or _DECORATED.fullmatch(as_name(c))]
    with_fractions = sum(bool(re.search(r"\d[.,]\d", cell)) for cell in found)
    return 2 * len(found) > len(filled) or 10 * with_fractions >= len(filled)


def parsed(
    cells: np.ndarray, decimal: str, codes: Collection[Any] = ()
) -> tuple[Floats, list[int]]:
    """Return the values, and the rows whose cells are not numbers."""
    known: dict[Any, float | None] = dict.fromkeys(codes, np.nan)
    values = [known[c] if c in known else known.setdefault(c, number(c, decimal)) for c in cells]
    bad = [row for row, value in enumerate(values) if value is None]
    return np.array(values, dtype=np.float64), bad


def lists_choices(cells: np.ndarray) -> bool:
    """Return whether cells such as "1,3" among plain answers are several choices, and not
    decimals.
    """
    filled = [as_name(cell) for cell in cells if not is_missing(cell)]
    lists = [cell.split(",") for cell in set(filled) if "," in cell]
    n_plain = sum(cell.isdecimal() for cell in filled)
    return (
        all(_CHOICES.fullmatch(",".join(parts)) for parts in lists)
        and all(list(map(int, parts)) == sorted(set(map(int, parts))) for parts in lists)
        and any(parts[1:] not in (["5"], ["25"], ["75"]) for parts in lists)
        and 4 * n_plain >= len(filled)
    )


def _marked(columns: Mapping[Any, np.ndarray], mark: str) -> Iterator[tuple[Any, str]]:
    """Yield a sample of the numeric cells that contain the mark, each with its column's name."""
    for colname, cells in columns.items():
        for cell in cells[:: max(1, len(cells) * len(columns) // 200_000)]:
            if (
                isinstance(cell, str)
                and mark in cell
                and not is_missing(cell)
                and looks_numeric(cell)
            ):
                yield colname, cell


def decimal_mark(columns: Mapping[Any, np.ndarray], separator: str) -> str:
    """Return the one mark that reads the columns. Where two would, that is an error."""
    commas = list(_marked(columns, ","))
    if not commas:
        return "."
    remedy = f"Set {option('decimal', ',', '.')}"
    points = [cell for _, cell in _marked(columns, ".")]
    decimal_commas = [(colname, cell) for colname, cell in commas if number(cell, ".") is None]
    decimal_points = [cell for cell in points if number(cell, ",") is None]
    if len(decimal_points) > len(decimal_commas):
        return "."
    if decimal_commas:
        colname, cell = decimal_commas[0]
        if all(lists_choices(columns[colname]) for colname in {colname for colname, _ in commas}):
            raise ValueError(
                f"{cell!r} in column {colname!r} could be a list of choices or a number. {remedy}, "
                f"or leave the column out with {option('drop')}."
            )
        if len(bare := [point for point in points if "," not in point]) > len(commas):
            raise ValueError(
                f"{cell!r} in column {colname!r} has a decimal comma, but more cells are like "
                f"{bare[0]!r}. Correct it. {remedy} if the points mark thousands."
            )
        return ","
    if any(number(cell, ",") is None for _, cell in commas):
        return "."
    if separator == ";":
        return ","
    colname, cell = commas[0]
    raise ValueError(
        f"in column {colname!r}, the comma in {cell!r} could mark decimals or thousands. {remedy}."
    )
