"""R's serialisation format, as the manual "R Internals" describes it.

The libraries for it stop at the first object that they do not know, such as a function, or take
microseconds for each string. Here, whatever is not data is passed over, and nothing is evaluated.
"""

import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

INTEGER_NA = -(2**31)

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _STRING, _TEXT, _RAW, _S4 = 1, 2, 4, 6, 9, 16, 24, 25
_BYTECODE, _POINTER, _WEAK, _ALTERNATIVE, _REFERENCE = 21, 22, 23, 238, 255
_LINKED = {_PAIRS, 3, 5, _CALL, 17}  # also closures, promises and dots
_PRIMITIVES, _LISTS, _NAMED = {7, 8}, {19, 20}, {247, 248, 249}  # the last are packages
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}  # NULL, and the standard environments
_LOGICAL = 10
_NUMBERS = {_LOGICAL: ("i4", 1), 13: ("i4", 1), 14: ("f8", 1), 15: ("f8", 2)}
_SHARED, _SHARED_AGAIN, _WITH_ATTRIBUTES = 244, 243, {239, 240}  # among bytecode's constants
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))
_String = tuple[int, bytes | None]  # its flags and its bytes


@dataclass
class RObject:
    """`value` is an array of numbers, a list of strings or of objects, or else None."""

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    is_list: bool = False
    is_logical: bool = False

    def __getitem__(self, name: str) -> "RObject":
        """Return an attribute or slot, which is NULL if there is none."""
        return self.attributes.get(name, RObject())

    @property
    def classes(self) -> list[str]:
        return list(self["class"].value or [])

    @property
    def items(self) -> list[tuple[str, "RObject"]]:
        """Those of a list. One with no name goes by its number."""
        values = self.value if self.is_list else []
        names = self["names"].value or [""] * len(values)
        return [(name or str(k + 1), values[k]) for k, name in enumerate(names[: len(values)])]


def _named(pairs: list[tuple[str, RObject]]) -> RObject:
    return RObject([x for _, x in pairs], {"names": RObject([name for name, _ in pairs])}, True)


class _Binary:
    """Reads the primitive values of the XDR and native binary formats."""

    def __init__(self, data: bytes, at: int, order: str) -> None:
        self._data, self._at, self._order = data, at, order
        self._two = struct.Struct(order + "ii").unpack_from

    def integer(self) -> int:
        return int.from_bytes(self.raw(4), "big" if self._order == ">" else "little", signed=True)

    def numbers(self, kind: str, count: int) -> np.ndarray:
        values = np.frombuffer(self._data, self._order + kind, count, self._at)
        self._at += values.nbytes
        return values

    def raw(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise EOFError("it is truncated")
        return self._data[self._at - count : self._at]

    characters = raw

    def strings(self, count: int) -> list[_String]:
        """Read that many strings, each as its flags and its bytes."""
        data, at, two, found = self._data, self._at, self._two, []
        known: dict[_String, _String] = {}  # so that repeats take no memory
        for _ in range(count):
            flags, length = two(data, at)
            at += 8 + max(length, 0)
            string = (flags, data[at - length : at] if length >= 0 else None)
            found.append(known.setdefault(string, string))
        self._at = at
        return found


class _Ascii:
    """Reads the primitive values of the ASCII format."""

    def __init__(self, data: bytes, at: int) -> None:
        self._words = iter(data[at:].split())

    def integer(self) -> int:
        return INTEGER_NA if (word := next(self._words)) == b"NA" else int(word)

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)], dtype=np.int32)
        words = [next(self._words).decode().replace("NA", "nan") for _ in range(count)]
        return np.array([float.fromhex(word) if "x" in word else float(word) for word in words])

    def raw(self, count: int) -> bytes:
        return bytes([int(next(self._words), 16) for _ in range(count)])

    def characters(self, count: int) -> bytes:
        def meant(escape: re.Match[bytes]) -> bytes:
            code = escape[1]
            return bytes([int(code, 8) if code.isdigit() else _ESCAPES.get(code[0], code[0])])

        return re.sub(rb"\\([0-7]{3}|.)", meant, next(self._words)) if count else b""

    def strings(self, count: int) -> list[_String]:
        heads = ((self.integer(), self.integer()) for _ in range(count))
        return [(flags, None if n < 0 else self.characters(n)) for flags, n in heads]


def unserialize(data: bytes, encoding: str | None) -> RObject:
    """Return the object in R's serialised data. A workspace comes as a list of named objects."""
    data = data.replace(b"\r\n", b"\n") if re.match(rb"(RDA\d\r?\n)?A\r\n", data) else data
    at = 7 if data.startswith(b"RD") else 2
    order = {b"X": ">", b"B": "<", b"A": None}[data[at - 2 : at - 1]]
    stream = _Ascii(data, at) if order is None else _Binary(data, at, order)
    version, _, _ = (stream.integer() for _ in range(3))
    native = stream.characters(stream.integer()).decode() if version == 3 else "utf-8"
    return _Reader(stream, encoding or native).item()


class _Reader:
    """Builds objects from a stream of primitive values."""

    def __init__(self, stream: _Binary | _Ascii, native: str) -> None:
        self._stream, self._native = stream, native
        self._references: list[RObject] = []

    def item(self, flags: int | None = None) -> RObject:
        """Read the next object, whose first word may have been read already as `flags`."""
        stream = self._stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return RObject()
        if kind == _REFERENCE:
            return self._references[((flags >> 8) or stream.integer()) - 1]
        if kind in _LINKED:
            return self._linked(flags)
        if kind == _ALTERNATIVE:
            return _expanded(self.item(), self.item(), dict(self.item().items))

        result = RObject()
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_NAMED):
            self._references.append(result)
        if kind == _SYMBOL:
            result.value = self._strings(1)
            if result.value == ["\1NULL\1"]:  # how a slot holds NULL
                result.value = None
        elif kind == _ENVIRONMENT:
            stream.integer()
            _, frame, table, _ = (self.item() for _ in range(4))
            chains = [frame, *(chain for _, chain in table.items)]
            vars(result).update(vars(_named([pair for chain in chains for pair in chain.items])))
            result.attributes["class"] = RObject(["environment"])
        elif kind in _NAMED:
            stream.integer()
            self._strings(stream.integer())
        elif kind in _NUMBERS:
            code, parts = _NUMBERS[kind]
            numbers = stream.numbers(code, parts * self._length())
            result.value, result.is_logical = numbers if parts == 1 else None, kind == _LOGICAL
        elif kind == _TEXT:
            result.value = self._strings(self._length())
        elif kind in _LISTS:
            result.value, result.is_list = [self.item() for _ in range(self._length())], True
        else:
            self._pass_over(kind)
        if flags & _HAS_ATTRIBUTES:
            result.attributes = dict(self.item().items)
        return result

    def _length(self) -> int:
        stream = self._stream
        if (length := stream.integer()) >= 0:
            return length
        return (stream.integer() << 32) + stream.integer() % 2**32

    def _strings(self, count: int) -> list[str | None]:
        strings = self._stream.strings(count)
        decoded = {string: self._decoded(*string) for string in set(strings)}
        return [decoded[string] for string in strings]

    def _decoded(self, flags: int, text: bytes | None) -> str | None:
        """Decode a string as it is marked, or failing that as UTF-8 or Latin-1."""
        if text is None:
            return None
        stated = "latin-1" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self._native
        for encoding in (stated, "utf-8"):
            try:
                return text.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        return text.decode("latin-1")

    def _linked(self, flags: int) -> RObject:
        """Read a pairlist or a call.

        It uses a loop, as a chain can be longer than Python's stack.
        """
        is_data, pairs = flags & 0xFF == _PAIRS, []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item().value if flags & _HAS_TAG else None
            pairs.append((tag[0] if tag and isinstance(tag[0], str) else "", self.item()))
            flags = self._stream.integer()
        self.item(flags)
        return _named(pairs) if is_data else RObject()

    def _pass_over(self, kind: int) -> None:
        """Read past an object that holds no data."""
        stream = self._stream
        if kind in _PRIMITIVES or kind == _STRING:
            stream.characters(max(stream.integer(), 0))
        elif kind == _RAW:
            stream.raw(self._length())
        elif kind == _POINTER:
            self.item()
            self.item()
        elif kind == _BYTECODE:
            stream.integer()
            self._pass_over_bytecode()
        elif kind not in (_S4, _WEAK):
            raise ValueError(f"it has an object of the unknown type {kind}")

    def _pass_over_bytecode(self) -> None:
        self.item()
        for _ in range(self._stream.integer()):
            if (kind := self._stream.integer()) == _BYTECODE:
                self._pass_over_bytecode()
            else:
                self._pass_over_constant(kind)

    def _pass_over_constant(self, kind: int) -> None:
        """Read past one of the constants of compiled code."""
        stream = self._stream
        while kind in (_PAIRS, _CALL, _SHARED, *_WITH_ATTRIBUTES):
            if kind == _SHARED:
                _, kind = stream.integer(), stream.integer()
            for _ in range(1 + (kind in _WITH_ATTRIBUTES)):
                self.item()
            self._pass_over_constant(stream.integer())
            kind = stream.integer()
        if kind == _SHARED_AGAIN:
            stream.integer()
        else:
            self.item()


def _expanded(about: RObject, state: RObject, attributes: dict[str, RObject]) -> RObject:
    """Return the vector behind an ALTREP object, such as a sequence that R keeps as its two
    ends.
    """
    form = about.value[0].value[0]
    if form.startswith("compact_"):
        count, first, step = state.value
        steps = np.arange(count if count < 1e8 else 0, dtype="i4" if "int" in form else "f8")
        return RObject(int(first) + int(step) * steps, attributes)
    if form.startswith("wrap_"):
        return RObject(state.value[0].value, attributes, state.value[0].is_list)
    if form == "deferred_string":
        numbers = state.value[0].value.tolist()
        text = [None if x != x or x == INTEGER_NA else f"{x:.15g}" for x in numbers]
        return RObject(text, attributes)
    return RObject(None, attributes)
