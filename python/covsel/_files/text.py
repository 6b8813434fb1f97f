"""From bytes to rows of cells: compression, encoding and the separator."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from covsel._files.cells import Row, looks_numeric
from covsel._support.memory import require_memory
from covsel._support.messages import warn

_UNPACKERS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh91AY": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference


def read_text(file: Path, encoding: str | None) -> str:
    content = file.read_bytes()
    for magic, unpack in _UNPACKERS.items():
        if content.startswith(magic):
            try:
                content = unpack(content)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"it is truncated or damaged ({error}).") from error
    require_memory(12.0 * len(content), f"Reading {file.name}", "Save it as Parquet or .npy.")
    try:
        text = content.decode(encoding) if encoding else _decode(content, file.name)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"it cannot be decoded ({error}). Set encoding (--encoding).") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("it is not text, and its name does not end as a known format's does.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _decode(content: bytes, name: str) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 3:
            return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeError:
        text = content.decode("cp1252")
    sample = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    warn(
        f"{name} is not UTF-8, and was read as Windows-1252, which gives {sample and sample[0]!r}. "
        "If that is wrong, set encoding (--encoding)."
    )
    return text


def _split(text: str, separator: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield Row(reader.line_num, list(map(str.strip, cells)))


def _numeric_share(text: str, separator: str) -> float:
    """How much of the table's start is numbers, if this separator divides it at all."""
    try:
        rows = [row.cells for row in islice(_split(text, separator), 60) if any(row.cells)]
    except csv.Error:
        return 0
    rows = [cells[:200] for cells in rows[len(rows) // 2 :]]
    filled = [cell for cells in rows for cell in cells if cell]
    if 2 * sum(len(cells) > 1 for cells in rows) <= len(rows):
        return 0
    return 1e-9 + sum(map(looks_numeric, filled)) / max(len(filled), 1)


def split_rows(text: str, separator: str | None) -> tuple[list[Row], str]:
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint
        separator, text = separator or declared[1], "\n" + text[declared.end() :]
    if separator is None:
        shares = [_numeric_share(text, candidate) for candidate in _SEPARATORS]
        separator = _SEPARATORS[shares.index(max(shares))]
    separator = {"\\t": "\t", "tab": "\t", "space": " "}.get(separator, separator)
    if len(separator) != 1:
        raise ValueError(f"sep must be one character, 'tab' or 'space', not {separator!r}.")
    try:
        return list(_split(text, separator)), separator
    except csv.Error as error:
        raise ValueError(f"{error}. Look for an unclosed quote, or set sep (--sep).") from error
