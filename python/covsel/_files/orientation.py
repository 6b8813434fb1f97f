"""Whether a table's variables are in its rows."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from covsel._files.contents import Contents
from covsel._files.layouts import Layout
from covsel._files.roles import Roles
from covsel._metadata.colnames import names_samples, names_variables
from covsel._metadata.identifiers import CLEAR, SURE, evidence, examples
from covsel._support.messages import Notes
from covsel._support.wording import counted, option

Transpose = bool | Literal["auto"]
_TALL, _MANY_ROWS = 3, 100  # rows for each column, and in all


def has_variables_in_rows(
    contents: Contents, layout: Layout, roles: Roles, transpose: Transpose, notes: Notes
) -> bool:
    """Decide that by the format, the caller, the layout, and last the names and the shape."""
    if contents.variables_in_rows or (transpose and transpose != "auto"):
        return True
    if contents.variables_in_rows is False or layout.variables_in_rows is False:
        return False
    rows = pd.RangeIndex(len(contents.numbers)) if roles.index is None else roles.index
    columns = [contents.colnames[k] for k in roles.data]
    if layout.variables_in_rows:
        lead, sign = SURE, f"is laid out as {layout.name} does it, with variables in rows"
    else:
        lead, sign = _lead(rows, columns), f"has {examples(rows, columns)}"
    if lead < 0:
        return False
    if lead >= CLEAR and transpose:
        return True
    turn = option("transpose", True)
    is_tall = len(rows) >= max(_TALL * len(columns), _MANY_ROWS)
    if lead >= CLEAR:
        notes.add(
            f"The file {sign}, but its columns were read as the variables. You probably want "
            f"{turn}."
        )
    elif transpose and is_tall and _are_alike(contents, roles.data):
        raise ValueError(
            f"it {sign}, which leave it open where the variables are. Set {turn} if they are its "
            f"{counted(len(rows), 'row')}, or {option('transpose', False)} if they are its columns."
        )
    elif transpose and lead > 0 and len(rows) > len(columns):
        notes.add(
            f"The file {sign}. Its columns were read as the variables; if they are samples, set "
            f"{turn}."
        )
    return False


def _lead(rows: pd.Index, columns: list[Any]) -> int:
    """Return how much more the rows look like variables than the columns do."""
    if not columns or len(rows) == 0 or list(rows[:50]) == columns[:50]:
        return -SURE  # it makes no difference
    of_rows = SURE if names_variables(rows.name) else evidence(rows)
    of_rows -= CLEAR * names_samples(rows.name)
    # Columns with no names say nothing, where rows with no names are usually samples.
    of_columns = 0 if isinstance(columns[0], int) else evidence(columns)
    return of_rows - of_columns


def _are_alike(contents: Contents, data: list[int]) -> bool:
    """Return whether the columns have such similar values that they could be samples.

    Samples have one fine scale, where variables tend to have their own or a coarse one.
    """
    plain = [k for k in data if k not in contents.cells]
    part = pd.DataFrame(contents.numbers[:: 1 + len(contents.numbers) // 2000, plain[:100]])
    part = part.where(np.isfinite(part))
    if part.shape[1] < 3 or part.nunique().median() <= 20:
        return False
    low, high = part.quantile(0.1), part.quantile(0.9)
    return bool(max(low.std(), high.std()) < (high - low).median() / 2)
