"""The rows below a table that are no part of it: totals, limits of detection and the like."""

import re

import numpy as np

from covsel._files.cells import as_name, looks_numeric
from covsel._support.messages import Notes

_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|median|variance|std|(st|std|standard)[. ]*dev(iation)?"
    r"|[lu]?lo[dq]|limit of \w+|missing (data|values?)\b.*)[.:]?",
    re.IGNORECASE,
)
_MOST_ROWS = 12  # in a block that only a blank line and its names set apart
_MOST_FORMS = 3  # of the names above it


def count_before_footer(first_cells: np.ndarray, lines: np.ndarray, notes: Notes) -> int:
    """Return the number of rows, without any last ones that are not samples or variables.

    Such a row is named like a summary, or is in a short block after a blank line whose names are
    unlike those above. `lines` has each row's number in the file.
    """
    count = len(lines)
    while count > 2:
        start = _start_of_block(first_cells[:count], lines[:count])
        if start == count and not _SUMMARY.fullmatch(as_name(first_cells[count - 1])):
            break
        start = min(start, count - 1)
        for k in range(start, count):
            notes.add(
                f"Line {lines[k]}, {as_name(first_cells[k])!r}, was passed over as a summary row."
            )
        count = start
    return count


def _start_of_block(cells: np.ndarray, lines: np.ndarray) -> int:
    """Return the row at which a last block of footer starts, or the number of rows if none does."""
    after_a_blank = np.flatnonzero(np.diff(lines) > 1) + 1
    if len(after_a_blank) == 0 or len(after_a_blank) > max(len(lines) / 10, 2):
        return len(lines)
    start = int(after_a_blank[-1])
    names = [as_name(cell) for cell in cells[start:]]
    if len(names) > min(_MOST_ROWS, start) or any(map(looks_numeric, names)):
        return len(lines)
    forms = {_form(as_name(cell)) for cell in cells[: start : 1 + start // 500]}
    is_unlike = len(forms) <= _MOST_FORMS and all("0" in form for form in forms)
    is_unlike = is_unlike and not any(re.search(r"\d", name) for name in names)
    return start if is_unlike or _SUMMARY.fullmatch(names[0]) else len(lines)


def _form(name: str) -> str:
    """Return the name with each run of letters as "a" and each run of digits as "0"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))
