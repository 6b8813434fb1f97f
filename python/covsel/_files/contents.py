"""What any file holds, before it is decided what its columns mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.survival import VALUE_LABELS
from covsel._support.messages import check_choice, check_count
from covsel._tables.table import Floats


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """What the caller has settled about a file. None leaves it to be detected."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    sheet: str | int | None = None
    layer: str | None = None
    rank: str | None = None
    na_values: tuple[Any, ...] = ()
    index_col: str | bool | None = None
    is_sheet: bool = False  # a sample sheet, which need have no numbers

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Dialect":
        """Take the fields from the arguments of a call or a command, by their names."""
        given = {x.name: arguments[x.name] for x in fields(cls) if x.name != "is_sheet"}
        given["na_values"] = tuple(np.atleast_1d(np.asarray(given["na_values"], dtype=object)))
        check_choice("decimal", given["decimal"], (None, ".", ","))
        check_count("skip_rows", given["skip_rows"], least=0)
        return cls(**given)


@dataclass(frozen=True)
class Contents:
    """A file's columns as its loader found them, with what else the format says about them."""

    colnames: list[Any]
    numbers: Floats  # a column for each name; those in `cells` are only place-holders
    cells: dict[int, np.ndarray] = field(default_factory=dict)  # as objects, by position
    lines: Sequence[int] | np.ndarray | None = None  # where each row is, in a text file or workbook
    separator: str = ","
    decimal: str | None = None  # the mark that `numbers` were read with, if any of them showed it
    index: pd.Index | None = None  # the rows' names, if the format stores them
    only_data: bool = False  # the format keeps names and annotations apart from its columns
    variables_in_rows: bool | None = None  # by the format's own definition, if it has one
    is_layer: bool = False  # of a format that may hold several
    codes: tuple[str, ...] = ()  # further ones for a missing value
    source: str = ""  # a sentence on where the numbers were, if that is not plain
    # Why, for what is not among the column names.
    set_aside: dict[Any, str] = field(default_factory=dict)
    annotations: dict[Any, str] = field(default_factory=dict)  # the same for what is
    stored_as_text: frozenset[int] = frozenset()  # the columns whose digits may be labels
    categories: dict[int, list[Any]] = field(default_factory=dict)
    value_labels: dict[Any, dict[Any, str]] = field(default_factory=dict)  # by column name and code
    row_notes: "Contents | None" = None  # what else the file says about each row
    column_notes: "Contents | None" = None
    lineages: pd.Series | None = None  # of the variables, by name

    @property
    def is_typed(self) -> bool:
        """Whether a column of text was stored as text, and not merely left unparsed."""
        return self.lines is None

    def column(self, k: int) -> np.ndarray:
        return self.cells[k] if k in self.cells else self.numbers[:, k]

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def part(self, rows: np.ndarray, columns: Sequence[int]) -> "Contents":
        """Return those rows and columns."""
        places = list(enumerate(columns))
        return replace(
            self,
            colnames=[self.colnames[k] for k in columns],
            numbers=self.numbers[np.ix_(rows, np.array(columns, dtype=int))],
            cells={at: self.cells[k][rows] for at, k in places if k in self.cells},
            lines=None if self.lines is None else np.asarray(self.lines)[rows],
            stored_as_text=frozenset(at for at, k in places if k in self.stored_as_text),
            categories={at: self.categories[k] for at, k in places if k in self.categories},
        )

    def with_index_as_columns(self) -> "Contents":
        """Return the contents with the levels of a named index as the last columns."""
        if self.index is None or None in self.index.names:
            return self
        levels = {name: self.index.get_level_values(name) for name in self.index.names}
        added = enumerate((x.to_numpy(object) for x in levels.values()), len(self.colnames))
        numbers = np.pad(self.numbers, ((0, 0), (0, len(levels))), constant_values=np.nan)
        colnames, cells = [*self.colnames, *levels], self.cells | dict(added)
        return replace(self, colnames=colnames, numbers=numbers, cells=cells, index=None)


def from_text(columns: Mapping[Any, Sequence[Any]], index: Sequence[Any]) -> Contents:
    """Return the contents for columns of cells that are yet to be parsed."""
    cells = {k: np.array(column, dtype=object) for k, column in enumerate(columns.values())}
    numbers = np.full((len(index), len(columns)), np.nan)
    return Contents(list(columns), numbers, cells, range(len(index)), index=pd.Index(index))


def from_frame(frame: pd.DataFrame, only_data: bool = False) -> Contents:
    """Return the contents of a DataFrame, which a library has read from a typed format."""
    index, set_aside, dtypes = frame.index, {}, list(frame.dtypes)
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        if unique := [level for level in levels if level.is_unique]:
            index = unique[0]
            set_aside = {x.name: "part of the stored index" for x in levels if x is not index}
    is_number = [dtype.kind in "biuf" for dtype in dtypes]
    if all(is_number):
        numbers = frame.to_numpy(np.float64, na_value=np.nan)
    else:
        numbers = np.full(frame.shape, np.nan)
        numbers[:, is_number] = frame.loc[:, is_number].to_numpy(np.float64, na_value=np.nan)
    # An identifier can be too long for a float, so integers that large stay as they are.
    exact = only_data or np.abs(np.nan_to_num(numbers[:1000])).max(axis=0, initial=0) < 2**53
    unparsed = np.flatnonzero(~np.logical_and(exact, is_number)).tolist()
    stored = not isinstance(index, pd.RangeIndex) or index.name is not None or only_data
    return Contents(
        list(frame.columns.to_flat_index()),
        numbers,
        {k: _cells(frame.iloc[:, k]) for k in unparsed},
        index=index if stored else None,
        only_data=only_data,
        set_aside=set_aside,
        stored_as_text=frozenset(unparsed),
        categories={k: list(dtypes[k].categories) for k in unparsed if dtypes[k] == "category"},
        value_labels=frame.attrs.get(VALUE_LABELS, {}),
    )


def _cells(column: pd.Series) -> np.ndarray:
    cells = np.array(column.to_numpy(object))
    cells[column.isna().to_numpy()] = None
    if column.dtype == object and pd.api.types.infer_dtype(cells) == "mixed":
        cells[:] = [str(c) if isinstance(c, list | dict | np.ndarray) else c for c in cells]
    return cells
