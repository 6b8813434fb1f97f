"""Tables with a row for each measurement, turned into a row for each sample."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, mostly_numbers
from covsel._files.columns import numbers_in
from covsel._files.contents import Contents, Dialect
from covsel._files.layouts import ANY_LONG, OCCASIONS, Layout, Long, matches
from covsel._metadata.colnames import is_label_colname
from covsel._metadata.identifiers import evidence
from covsel._support.messages import Notes, listing, no_such
from covsel._support.wording import counted, option

_MOST_COLUMNS = 80  # of a table that no layout says is long
_LEAST_FILLED = 0.5  # of its samples x variables, if no column name says so either


class _Key(NamedTuple):
    """The samples or the variables of a long table: each row's code, and the name of each code."""

    columns: list[int]
    codes: np.ndarray
    names: list[str]


class _Measurements:
    """The rows of a long table, with the keys that have been tried on them."""

    def __init__(self, contents: Contents, rows: np.ndarray, sort: bool) -> None:
        self.contents, self.rows, self._sort = contents, np.flatnonzero(rows), sort
        self._keys: dict[int, _Key] = {}

    def key(self, k: int) -> _Key:
        if k not in self._keys:
            codes, values = pd.factorize(self.contents.column(k)[self.rows], use_na_sentinel=False)
            order, names = pd.factorize(np.array(list(map(as_name, values)), object), self._sort)
            self._keys[k] = _Key([k], order[codes], list(names))
        return self._keys[k]

    def repeats(self, k: int) -> bool:
        return 1 < len(pd.unique(self.contents.column(k)[self.rows])) <= len(self.rows) / 2

    def named_like(self, patterns: tuple[str, ...]) -> list[int]:
        colnames = list(enumerate(self.contents.colnames))
        return [k for pattern in patterns for k, colname in colnames if matches(pattern, colname)]

    def follows(self, k: int, key: _Key) -> bool:
        """Return whether the column has one value for each of the key's."""
        codes = pd.factorize(self.contents.column(k)[self.rows])[0]
        return bool((codes == codes[_first_rows(key)][key.codes]).all())


def _first_rows(key: _Key) -> np.ndarray:
    return np.asarray(np.unique(key.codes, return_index=True)[1])


def _cells(sample: _Key, variable: _Key) -> pd.Index:
    return pd.Index(sample.codes * len(variable.names) + variable.codes)


def _joined(first: _Key, second: _Key) -> _Key:
    codes, pairs = pd.factorize(_cells(first, second))
    places = (divmod(pair, len(second.names)) for pair in pairs)
    names = [f"{first.names[i]} {second.names[j]}" for i, j in places]
    return _Key(first.columns + second.columns, codes, names)


def widened(
    contents: Contents, layout: Layout, dialect: Dialect, drop: Collection[Any], notes: Notes
) -> Contents | None:
    """Return a long table with a row for each sample, or None if the table is not a long one."""
    could_be = not contents.only_data and len(contents.colnames) <= _MOST_COLUMNS
    if layout.long is None and (layout.name or dialect.index_col is False or not could_be):
        return None
    contents, long = contents.with_index_as_columns(), layout.long or ANY_LONG
    omitted = layout.flagged(contents)
    table = _Measurements(contents, omitted == "", long.sorted)
    if isinstance(dialect.index_col, str):
        long = replace(long, samples=(re.escape(dialect.index_col),))
    usable = [k for k, colname in enumerate(contents.colnames) if colname not in drop]
    if (found := _keys(table, long, usable, known=layout.long is not None)) is None:
        return None
    sample, variable, numeric = found
    value = _value(
        table,
        long,
        [k for k in numeric if k not in sample.columns + variable.columns],
        sample,
        variable,
        dialect,
    )
    values = numbers_in(contents, [value], omitted == "", notes)[:, 0]
    cells = _cells(sample, variable)
    repeated = cells.duplicated()
    if long.repeats_agree:
        repeated &= ~pd.DataFrame({"cell": cells, "value": values}).duplicated().to_numpy()
    if repeated.any():
        at = repeated.argmax()
        raise ValueError(
            f"it has several rows of {variable.names[variable.codes[at]]!r} for the sample "
            f"{sample.names[sample.codes[at]]!r}, as in {contents.place(table.rows[at])}. Keep one "
            "row for each, or name the column that tells the samples apart in "
            f"{option('index_col')}."
        )

    wide = np.full((len(sample.names), len(variable.names)), np.nan)
    wide[sample.codes, variable.codes] = values
    colnames = [contents.colnames[k] for k in (*sample.columns, *variable.columns, value)]
    if absent := wide.size - len(cells.unique()):
        notes.add(f"The table has no row for {counted(absent, 'value')}, which were read as gaps.")
    if len(sample.columns) > 1:
        notes.add(
            f"Each {colnames[0]!r} has a sample for each {colnames[1]!r}. Those are not "
            f"independent, so pass {option('subjects', colnames[0])}."
        )
    index = pd.Index(sample.names, name=colnames[0] if len(sample.columns) == 1 else None)
    others = [k for k in range(len(contents.colnames)) if k not in (*variable.columns, value)]
    others = others if len(sample.columns) > 1 else [k for k in others if k != sample.columns[0]]
    about = [k for k in others if table.follows(k, sample)]
    reasons = {
        k: "it describes the samples" if k in about else "it is not the value" for k in others
    }
    aside = {contents.colnames[k]: why for k, why in reasons.items()}
    aside |= {f"{(omitted == why).sum():,} of the rows": why for why in pd.unique(omitted) if why}
    return Contents(
        list(variable.names),
        wide,
        index=index,
        only_data=True,
        variables_in_rows=False,
        is_layer=True,
        source=f"Its rows hold {colnames[-1]!r} for each {colnames[0]!r} and {colnames[-2]!r}.",
        set_aside=contents.set_aside | aside,
        row_notes=replace(contents.part(table.rows[_first_rows(sample)], about), index=index),
    )


def _keys(
    table: _Measurements, long: Long, usable: list[int], known: bool
) -> tuple[_Key, _Key, list[int]] | None:
    """Return the keys of the samples and the variables, and the columns that could hold the
    values.
    """
    contents = table.contents
    text = [
        k
        for k in usable
        if k in contents.cells and not mostly_numbers(contents.cells[k], contents.codes)
    ]
    numeric = [k for k in usable if k not in text and not is_label_colname(contents.colnames[k])]
    samples = table.named_like(long.samples)
    variables = table.named_like(long.variables)
    if known and samples:
        return *_distinct(table, samples, variables), numeric
    variables = [k for k in variables if k in usable and table.repeats(k)]
    samples = [k for k in samples if k in usable and k not in variables and table.repeats(k)]
    measured = [
        k
        for k in numeric
        if k not in samples + variables and not matches(OCCASIONS, contents.colnames[k])
    ]
    if samples and variables and (len(measured) == 1 or table.named_like(long.values)):
        return *_distinct(table, samples, variables), measured
    if len(usable) <= 4 and len(measured) == 2 and text:  # the samples may be numbered
        numbered = [
            k for k in measured if table.repeats(k) and "".join(table.key(k).names).isdecimal()
        ]
        text, measured = text + numbered[:1], [k for k in measured if k not in numbered[:1]]
    if len(measured) != 1 and not variables:
        return None
    keys = [k for k in dict.fromkeys(samples + sorted(text) + variables) if table.repeats(k)]
    for sample, variable in _grids(table, keys):
        if len(measured) > 1 and not (
            variable.columns[0] in table.named_like(long.variables[:1])
            and (samples or table.named_like(long.values))
        ):
            continue
        is_named = sample.columns[0] in samples or variable.columns[0] in variables
        if sample.columns[0] not in variables and (
            is_named or evidence(sample.names) <= evidence(variable.names) + 1
        ):
            return sample, variable, measured
    return None


def _grids(table: _Measurements, keys: list[int]) -> Iterator[tuple[_Key, _Key]]:
    for first, second in permutations(map(table.key, keys), 2):
        size = len(first.names) * len(second.names)
        if _LEAST_FILLED * size <= len(table.rows) <= size and _cells(first, second).is_unique:
            yield first, second


def _distinct(table: _Measurements, samples: list[int], variables: list[int]) -> tuple[_Key, _Key]:
    """Return the first keys that give each row a cell of its own, if any do."""
    pairs = list(product(map(table.key, samples), map(table.key, variables)))
    occasions = [table.key(k) for k in table.named_like((OCCASIONS,)) if k not in samples[:1]]
    pairs += [(_joined(pairs[0][0], occasion), pairs[0][1]) for occasion in occasions]
    return next((pair for pair in pairs if _cells(*pair).is_unique), pairs[0])


def _value(
    table: _Measurements,
    long: Long,
    numeric: list[int],
    sample: _Key,
    variable: _Key,
    dialect: Dialect,
) -> int:
    """Return the position of the column that holds the values. It is an error if several could."""
    colnames = table.contents.colnames
    if dialect.layer is not None:
        if dialect.layer not in colnames:
            raise ValueError(
                f"it has {no_such('column', [dialect.layer], [colnames[k] for k in numeric])}"
            )
        return colnames.index(dialect.layer)
    if long.values != ANY_LONG.values:
        return table.named_like(long.values)[0]
    free = [
        k for k in numeric if not (table.follows(k, sample) or table.follows(k, variable))
    ] or numeric
    named_like = [k for k in table.named_like(long.values) if k in free]
    if len(found := named_like or free) != 1:
        raise ValueError(
            f"it has a row for each {colnames[sample.columns[0]]!r} and "
            f"{colnames[variable.columns[0]]!r}, and the value could be in any of "
            f"{listing(colnames[k] for k in found)}. Choose with {option('layer')}, or set "
            f"{option('index_col', False)} to read the rows as samples."
        )
    return found[0]
