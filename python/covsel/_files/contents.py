"""What any file holds, before it is decided what its columns mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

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
    na_values: tuple[Any, ...] = ()
    index_col: str | bool | None = None
    is_sheet: bool = False  # a sample sheet, which need have no numbers


@dataclass(frozen=True)
class Contents:
    titles: list[Any]
    numbers: Floats  # a column for each title; those in `cells` are only place-holders
    cells: dict[int, np.ndarray] = field(default_factory=dict)  # as objects, by position
    lines: Sequence[int] | np.ndarray | None = None  # where each row is, in a text file or workbook
    separator: str = ","
    decimal: str | None = None  # the mark that `numbers` were read with, if any of them showed it
    index: pd.Index | None = None  # the rows' names, if the format stores them
    only_data: bool = False  # the format keeps names and annotations apart from its columns
    variables_in_rows: bool = False  # by the format's own definition
    set_aside: dict[Any, str] = field(default_factory=dict)
    sample_notes: pd.DataFrame | None = None  # what the file says about each sample

    @property
    def is_typed(self) -> bool:
        """Whether a column of text was stored as text, and not merely left unparsed."""
        return self.lines is None

    def column(self, k: int) -> np.ndarray:
        return self.cells[k] if k in self.cells else self.numbers[:, k]

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
