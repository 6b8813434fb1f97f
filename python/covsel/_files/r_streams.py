"""The primitive values in R's three serialisation formats: XDR, native binary and ASCII."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from covsel._files.packing import require_plausible, unpacked
from covsel._support.memory import SMALL_BYTES, require_memory

INTEGER_NA = -(2**31)
String = tuple[int, bytes | None]  # its flags and its bytes
Numbers = np.ndarray | Callable[[], np.ndarray]  # a function if they have not been read yet

# Beside its table, a workspace may hold a long constant vector, which packs extremely well.
_ALLOWANCE = 4 << 30
# Once this many bytes of numbers are held, further long vectors are read only if they are used.
_MOST_HELD, _LONG = 128 << 20, 1 << 20
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


def require_room(n_bytes: float) -> None:
    require_memory(n_bytes, "Reading an object of R", "Save the table alone, or a part of it.")


def _skip(stream: IO[bytes], count: int) -> None:
    """Pass over that many bytes. It is an error if the stream ends first."""
    if stream.seekable() and count > 1:
        stream.seek(count - 1, 1)
        count = 1
    while count > 0:
        if not (part := stream.read(min(count, _LONG))):
            raise EOFError("it is truncated")
        count -= len(part)


class Binary:
    """Reads the XDR and native binary formats."""

    def __init__(self, stream: IO[bytes], path: Path, order: str) -> None:
        self._stream, self._path, self._order = stream, path, order
        self._file_size, self._held = path.stat().st_size, 0
        self._one, self._two = (struct.Struct(order + "i" * k).unpack for k in (1, 2))

    def integer(self) -> int:
        return int(self._one(self.characters(4))[0])

    def numbers(self, kind: str, count: int) -> Numbers:
        dtype = np.dtype(self._order + kind)
        size = count * dtype.itemsize
        if size < _LONG or self._held + size <= _MOST_HELD:
            self._held += size
            return np.frombuffer(self.characters(size), dtype)
        later = partial(_numbers_at, self._path, self._stream.tell(), dtype, size)
        self.skip(size)
        return later

    def skip(self, count: int) -> None:
        require_plausible(count, self._file_size, _ALLOWANCE)
        _skip(self._stream, count)

    def characters(self, count: int) -> bytes:
        if count > _LONG:
            require_plausible(count, self._file_size, _MOST_HELD)
            require_room(count)
        if count < 0 or len(data := self._stream.read(count)) < count:
            raise EOFError("it is truncated")
        return data

    def strings(self, count: int) -> list[String]:
        """Read that many strings, each as its flags and its bytes."""
        if count > _LONG:
            require_plausible(8 * count, self._file_size)
            require_room(24 * count)
        read, two, found = self._stream.read, self._two, []
        known: dict[String, String] = {}  # so that repeats take no memory
        for _ in range(count):
            flags, length = two(read(8))
            string = (flags, self.characters(length) if length >= 0 else None)
            found.append(known.setdefault(string, string))
        return found


def _numbers_at(path: Path, offset: int, dtype: np.dtype, size: int) -> np.ndarray:
    require_room(3 * size)  # they are converted, and then copied into a table
    with unpacked(path, _ALLOWANCE) as stream:
        _skip(stream, offset)
        return np.frombuffer(stream.read(size), dtype)


class Ascii:
    """Reads the ASCII format, which has one value on each line."""

    def __init__(self, stream: IO[bytes], path: Path) -> None:
        self._stream, self._file_size = stream, path.stat().st_size

    def _word(self) -> bytes:
        if not (line := self._stream.readline(SMALL_BYTES)).endswith(b"\n"):
            raise EOFError("it is truncated")
        return line.strip()

    def _counting(self, count: int) -> range:
        require_plausible(2 * count, self._file_size)
        require_room(24 * count)
        return range(count)

    def integer(self) -> int:
        return INTEGER_NA if (word := self._word()) == b"NA" else int(word)

    def numbers(self, kind: str, count: int) -> Numbers:
        if kind == "i4":
            return np.fromiter((self.integer() for _ in self._counting(count)), np.int32)
        words = (self._word().decode().replace("NA", "nan") for _ in self._counting(count))
        return np.fromiter((float.fromhex(x) if "x" in x else float(x) for x in words), np.float64)

    def skip(self, count: int) -> None:
        for _ in self._counting(count):
            self._word()

    def characters(self, count: int) -> bytes:
        def meant(escape: re.Match[bytes]) -> bytes:
            code = escape[1]
            return bytes([int(code, 8) if code.isdigit() else _ESCAPES.get(code[0], code[0])])

        return re.sub(rb"\\([0-7]{3}|.)", meant, self._word())

    def strings(self, count: int) -> list[String]:
        heads = ((self.integer(), self.integer()) for _ in self._counting(count))
        return [(flags, None if n < 0 else self.characters(n)) for flags, n in heads]


@contextmanager
def opened(path: Path) -> Iterator[Binary | Ascii]:
    """Open an .rds or .RData file, just after the letter that gives its format."""
    with unpacked(path, _ALLOWANCE) as stream:
        line = stream.readline(8)
        letter = (stream.readline(8) if line.startswith(b"RD") else line).strip()
        if letter not in (b"X", b"B", b"A"):
            raise ValueError("it does not start as R's files do")
        yield Ascii(stream, path) if letter == b"A" else Binary(stream, path, "<>"[letter == b"X"])
