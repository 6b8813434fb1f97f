"""Opening a file that may be compressed, within limits on what it unpacks to."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from covsel._support.memory import SMALL_BYTES

# No real table packs better than this, and gzip cannot. Below `SMALL_BYTES` it does not matter.
_MOST_RATIO = 2000


def _open_zstd(file: Path) -> Any:
    import pyarrow

    return pyarrow.input_stream(str(file), compression="zstd")


_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": _open_zstd,
}


def _unpacker(file: Path) -> Callable[[Path], Any] | None:
    with file.open("rb") as stream:
        start = stream.read(8)
    return next((unpack for magic, unpack in _UNPACKERS.items() if re.match(magic, start)), None)


def is_packed(file: Path) -> bool:
    return _unpacker(file) is not None


def require_plausible(size: float, file_size: int, allowance: int = SMALL_BYTES) -> None:
    """Raise an error if a file could not really hold that many bytes."""
    if size > max(allowance, _MOST_RATIO * file_size):
        raise ValueError(
            f"it would unpack to over {size / 1e9:.3g} GB from {file_size / 1e3:,.3g} kB, so it is "
            "damaged or holds no real table"
        )


class _Counted(io.RawIOBase):
    """Unpacked bytes, which stop once there are implausibly many."""

    def __init__(self, stream: Any, file_size: int, allowance: int) -> None:
        self._stream, self._limits, self._count = stream, (file_size, allowance), 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._count

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(min(len(buffer), 1 << 20))
        buffer[: len(data)] = data
        self._count += len(data)
        require_plausible(self._count, *self._limits)
        return len(data)


@contextmanager
def unpacked(file: Path, allowance: int = SMALL_BYTES) -> Iterator[IO[bytes]]:
    """Open the file for reading bytes, decompressing it if need be.

    Up to `allowance` bytes are read however well they were packed.
    """
    if (unpack := _unpacker(file)) is None:
        with file.open("rb") as stream:
            yield stream
        return
    try:
        with unpack(file) as stream:
            yield io.BufferedReader(_Counted(stream, file.stat().st_size, allowance), 1 << 16)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"it is truncated or damaged ({error}).") from error
