"""Whether a table is a long one, and which of its columns name the samples and the variables."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, mostly_numbers
from covsel._files.contents import Contents
from covsel._files.layouts import OCCASIONS, Long, matches
from covsel._metadata.colnames import is_label_colname
from covsel._metadata.dates import date_readings
from covsel._metadata.identifiers import evidence
from covsel._metadata.sheets import FEW_LEVELS

_LEAST_FILLED = 0.5  # of its samples x variables, if no column name says so either

_FEW_VALUES = 3  # columns of numbers, which are then too few to be a wide table's variables


class Key(NamedTuple):
    """The samples or the variables of a long table: each row's code, and the name of each code."""

    columns: list[int]
    codes: np.ndarray
    names: list[str]


class Measurements:
    """The rows of a long table, with the keys that have been tried on them."""

    def __init__(self, contents: Contents, rows: np.ndarray, sort: bool) -> None:
        self.contents, self.rows, self._sort = contents, np.flatnonzero(rows), sort
        self._keys: dict[int, Key] = {}

    def key(self, k: int) -> Key:
        if k not in self._keys:
            codes, values = pd.factorize(self.contents.column(k)[self.rows], use_na_sentinel=False)
            order, names = pd.factorize(np.array(list(map(as_name, values)), object), self._sort)
            self._keys[k] = Key([k], order[codes], list(names))
        return self._keys[k]

    def repeats(self, k: int) -> bool:
        return 1 < len(pd.unique(self.contents.column(k)[self.rows])) <= len(self.rows) / 2

    def is_numbering(self, k: int) -> bool:
        """Return whether the column's whole numbers could name samples, each of many rows."""
        values = pd.to_numeric(pd.Series(self.contents.column(k)[self.rows]), errors="coerce")
        return bool((values % 1 == 0).all()) and self.repeats(k)

    def named_like(self, patterns: tuple[str, ...]) -> list[int]:
        colnames = list(enumerate(self.contents.colnames))
        return [k for pattern in patterns for k, colname in colnames if matches(pattern, colname)]

    def follows(self, k: int, key: Key) -> bool:
        """Return whether the column has one value for each of the key's."""
        codes = pd.factorize(self.contents.column(k)[self.rows])[0]
        return bool((codes == codes[first_rows(key)][key.codes]).all())

    def varies_with_both(self, k: int, sample: Key, variable: Key) -> bool:
        return not (self.follows(k, sample) or self.follows(k, variable))


def first_rows(key: Key) -> np.ndarray:
    return np.asarray(np.unique(key.codes, return_index=True)[1])


def cells_of(sample: Key, variable: Key) -> pd.Index:
    return pd.Index(sample.codes * len(variable.names) + variable.codes)


def _joined(first: Key, second: Key) -> Key:
    codes, pairs = pd.factorize(cells_of(first, second))
    places = (divmod(pair, len(second.names)) for pair in pairs)
    names = [f"{first.names[i]} {second.names[j]}" for i, j in places]
    return Key(first.columns + second.columns, codes, names)


def find_keys(
    table: Measurements, long: Long, usable: list[int], known: bool
) -> tuple[Key, Key, list[int]] | None:
    """Return the keys of the samples and the variables, and the columns that could hold the
    values. Returns None if the table is not a long one.
    """
    contents = table.contents
    text = [
        k
        for k in usable
        if k in contents.cells and not mostly_numbers(contents.cells[k], contents.codes)
    ]
    numeric = [k for k in usable if k not in text and not is_label_colname(contents.colnames[k])]
    samples, variables = table.named_like(long.samples), table.named_like(long.variables)
    if known and samples:
        return *_distinct(table, samples, variables), numeric
    variables = [k for k in variables if k in usable and table.repeats(k)]
    samples = [k for k in samples if k in usable and k not in variables and table.repeats(k)]
    occasions = table.named_like((OCCASIONS,))
    measured = [k for k in numeric if k not in samples + variables + occasions]
    has_named_value = bool(table.named_like(long.values))
    if samples and variables and (len(measured) == 1 or has_named_value):
        return *_distinct(table, samples, variables), measured

    # Otherwise the shape must show it: two columns that give each row a cell of its own.
    keys = [k for k in dict.fromkeys(samples + text + variables) if table.repeats(k)]
    may_be_numbered = keys and not samples and (variables or len(measured) <= _FEW_VALUES + 1)
    numbered = (
        [k for k in usable if k not in keys + text and table.is_numbering(k)]
        if may_be_numbered
        else []
    )
    is_bare = len(usable) == 3  # then nothing else could be meant, however few cells are filled
    for sample, variable in _grids(table, keys + numbered, keys, 0 if is_bare else _LEAST_FILLED):
        (i,), (j,) = sample.columns, variable.columns
        is_named = i in samples or j in variables
        if (
            i in variables
            or j in samples
            or not (is_named or evidence(sample.names) <= evidence(variable.names) + 1)
        ):
            continue
        free = [k for k in measured if k != i and table.varies_with_both(k, sample, variable)]
        are_variables = j in table.named_like(long.variables[:1])
        are_occasions = j in occasions or bool(date_readings(pd.Index(variable.names)))
        # With several columns of numbers, it is more often a wide table of subjects and visits.
        if are_variables:
            is_long = len(free) == 1 or (bool(free) and (bool(samples) or has_named_value))
        elif len(free) == 1:
            is_long = i in numbered or (len(variable.names) >= len(measured) and not are_occasions)
        else:
            is_long = 0 < len(free) <= _FEW_VALUES and len(variable.names) > FEW_LEVELS
            is_long = is_long and not are_occasions
        if is_long or (len(measured) == 1 and i not in measured):
            return sample, variable, measured
    return None


def _grids(
    table: Measurements, samples: list[int], variables: list[int], least_filled: float
) -> Iterator[tuple[Key, Key]]:
    """Yield the pairs of those columns that give each row a cell of its own."""
    for first, second in product(map(table.key, samples), map(table.key, variables)):
        size = len(first.names) * len(second.names)
        if least_filled * size <= len(table.rows) <= size and cells_of(first, second).is_unique:
            yield first, second


def _distinct(table: Measurements, samples: list[int], variables: list[int]) -> tuple[Key, Key]:
    """Return the first keys that give each row a cell of its own, if any do."""
    pairs = list(product(map(table.key, samples), map(table.key, variables)))
    occasions = [table.key(k) for k in table.named_like((OCCASIONS,)) if k not in samples[:1]]
    pairs += [(_joined(pairs[0][0], occasion), pairs[0][1]) for occasion in occasions]
    return next((pair for pair in pairs if cells_of(*pair).is_unique), pairs[0])
