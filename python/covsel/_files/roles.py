"""What each column of a file is: the rows' names, an annotation, or data."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.cells import as_name, is_missing, lists_choices, mostly_numbers
from covsel._files.contents import Contents, Dialect
from covsel._files.layouts import FEATURE_ANNOTATIONS, Layout, matches
from covsel._files.quantities import quantities_in
from covsel._files.typed import choose_layer
from covsel._metadata.colnames import is_label_colname, is_unnamed, names_rows, names_samples
from covsel._metadata.sheets import FEW_LEVELS
from covsel._support.messages import Notes, no_such
from covsel._support.wording import option

TEXT = "it holds text"
_WHOLE = re.compile(r"[-+]?\d+(\.0*)?")


@dataclass
class Roles:
    """The rows' names, and the positions of the columns that are data or are set aside."""

    index: pd.Index | None = None
    data: list[int] = field(default_factory=list)
    set_aside: dict[int, str] = field(default_factory=dict)  # why, by position
    colnames: dict[int, str] = field(default_factory=dict)  # of a layer's columns, without its name


@dataclass(frozen=True)
class _Column:
    """One column, with the questions that decide its role."""

    colname: Any
    values: np.ndarray
    is_text: bool
    leading: bool  # no data stands before it

    def spelled(self) -> list[str]:
        return [as_name(cell) for cell in self.values]

    def is_whole(self) -> bool:
        if self.values.dtype != object:
            return bool((self.values % 1 == 0).all())
        return all(_WHOLE.fullmatch(as_name(cell)) for cell in self.values)

    def n_distinct(self) -> int:
        return len(set(self.spelled()))

    def is_unique(self) -> bool:
        return self.n_distinct() == len(self.values)

    def steps(self) -> np.ndarray:
        """Return the differences between its whole numbers, or a zero if there are too few
        to tell.
        """
        if len(self.values) <= 4 or not self.is_whole():
            return np.zeros(1)
        return np.diff(np.array(self.spelled(), dtype=float))

    def counts_rows(self) -> bool:
        return bool((self.steps() == 1).all()) and float(self.values[0]) in (0, 1)


def assign_roles(
    contents: Contents, layout: Layout, dialect: Dialect, drop: Collection[Any], notes: Notes
) -> Roles:
    """Decide which columns name the rows, which are annotations, and which are data."""
    index_col, labels = dialect.index_col, {}
    roles = Roles(None if contents.index is None else contents.index.to_flat_index())
    stored_name = None if contents.index is None else contents.index.name
    if isinstance(index_col, str) and index_col not in (*contents.colnames, stored_name):
        raise ValueError(f"it has {no_such('column', [index_col], contents.colnames)}")
    if layers := layout.layers_among(contents.colnames):
        roles.colnames = choose_layer(layers, dialect, notes)[1]
    elif layout.layers:
        raise ValueError(
            f"it is {layout.name}'s, but has no sample's {' or '.join(layout.layers)}."
        )
    for k, colname in enumerate(contents.colnames):
        values = contents.column(k)
        if colname in drop:
            roles.set_aside[k] = "it was dropped on request"
        elif colname in contents.annotations:
            roles.set_aside[k] = contents.annotations[colname]
        elif contents.only_data or k in roles.colnames:
            roles.data.append(k)
        elif colname == "" and all(map(is_missing, values)):
            continue  # no column at all
        else:
            is_text = k in contents.cells and not mostly_numbers(values, contents.codes)
            column = _Column(colname, values, is_text, leading=not roles.data)
            if index_col is not False and (
                colname == index_col
                or any(matches(pattern, colname) for pattern in layout.names)
                or (
                    not layout.annotates(colname)
                    and not (layers and k)
                    and _is_label(column, contents, notes)
                )
            ):
                labels[k] = column
            elif layers or layout.annotates(colname):
                roles.set_aside[k] = f"{layout.name} writes it as an annotation"
            elif column.is_text:
                roles.set_aside[k] = TEXT
            elif (
                layout.variables_in_rows is False and k in contents.cells and lists_choices(values)
            ):
                roles.set_aside[k] = "it lists several choices in a cell"
            else:
                roles.data.append(k)
    _choose_names(roles, labels, layout, index_col, notes)
    return roles


def set_aside_annotations(roles: Roles, contents: Contents, notes: Notes) -> None:
    """Set aside the numeric annotations of a table that has its variables in rows."""
    if contents.only_data or roles.colnames:
        return
    for k in [k for k in roles.data if matches(FEATURE_ANNOTATIONS, contents.colnames[k])]:
        roles.data.remove(k)
        roles.set_aside[k] = "its title describes the variables, and is no sample's"
    if not quantities_in(pd.Index([contents.colnames[k] for k in roles.data], dtype=object)):
        _set_aside_odd_ends(roles, contents, notes)


def _is_label(column: _Column, contents: Contents, notes: Notes) -> bool:
    """Return whether the column holds names or identifiers, and not measurements."""
    colname, n, leading = column.colname, len(column.values), column.leading
    if leading and is_unnamed(colname):
        return True
    if is_label_colname(colname) and not is_unnamed(colname):
        if column.is_text or (not column.is_whole() and _are_codes(column)):
            return True
        # A questionnaire's "case" or "index" may be a variable; names do not repeat so often.
        most = (
            min(2, n - 1)
            if leading
            else min(n / 2, FEW_LEVELS)
            if names_samples(colname)
            else n / 2
        )
        return column.is_whole() and column.n_distinct() > most
    if column.is_text:
        return column.is_unique() or (leading and colname == contents.colnames[0])
    if not leading or not column.is_whole():
        return False
    is_stored_text = contents.is_typed and isinstance(column.values[0], str)
    if column.is_unique() and (
        is_stored_text or any(re.match(r"0\d", s) for s in column.spelled())
    ):
        return True
    if contents.index is not None:
        return False
    keep = option("index_col", False)
    if column.counts_rows():
        if colname != "X":  # what R calls the row numbers of a file that it wrote and read again
            notes.add(
                f"The column {colname!r} counts the rows, so it is not read as a variable. To keep "
                f"it, set {keep}."
            )
        return True
    if n > 7 and (column.steps() > 0).all() and colname == contents.colnames[0]:
        notes.add(
            f"The column {colname!r} holds rising whole numbers, and was read as data. If it names "
            f"the rows, set {option('index_col', colname)}."
        )
    return False


def _are_codes(column: _Column) -> bool:
    """Return whether the column has whole numbers among other names, as opposed to measurements."""
    filled = [name for name in column.spelled() if not is_missing(name)]
    return len(set(filled)) > len(filled) / 2 and not any(
        re.search(r"\d[.,]\d", name) for name in filled
    )


def _choose_names(
    roles: Roles,
    labels: dict[int, _Column],
    layout: Layout,
    index_col: str | bool | None,
    notes: Notes,
) -> None:
    """Take the rows' names from the best of the columns of labels, and set the others aside."""

    def usefulness(k: int) -> tuple[Any, ...]:
        column = labels[k]
        preferred = [matches(pattern, column.colname) for pattern in layout.names]
        return (
            column.colname == index_col,
            preferred,
            not column.counts_rows(),
            names_rows(column.colname),
            column.is_unique() and not layout.variables_in_rows,
        )

    best = max(labels, key=usefulness, default=None)
    if best is not None and roles.index is not None:
        # pandas stores what is left of a RangeIndex after filtering, and that names nothing.
        is_leftover = roles.index.name is None and roles.index.dtype.kind in "iu"
        if labels[best].colname != index_col and not is_leftover:
            best = None
    for k in sorted(labels.keys() - {best}):
        roles.set_aside[k] = (
            "it numbers the rows" if labels[k].counts_rows() else "it holds names or identifiers"
        )
    if best is None:
        return
    column, names = labels[best], labels[best].spelled()
    for other in (labels[k].spelled() for k in labels if k != best and "" in names):
        names = [name or stand_in for name, stand_in in zip(names, other, strict=True)]
    index = pd.Index(names, dtype=str, name=None if is_unnamed(column.colname) else column.colname)
    is_number = column.values.dtype != object or not is_label_colname(column.colname)
    if is_number and column.is_whole() and (column.values.dtype != object or column.counts_rows()):
        index = index.astype(float).astype(np.int64)
    roles.index = index
    if not (
        column.leading
        or column.colname == index_col
        or layout.name
        or is_label_colname(column.colname)
    ):
        notes.add(
            f"The column {column.colname!r} has a different text in each row, such as "
            f"{names[0]!r}, and was taken to name the rows. If it is a variable, write it as "
            "numbers."
        )


def _set_aside_odd_ends(roles: Roles, contents: Contents, notes: Notes) -> None:
    """Set aside the columns at either end that do not look like samples.

    Samples are alike and side by side, so a numeric annotation shows by its place or values.
    """
    if len(roles.data) < 5:
        return
    middle = roles.data[len(roles.data) // 2]
    last_note = max(
        (k for k, why in roles.set_aside.items() if k < middle and "request" not in why), default=-1
    )
    for side in (roles.data[:], roles.data[::-1]):
        for k in side[: len(side) // 3]:
            if k < last_note:
                reason = "it stands among the annotations"
            elif _is_unlike(contents, k, roles.data):
                reason = "its numbers are unlike the samples'"
            else:
                break
            roles.data.remove(k)
            roles.set_aside[k] = reason
            notes.add(
                f"The column {contents.colnames[k]!r} was not read as a sample, since {reason}. If "
                "it is one, move it among the others."
            )


def _is_unlike(contents: Contents, k: int, data: list[int]) -> bool:
    """Return whether column k has whole numbers where the samples have fractions or far smaller
    ones.
    """
    others = [
        j for j in data[len(data) // 3 : len(data) - len(data) // 3][:20] if j not in contents.cells
    ]
    if k in contents.cells or not others:
        return False
    own, usual = (x[np.isfinite(x)] for x in (contents.numbers[:, k], contents.numbers[:, others]))
    if len(set(own)) < 5 or len(usual) == 0 or (own % 1).any():
        return False
    return bool(
        (usual % 1 != 0).mean() > 0.3
        or np.median(own) > 100 * max(np.quantile(np.abs(usual), 0.75), 1)
    )
