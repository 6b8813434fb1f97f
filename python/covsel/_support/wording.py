"""How messages put things. They name keywords in Python, and flags on the command line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any


@dataclass
class _Reader:
    """Who reads the messages. It is process-wide, so that it also holds on other threads."""

    at_the_command: bool = False
    flags: Mapping[str, str] = field(default_factory=dict)


_reader = _Reader()


@contextmanager
def addressing_the_command(flags: Mapping[str, str]) -> Iterator[None]:
    """Word the messages for the command line while this lasts.

    `flags` has those that are not simply the keyword with dashes.
    """
    _reader.at_the_command, _reader.flags = True, flags
    try:
        yield
    finally:
        _reader.at_the_command, _reader.flags = False, {}


@contextmanager
def with_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Let those keywords stand for other flags while this lasts."""
    usual, _reader.flags = _reader.flags, {**_reader.flags, **flags}
    try:
        yield
    finally:
        _reader.flags = usual


def option(keyword: str, *values: Any) -> str:
    """Return how to write an option, alone or with any one of `values`."""
    if not _reader.at_the_command:
        return f"{keyword}={' or '.join(map(repr, values))}" if values else keyword
    flag = _reader.flags.get(keyword, "--" + keyword.replace("_", "-"))
    if values and isinstance(values[0], bool):
        return flag if values[0] else flag.replace("--", "--no-", 1)
    return f"{flag} {' or '.join(map(str, values))}" if values else flag


def either(*, python: str, command: str) -> str:
    """Return the wording for the present reader, where advice differs by more than an option's
    name.
    """
    return command if _reader.at_the_command else python


def counted(count: Any, noun: str) -> str:
    """Return a phrase such as "1 edge" or "1,200 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
