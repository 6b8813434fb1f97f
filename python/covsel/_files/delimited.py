"""The body of a text table, in chunks.

A column ends wholly as numbers, or wholly as unparsed cells. Arrow parses the chunks that are
plain, and the others are taken a cell at a time. A column that turns out not to be plain numbers
costs a second pass.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any

import numpy as np

from covsel._files.cells import MISSING, as_name, is_missing, looks_numeric, parsed
from covsel._files.contents import Contents, Dialect
from covsel._files.footer import count_before_footer
from covsel._files.header import Row, find_header, is_comment, require_width
from covsel._files.text import TextFile, TextRecord, quoted_cells, split
from covsel._files.typed import require_room_for
from covsel._metadata.colnames import is_label_colname
from covsel._support.messages import Notes
from covsel._support.threads import allowed_threads
from covsel._tables.table import Floats

_CHUNK_CHARACTERS = 12 << 20  # Arrow's cost for each column of each chunk is then small
# The header is looked for among the first rows: fewer of them in a wide table.
_FEWEST_HEAD_ROWS, _MOST_HEAD_ROWS, _HEAD_CELLS = 12, 200, 20_000
_MOST_COMMENTS = 100_000
_DECIMAL_COMMA = re.compile(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))")


def head_of(records: Iterable[TextRecord], separator: str) -> list[Row]:
    """Return the first rows, split into cells."""
    rows: list[Row] = []
    n_rows = n_cells = 0
    for record in records:
        rows.append(split(record, separator))
        if not record.text.startswith("#"):
            n_rows, n_cells = n_rows + 1, n_cells + len(rows[-1].cells)
        elif len(rows) > _MOST_COMMENTS:
            raise ValueError(f"it starts with over {_MOST_COMMENTS:,} lines of comments.")
        if n_rows >= (_MOST_HEAD_ROWS if n_cells < _HEAD_CELLS else _FEWEST_HEAD_ROWS):
            break
    return rows


def read_delimited(file: TextFile, dialect: Dialect, notes: Notes) -> Contents:
    """Read a text table: find its separator and its header, and then parse its body."""
    separator = file.separator(dialect.sep)
    header = find_header(head_of(file.records(separator), separator), dialect, notes)
    colnames, first_line = header.colnames, header.first_line

    def body() -> Iterator[TextRecord]:
        return dropwhile(lambda record: record.line < first_line, file.records(separator))

    # Names keep their spelling, be it "007" or "NA".
    names = {
        k for k, t in enumerate(colnames) if k == 0 or t == dialect.index_col or is_label_colname(t)
    }
    contents = read_body(
        body,
        separator,
        list(colnames),
        range(len(colnames)) if dialect.is_sheet else names,
        dialect,
    )
    assert contents.lines is not None
    count = count_before_footer(contents.cells[0], np.asarray(contents.lines), notes)
    cells = {k: column[:count] for k, column in contents.cells.items()}
    return replace(
        contents,
        numbers=contents.numbers[:count],
        cells=cells,
        lines=contents.lines[:count],
        stored_as_text=quoted_cells(next(body()), separator),  # as R writes a factor
        categories=header.categories_in(cells),
        column_notes=header.column_notes(),
    )


def read_body(
    body: Callable[[], Iterator[TextRecord]],
    separator: str,
    colnames: list[Any],
    unparsed: Collection[int],
    dialect: Dialect,
) -> Contents:
    """Parse the rows below the header.

    `body` gives the records afresh. The columns in `unparsed` stay as cells.
    """
    width, head = len(colnames), head_of(body(), separator)
    head = [row for row in head if not is_comment(row.cells, width)]
    if not head:
        raise ValueError("its table has no rows.")
    sample = [cell for row in head[:20] for cell in row.cells[1:50] if not is_missing(cell)]
    commas = 2 * sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in sample) > len(sample) > 50
    codes = tuple(as_name(code) for code in dialect.na_values)
    plan = _Plan(
        separator, width, dialect.decimal or ("," if commas else "."), codes, frozenset(unparsed)
    )
    plan = plan.leaving(plan.by_cell(head).not_plain)
    while True:
        chunks: list[_Chunk] = []
        numbers = np.empty((0, width))
        for records in _chunked(body()):
            held = len(numbers)
            require_room_for(held + 2 * len(records), 8 * width + 60 * len(plan.unparsed))
            chunk = plan.in_bulk(records) or plan.by_cell([split(r, separator) for r in records])
            # Growing in place never holds the numbers twice, as joining the chunks would.
            numbers.resize((held + len(chunk.numbers), width), refcheck=False)
            numbers[held:] = chunk.numbers
            chunks.append(replace(chunk, numbers=np.empty(0)))
            del chunk
        not_plain = {k: cell for chunk in chunks for k, cell in chunk.not_plain.items()}
        if not not_plain:
            cells = {k: np.concatenate([chunk.cells[k] for chunk in chunks]) for k in plan.unparsed}
            lines = np.concatenate([chunk.lines for chunk in chunks])
            decimal = (
                plan.decimal
                if (np.nan_to_num(numbers[:1000], posinf=0, neginf=0) % 1).any()
                else None
            )
            return Contents(colnames, numbers, cells, lines, separator, decimal)
        plan = plan.leaving(not_plain)


def _chunked(records: Iterable[TextRecord]) -> Iterator[list[TextRecord]]:
    """Yield the records in lists of a few megabytes each."""
    chunk: list[TextRecord] = []
    size = 0
    for record in records:
        if size > _CHUNK_CHARACTERS:
            yield chunk
            chunk, size = [], 0
        chunk.append(record)
        size += len(record.text) + 100  # a record costs memory even if it is short
    yield chunk


@dataclass(frozen=True)
class _Chunk:
    """Some rows, parsed."""

    numbers: Floats
    cells: dict[int, np.ndarray]
    lines: np.ndarray
    not_plain: dict[int, str]  # a cell from each column that was wrongly taken for plain numbers


@dataclass(frozen=True)
class _Plan:
    """How the rows are to be parsed."""

    separator: str
    width: int
    decimal: str
    codes: tuple[str, ...]
    unparsed: frozenset[int]

    def leaving(self, not_plain: dict[int, str]) -> "_Plan":
        """Return the plan that also leaves these columns unparsed.

        A number with the other decimal mark puts every column in doubt.
        """
        in_doubt = any(map(looks_numeric, not_plain.values()))
        return replace(
            self, unparsed=self.unparsed.union(range(self.width) if in_doubt else not_plain)
        )

    def by_cell(self, rows: list[Row]) -> _Chunk:
        """Parse the rows in Python, which is slow but takes any cell."""
        rows = [row for row in rows if not is_comment(row.cells, self.width)]
        for row in rows:
            require_width(row, self.width)
        grid = np.array([row.cells[: self.width] for row in rows], dtype=object).reshape(
            -1, self.width
        )
        numbers, not_plain = np.full(grid.shape, np.nan), {}
        other_mark = "," if self.decimal == "." else "."
        for k in set(range(self.width)) - self.unparsed:
            numbers[:, k], bad = parsed(grid[:, k], self.decimal, self.codes)
            doubtful = [cell for cell in grid[:, k] if other_mark in cell and not is_missing(cell)]
            if bad or doubtful:
                not_plain[k] = grid[bad[0], k] if bad else doubtful[0]
        cells = {k: grid[:, k].copy() for k in self.unparsed}
        return _Chunk(numbers, cells, np.array([row.line for row in rows], dtype=int), not_plain)

    def in_bulk(self, records: list[TextRecord]) -> _Chunk | None:
        """Parse the records with Arrow, or return None if some cell is not a plain number."""
        import pyarrow as pa
        from pyarrow import csv

        plain = [k for k in range(self.width) if k not in self.unparsed]
        if not plain or not self.separator.isascii():
            return None
        if any(record.text.startswith(("#", "//")) for record in records):
            return None
        n_cells = max(len(split(records[0], self.separator).cells), self.width)
        types = [pa.string() if k in self.unparsed else pa.float64() for k in range(self.width)]
        types += [pa.null()] * (n_cells - self.width)  # after trailing separators
        text = "\n".join([*(record.text for record in records), ""]).encode()
        words = {spell(word) for word in MISSING for spell in (str, str.upper, str.title)}
        try:
            table = csv.read_csv(
                pa.py_buffer(text),
                csv.ReadOptions(
                    column_names=list(map(str, range(n_cells))),
                    block_size=len(text) // 2 + max(len(r.text) for r in records) * 4 + 1,
                    use_threads=allowed_threads() > 1,
                ),
                csv.ParseOptions(
                    delimiter=self.separator,
                    newlines_in_values=any("\n" in x.text for x in records),
                ),
                csv.ConvertOptions(
                    column_types={str(k): kind for k, kind in enumerate(types)},
                    null_values=[*words, *self.codes],
                    decimal_point=self.decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None
        cells = {k: [cell.strip() for cell in table.column(k).to_pylist()] for k in self.unparsed}
        # Arrow does not see a quote that follows a space, nor a quote that joins two lines.
        if len(table) != len(records) or any(
            cell[:1] == '"' for column in cells.values() for cell in column
        ):
            return None
        numbers, first = np.empty((len(table), self.width)), 0
        numbers[:, list(self.unparsed)] = np.nan
        is_block = plain[-1] - plain[0] < len(plain)
        where = slice(plain[0], plain[-1] + 1) if is_block else plain
        for batch in table.select(plain).to_batches():
            values = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
            numbers[first : first + len(batch), where] = values
            first += len(batch)
        lines = np.array([record.line for record in records])
        return _Chunk(
            numbers, {k: np.array(column, dtype=object) for k, column in cells.items()}, lines, {}
        )
