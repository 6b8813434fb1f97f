"""Plain values in R's serialisation format, for ``unserialize``."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

_SYMBOL, _PAIRS, _STRING, _LIST, _RAW = 1, 2, 9, 19, 24
_LOGICAL, _INTEGER, _REAL, _TEXT = 10, 13, 14, 16
_NULL, _IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 254, 1 << 8, 1 << 9, 1 << 10
_UTF8, _ASCII = 1 << 15, 1 << 18
_NA = np.array(0x7FF8_0000_0000_07A2, np.uint64).view(np.float64)
_integers = struct.Struct("=ii").pack


@dataclass(frozen=True)
class Attributed:
    """A value with R attributes, such as its class or its dimensions."""

    value: Any
    attributes: Mapping[str, Any]


def serialize(value: Any) -> Iterator[bytes]:
    """Yield the bytes of a value in R's format.

    A dict is a named list, an array a vector, and a DataFrame a data frame without its index.
    """
    yield b"B\n" + struct.pack("=iii", 2, 0x040000, 0x020300)  # the format, and two versions of R
    yield from _item(value, {})


@lru_cache(maxsize=1 << 17)
def _string(text: str) -> bytes:
    data = text.encode(errors="replace")
    return _integers(_STRING | (_ASCII if text.isascii() else _UTF8), len(data)) + data


@lru_cache(maxsize=4)
def _strings(texts: tuple[Any, ...]) -> bytes:
    """Return the strings' bytes.

    They are cached, as the variables' names come with every matrix.
    """
    return b"".join(map(_string, map(str, texts)))


def _item(value: Any, attributes: Mapping[str, Any]) -> Iterator[bytes]:
    """Yield the bytes of one object and its attributes."""
    if value is None:
        yield struct.pack("=i", _NULL)
    elif isinstance(value, Attributed):
        yield from _item(value.value, {**value.attributes, **attributes})
    elif isinstance(value, pd.DataFrame):
        rows = np.array([-(2**31), -len(value)] if len(value) else [], np.int32)
        own = {"row.names": rows, "class": "data.frame"}
        yield from _item({name: _column(x) for name, x in value.items()}, own | dict(attributes))
    elif isinstance(value, dict):
        yield from _item(list(value.values()), {"names": r_strings(value), **attributes})
    else:
        flags = _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
        yield from _vector(value, flags)
        for name, attribute in attributes.items():
            yield _integers(_PAIRS | _HAS_TAG, _SYMBOL) + _string(name)
            yield from _item(attribute, {})
        if attributes:
            yield from _item(None, {})


def _vector(value: Any, flags: int) -> Iterator[bytes]:
    """Yield the bytes of a list, or of a vector of raw bytes, logicals, numbers or strings."""
    if isinstance(value, list):
        yield _integers(_LIST | flags, len(value))
        for element in value:
            yield from _item(element, {})
        return
    if isinstance(value, bytes):
        yield from (_integers(_RAW | flags, len(value)), value)
        return
    array = np.ravel(r_strings([value]) if isinstance(value, str) else value, order="F")
    kind = {"b": _LOGICAL, "i": _INTEGER, "f": _REAL}.get(array.dtype.kind, _TEXT)
    yield _integers(kind | flags, len(array))
    if kind == _TEXT:
        yield _strings(tuple(array.tolist()))
    elif kind == _REAL:
        yield np.where(np.isnan(array), _NA, array).tobytes()
    else:
        yield array.astype(np.int32).tobytes()


def r_strings(items: Any) -> np.ndarray:
    """Return the items as an array that is written as a character vector."""
    return np.array(list(map(str, items)), dtype=object)


def _column(column: pd.Series) -> Any:
    if len(column) and isinstance(column.iloc[0], list):
        return [pd.Index(names).to_numpy() for names in column]
    return column.to_numpy()
