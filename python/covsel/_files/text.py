"""From bytes to records, a line at a time: the encoding, quotes and the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from covsel._files.cells import looks_numeric
from covsel._files.header import Row
from covsel._files.packing import unpacked
from covsel._support.memory import available_memory
from covsel._support.wording import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference
_QUOTED = re.compile(r'"[^"]*"')
_MOST_LINES_IN_A_CELL = 200
_BYTES_PER_CHARACTER = 200  # of a line's length, that finding the header in such lines can take


class TextRecord(NamedTuple):
    """One row of a text table before it is split, with the number of its first line."""

    line: int
    text: str  # without the last line's end


def declared_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zeros of UTF-16 show, or None."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 3:
            return encoding
    return None


@dataclass(frozen=True)
class TextFile:
    """It is read afresh for each pass, and never held whole."""

    path: Path
    encoding: str
    skip_rows: int = 0

    def lines(self) -> Iterator[TextRecord]:
        """Yield the lines that are not blank."""
        longest = max(available_memory() // _BYTES_PER_CHARACTER, 1 << 20)
        with unpacked(self.path) as stream, io.TextIOWrapper(stream, self.encoding) as decoded:
            for number, line in enumerate(iter(partial(decoded.readline, longest), ""), 1):
                if len(line) == longest:
                    raise MemoryError(
                        f"Line {number} of {self.path.name} has over {longest:,} characters, and "
                        f"reading such lines needs over {longest * _BYTES_PER_CHARACTER / 1e9:.3g} "
                        "GB of memory. Save the table with its longer side in rows."
                    )
                text = line.lstrip("\ufeff").rstrip("\n\x1a\0")
                if "\0" in text:
                    raise ValueError("it is not text, nor a format that covsel reads.")
                if number > self.skip_rows and text.strip() and not text.startswith("```"):
                    yield TextRecord(number, text)

    def records(self, separator: str) -> Iterator[TextRecord]:
        """Yield the lines, joined where a quoted cell runs over several, and without empty rows."""
        lines = self.lines()
        ahead, last_whole = next(lines, None), ""
        while (record := ahead) is not None:
            ahead, text = next(lines, None), record.text
            if '"' in text and _is_open(text, separator):
                # A quote is only text if this line and the next are both whole rows.
                count, usual = text.count(separator), _QUOTED.sub("", last_whole).count(separator)
                if ahead is None or ahead.text.count(separator) == count >= usual:
                    text = _with_quotes_as_text(text, separator)
                else:
                    for _ in range(_MOST_LINES_IN_A_CELL):
                        if ahead is None or not _is_open(text, separator):
                            break
                        text, ahead = f"{text}\n{ahead.text}", next(lines, None)
                    if _is_open(text, separator):
                        raise ValueError(f"line {record.line} opens a quote that is never closed.")
            else:
                last_whole = text
            if text.strip(separator + '" \t') and not text.lstrip('"').startswith("sep="):
                yield TextRecord(record.line, text.strip() if separator == " " else text)

    def separator(self, given: str | None) -> str:
        """Return the given separator, or else the one that best divides the first lines."""
        if given is not None:
            given = {"\\t": "\t", "tab": "\t", "space": " "}.get(given, given)
            if len(given) != 1:
                raise ValueError(
                    f"{option('sep')} must be one character, 'tab' or 'space', not {given!r}."
                )
            return given
        lines = list(islice((text for _, text in self.lines() if text[0] != "#"), 60))
        if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0])):  # Excel's hint
            return declared[1]
        # What is quoted must not count, so it loses its separators and its line breaks.
        bare = _QUOTED.sub(
            lambda found: re.sub(r'[\s;|,"]', "", found[0]) or "NA", "\n".join(lines)
        )
        lines = bare.split("\n")
        return max(_SEPARATORS, key=lambda candidate: _merit(lines, candidate))


def _cells(text: str, separator: str) -> list[str]:
    if '"' not in text and separator != " ":
        return [cell.strip() for cell in text.split(separator)]
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [""])
    except csv.Error as error:
        raise ValueError(f"{error}. Look for an unclosed quote, or set {option('sep')}.") from error
    return [cell.strip() for cell in cells]


def split(record: TextRecord, separator: str) -> Row:
    return Row(record.line, _cells(record.text, separator))


def quoted_cells(record: TextRecord, separator: str) -> frozenset[int]:
    cells = _cells(_QUOTED.sub("\1", record.text), separator)
    return frozenset(k for k, cell in enumerate(cells) if cell[:1] == "\1")


def _is_open(text: str, separator: str) -> bool:
    """Return whether the text ends inside a quoted cell.

    A quote within a cell, as in 5", opens none.
    """
    return text.count('"') % 2 == 1 and _cells(f"{text}{separator}\1", separator)[-1] != "\1"


def _with_quotes_as_text(text: str, separator: str) -> str:
    cells = (cell[1:-1] if _QUOTED.fullmatch(cell) else cell for cell in text.split(separator))
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _merit(lines: list[str], separator: str) -> float:
    """Rate a separator: one point for dividing every line alike, plus the share of numeric
    cells.
    """
    counts = [len(x.split()) if separator == " " else x.count(separator) + 1 for x in lines]
    later = counts[len(counts) // 2 :]
    if 2 * sum(count > 1 for count in later) <= len(later):
        return 0
    usual = Counter(later).most_common(1)[0][0]
    alike = all(count > 1 and abs(count - usual) <= 1 for count in counts)
    rows = (_cells(line[:2000], separator) for line in lines[len(lines) // 2 :])
    filled = [cell for cells in rows for cell in cells if cell]
    return 1e-9 + alike + sum(map(looks_numeric, filled)) / max(len(filled), 1)
