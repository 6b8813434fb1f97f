"""R's serialisation format, as the manual "R Internals" describes it.

The libraries for it stop at the first object that they do not know, such as a function, or take
microseconds for each string. Here, whatever is not data is passed over, and nothing is evaluated.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from covsel._files.r_streams import INTEGER_NA, Ascii, Binary, opened, require_room

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _STRING, _TEXT, _RAW, _S4 = 1, 2, 4, 6, 9, 16, 24, 25
_BYTECODE, _POINTER, _WEAK, _ALTERNATIVE, _REFERENCE = 21, 22, 23, 238, 255
_LINKED = {_PAIRS, 3, 5, _CALL, 17}  # also closures, promises and dots
_PRIMITIVES, _LISTS, _NAMED = {7, 8}, {19, 20}, {247, 248, 249}  # the last are packages
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}  # NULL, and the standard environments
_LOGICAL = 10
_NUMBERS = {_LOGICAL: ("i4", 1), 13: ("i4", 1), 14: ("f8", 1), 15: ("f8", 2)}
_SHARED, _SHARED_AGAIN, _WITH_ATTRIBUTES = 244, 243, {239, 240}  # among bytecode's constants
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15


# The reading of one object. It yields the reading of each object within it, and is sent the result.
_Reading = Generator[Any, Any, "RObject"]
_MANY_OBJECTS = 100_000
_DEEPEST = 100_000  # objects within objects; R itself gives up far sooner


@dataclass
class RObject:
    """A value of R with its attributes."""

    held: Any = None  # the value, or a function that gives it when it is first needed
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    is_list: bool = False
    is_logical: bool = False
    is_numeric: bool = False  # this and the length are known without the value
    length: int = 0

    @property
    def value(self) -> Any:
        """An array of numbers, a list of strings or of objects, or else None."""
        if callable(self.held):
            self.held = self.held()
        return self.held

    def __getitem__(self, name: str) -> "RObject":
        """Return an attribute or slot, which is NULL if there is none."""
        return self.attributes.get(name, RObject())

    @property
    def strings(self) -> list[Any]:
        """Those of a character vector. Anything else has none."""
        return [] if self.is_numeric or self.is_list else list(self.value or [])

    @property
    def classes(self) -> list[str]:
        return list(map(str, self["class"].strings))

    @property
    def items(self) -> list[tuple[str, "RObject"]]:
        """Those of a list. One with no name goes by its number."""
        if not self.is_list:
            return []
        pairs = zip(self.value, chain(self["names"].strings, repeat("")), strict=False)
        return [(name or str(k + 1), item) for k, (item, name) in enumerate(pairs)]


def _named(pairs: list[tuple[str, RObject]]) -> RObject:
    return RObject(
        [x for _, x in pairs],
        {"names": RObject([name for name, _ in pairs])},
        True,
        length=len(pairs),
    )


def unserialize(path: Path, encoding: str | None) -> RObject:
    """Return the object in a file of R's. A workspace comes as a list of named objects.

    Long vectors are read from the file when they are first used, so it must still be there.
    """
    with opened(path) as stream:
        version, _, _ = (stream.integer() for _ in range(3))
        native = stream.characters(stream.integer()).decode() if version == 3 else "utf-8"
        return _finished(_Reader(stream, encoding or native).item())


def _finished(reading: _Reading) -> RObject:
    """Run a reading and all those within it, on a stack that can be deeper than Python's own."""
    stack: list[_Reading] = [reading]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as end:
            del stack[-1]
            result = end.value
        if len(stack) > _DEEPEST:
            raise ValueError(f"its objects are nested over {_DEEPEST:,} deep")
    assert isinstance(result, RObject)
    return result


class _Reader:
    """Builds objects from a stream of primitive values."""

    def __init__(self, stream: Binary | Ascii, native: str) -> None:
        self._stream, self._native = stream, native
        self._references: list[RObject] = []
        self._count = 0

    def item(self, flags: int | None = None) -> _Reading:
        """Read the next object, whose first word may have been read already as `flags`."""
        stream, self._count = self._stream, self._count + 1
        if self._count % _MANY_OBJECTS == 0:
            require_room(_MANY_OBJECTS * 1000)  # the most that the next ones can take
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return RObject()
        if kind == _REFERENCE:
            return self._references[((flags >> 8) or stream.integer()) - 1]
        if kind in _LINKED:
            return (yield from self._linked(flags))
        if kind == _ALTERNATIVE:
            about, state, attributes = (yield self.item()), (yield self.item()), (yield self.item())
            return replace(_expanded(about, state), attributes=dict(attributes.items))

        result = RObject()
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_NAMED):
            self._references.append(result)
        if kind == _SYMBOL:
            name = self._strings(1)
            result.held = None if name == ["\1NULL\1"] else name  # which is how a slot holds NULL
        elif kind == _ENVIRONMENT:
            stream.integer()
            _, frame, table, _ = yield from self._several(4)
            buckets = [frame, *(bucket for _, bucket in table.items)]
            vars(result).update(vars(_named([pair for bucket in buckets for pair in bucket.items])))
            result.attributes["class"] = RObject(["environment"])
        elif kind in _NAMED:
            stream.integer()
            self._strings(stream.integer())
        elif kind in _NUMBERS:
            (code, parts), result.length = _NUMBERS[kind], self._length()
            numbers = stream.numbers(code, parts * result.length)
            result.is_numeric, result.is_logical = parts == 1, kind == _LOGICAL
            result.held = numbers if result.is_numeric else None
        elif kind == _TEXT:
            result.length = self._length()
            result.held = self._strings(result.length)
        elif kind in _LISTS:
            result.is_list, result.length = True, self._length()
            result.held = yield from self._several(result.length)
        else:
            yield from self._pass_over(kind)
        if flags & _HAS_ATTRIBUTES:
            result.attributes = dict((yield self.item()).items)
        return result

    def _several(self, count: int) -> Generator[Any, Any, list[RObject]]:
        items = []
        for _ in range(count):
            items.append((yield self.item()))
        return items

    def _length(self) -> int:
        stream = self._stream
        if (length := stream.integer()) >= 0:
            return length
        return (stream.integer() % 2**32 << 32) + stream.integer() % 2**32

    def _strings(self, count: int) -> list[str | None]:
        strings = self._stream.strings(count)
        decoded = {string: self._decoded(*string) for string in set(strings)}
        return [decoded[string] for string in strings]

    def _decoded(self, flags: int, text: bytes | None) -> str | None:
        """Decode a string as it is marked, or failing that as UTF-8 or Latin-1."""
        if text is None:
            return None
        # R reads what is marked as Latin-1 as Windows-1252, which has more letters.
        stated = "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self._native
        for encoding in (stated, "utf-8"):
            try:
                return text.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        return text.decode("latin-1")

    def _linked(self, flags: int) -> _Reading:
        """Read a pairlist or a call."""
        is_data, pairs = flags & 0xFF == _PAIRS, []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()).strings if flags & _HAS_TAG else []
            pairs.append((tag[0] if tag else "", (yield self.item())))
            flags = self._stream.integer()
        last = yield self.item(flags)  # NULL, unless this is a pair of two values
        return _named(pairs + [("", last)] * last.is_numeric) if is_data else RObject()

    def _pass_over(self, kind: int) -> Generator[Any, Any, None]:
        """Read past an object that holds no data."""
        stream = self._stream
        if kind in _PRIMITIVES or kind == _STRING:
            if (length := stream.integer()) >= 0:
                stream.characters(length)
        elif kind == _RAW:
            stream.skip(self._length())
        elif kind == _POINTER:
            yield from self._several(2)
        elif kind == _BYTECODE:
            stream.integer()
            yield self._pass_over_bytecode()
        elif kind not in (_S4, _WEAK):
            raise ValueError(f"it has an object of the unknown type {kind}")

    def _pass_over_bytecode(self) -> Generator[Any, Any, None]:
        yield self.item()
        for _ in range(self._stream.integer()):
            kind = self._stream.integer()
            yield (
                self._pass_over_bytecode() if kind == _BYTECODE else self._pass_over_constant(kind)
            )

    def _pass_over_constant(self, kind: int) -> Generator[Any, Any, None]:
        """Read past one of the constants of compiled code."""
        stream = self._stream
        while kind in (_PAIRS, _CALL, _SHARED, *_WITH_ATTRIBUTES):
            if kind == _SHARED:
                _, kind = stream.integer(), stream.integer()
            yield from self._several(1 + (kind in _WITH_ATTRIBUTES))
            yield self._pass_over_constant(stream.integer())
            kind = stream.integer()
        if kind == _SHARED_AGAIN:
            stream.integer()
        else:
            yield self.item()


def _expanded(about: RObject, state: RObject) -> RObject:
    """Return the vector behind an ALTREP object, such as a sequence that R keeps as its ends."""
    form = about.value[0].value[0]
    if form.startswith("compact_"):
        count, first, step = map(int, state.value)
        return RObject(
            partial(_sequence, count, first, step, "int" in form), is_numeric=True, length=count
        )
    if form.startswith("wrap_"):
        return state.items[0][1]
    if form == "deferred_string":
        (_, numbers), (_, penalty) = state.items
        return RObject(partial(_spelled, numbers, int(penalty.value[0])), length=numbers.length)
    return RObject()


def _sequence(count: int, first: int, step: int, is_integer: bool) -> np.ndarray:
    require_room(24 * count)
    return np.asarray(first + step * np.arange(count, dtype="i4" if is_integer else "f8"))


def _spelled(numbers: RObject, penalty: int) -> list[str | None]:
    """Return the numbers as R's as.character spells them.

    A double gets 15 digits, and an exponent if that is shorter by over `penalty`, which is R's
    option scipen.
    """
    require_room(100 * numbers.length)

    def double(x: float) -> str:
        if math.isinf(x):
            return "Inf" if x > 0 else "-Inf"
        digits, _, exponent = f"{x:.14e}".partition("e")
        scientific = f"{digits.rstrip('0').rstrip('.')}e{exponent}"
        fixed = f"{Decimal(scientific):f}"
        return fixed if len(fixed) <= len(scientific) + penalty else scientific

    if numbers.value.dtype.kind == "i":
        return [None if x == INTEGER_NA else str(x) for x in numbers.value.tolist()]
    return [None if x != x else double(x + 0.0) for x in numbers.value.tolist()]
