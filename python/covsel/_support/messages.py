"""Helpers for errors and warnings."""

import difflib
import inspect
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from covsel._support.wording import option

# The errors whose message is meant for the user. Any other is a fault of ours.
EXPECTED_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError, RuntimeError)


def listing(items: Iterable[Any], limit: int = 8) -> str:
    """Return the first few items, quoted if they are text."""
    return first_few([repr(str(x)) if isinstance(x, str) else str(x) for x in items], limit)


def first_few(phrases: list[str], limit: int = 8) -> str:
    rest = f" and {len(phrases) - limit:,} more" if len(phrases) > limit else ""
    return ", ".join(phrases[:limit]) + rest


def named(noun: str, items: Iterable[Any], limit: int = 8) -> str:
    """Return a phrase such as "column 'a'" or "columns 'a', 'b'"."""
    items = list(items)
    return f"{noun}{'s' * (len(items) != 1)} {listing(items, limit)}"


def hint(absent: Iterable[Any], offered: Iterable[Any]) -> str:
    """Return a question to add to an error, if any names nearly match."""
    by_spelling, near = {str(name).casefold(): name for name in offered}, []
    for wanted in (str(name).casefold() for name in islice(absent, 3)):
        longer = (x for x in by_spelling if wanted in re.split(r"[\W_]+", x))
        near += difflib.get_close_matches(wanted, by_spelling, 1, 0.7) or list(islice(longer, 1))
    guesses = " and ".join(listing([by_spelling[name]]) for name in dict.fromkeys(near))
    return f" Did you mean {guesses}?" if near else ""


def no_such(noun: str, absent: Iterable[Any], offered: Iterable[Any]) -> str:
    """Return words to follow "it has": what is absent, and its near matches or else what
    there is.
    """
    absent, offered = list(absent), list(offered)
    question = hint(absent, offered)
    others = f", only {listing(offered, 20)}" if offered and not question else ""
    return f"no {named(noun, absent)}{others}.{question}"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into covsel."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "covsel":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_unconverged(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warn(message, ConvergenceWarning)


def require_module(name: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This needs {name.partition('.')[0]}: pip install 'covsel[{extra}]'."
        ) from error


def _spelled(name: str) -> str:
    return option(name) if name.isidentifier() else name


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not isinstance(value, str | bool | None) or value not in choices:
        raise ValueError(f"{_spelled(name)} must be one of {listing(choices, 20)}, not {value!r}.")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{_spelled(name)} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{_spelled(name)} must be at least {least}, not {value}.")


def check_number(name: str, value: Any, *, zero_allowed: bool = False) -> None:
    """Require a finite number above zero, or at zero if that is allowed."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{_spelled(name)} must be a number, not {value!r}.")
    if not (0 < float(value) < float("inf") or (zero_allowed and value == 0)):
        kind = "non-negative" if zero_allowed else "positive"
        raise ValueError(f"{_spelled(name)} must be finite and {kind}, not {value}.")


class Notes:
    """Sentences about what was done to the data.

    A routine one is only kept, and told to the listener if there is one. One that the user must
    not miss is also a warning.
    """

    def __init__(self, listener: Callable[[str], None] | None = None) -> None:
        self.sentences: list[str] = []
        self._leading: set[str] = set()
        self._listener = listener

    def add(self, sentence: str) -> None:
        if sentence in self.sentences:
            return
        self.sentences.append(sentence)
        if self._listener is not None:
            self._listener(sentence)

    def warn(self, sentence: str) -> None:
        """Add a sentence that casts doubt on the result, or that tells of a guess."""
        if sentence not in self.sentences:
            self.sentences.append(sentence)
            warn(sentence)

    def lead_with(self, sentence: str) -> None:
        """Warn, and put the sentence before the others."""
        self.warn(sentence)
        self._leading.add(sentence)
        self.sentences.sort(key=lambda other: other not in self._leading)

    @contextmanager
    def as_warnings(self) -> Iterator["Notes"]:
        """Yield fresh notes, which all become warnings here if the block ends without an error."""
        yield (cautions := Notes())
        for sentence in cautions.sentences:
            self.warn(sentence)
