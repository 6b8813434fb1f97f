"""Tables that give several quantities for each sample, such as a signal and its p-value.

The quantities alternate or stand in blocks, and their names repeat. Read as one table, each would
count as a sample of its own.
"""

import re
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing, no_such
from covsel._support.wording import option
from covsel._tables.table import Floats

ALL = "all"  # the `layer` that takes the table as it stands
_MOST_QUANTITIES = 8
_LEAST_VARIABLES = 10  # to tell by their values that two samples are of different kinds
_SEPARATORS = " _.:-"
_OF_QUALITY = r"(detection)?[pq]val(ue)?|detectionp?|rt|(response|reaction)time|flag|call|qc|lod"
_QUANTITY = re.compile(
    rf"{_OF_QUALITY}|(raw|norm\w*|read|expected|avg|log2?)?(counts?|reads|signal|intensity|values?|area)"
    r"|[fr]pkm|[tc]pm|beta|ratio|sd|sem?|(bead)?std(err|dev)?|(avg)?nbeads|(un)?methylated(signal)?",
    re.IGNORECASE,
)

# For each quantity: its positions, and the sample that each of those belongs to.
Quantities = dict[str, tuple[np.ndarray, list[str]]]


def one_quantity(
    table: pd.DataFrame, layer: str | None, in_rows: bool, notes: Notes
) -> tuple[pd.DataFrame, dict[Any, str]] | None:
    """Return the part of a table that `layer` names, with the reason for each name that is left.

    Returns None if the table has a single quantity. It is an error if its samples hold several,
    and none is chosen. `in_rows` says that the file had its variables in rows.
    """
    for axis in (0, 1):
        if not (found := quantities_in(table.axes[axis])):
            continue
        if layer in found:
            positions, names = found[layer]
            aside = dict.fromkeys(table.axes[axis].delete(positions), f"it is not the {layer!r}")
            return table.take(positions, axis).set_axis(names, axis=axis), aside
        words = [re.sub(r"[\W_]", "", label) for label in found]
        values = table.to_numpy().T if axis else table.to_numpy()
        are_named = [bool(_QUANTITY.fullmatch(word)) for word in words]
        differ = _differ_in_kind(values, [positions for positions, _ in found.values()])
        if layer is not None:
            raise ValueError(f"it has {no_such('layer', [layer], [*found, ALL])}")
        has_one_name = any(table.axes[axis][own].nunique() == 1 for own, _ in found.values())
        if axis == 0 and (all(are_named) or differ or has_one_name):
            raise ValueError(
                f"it has several {'columns' if in_rows else 'rows'} for each sample, which hold "
                f"{listing(found)}. Choose with {option('layer')}, or set {option('layer', ALL)} "
                "if they are all samples."
            )
        if axis == 1 and any(re.fullmatch(_OF_QUALITY, word, re.IGNORECASE) for word in words):
            notes.add(
                f"The columns hold {listing(found)} in turn, and all were read as variables. To "
                f"read one kind, name it in {option('layer')}."
            )
    _flag_mixed_samples(table, in_rows, notes)
    return None


def quantities_in(index: pd.Index) -> Quantities:
    """Return the quantities if the names alternate or repeat in blocks, and otherwise none."""
    n = len(index)
    for count in range(2, min(_MOST_QUANTITIES, n // 2) + 1) if index.dtype.kind == "O" else ():
        if n % count == 0:
            for groups in (np.arange(n).reshape(-1, count).T, np.arange(n).reshape(count, -1)):
                # The first few names rule most tables out.
                if _labelled(index, groups[:, :20]) and (found := _labelled(index, groups)):
                    return found
    return {}


def _labelled(index: pd.Index, groups: np.ndarray) -> Quantities:
    """Return each group by the part that its names share, if the rest names the same samples."""
    parts = [_label_and_stems([str(name) for name in index[own]]) for own in groups]
    stems = {tuple(own) for _, own in parts if own}
    labels = [label or "values" for label, _ in parts]
    samples = stems.pop() if len(stems) == 1 else ()
    if not samples or len(set(samples)) < len(samples) or len(set(labels)) < len(labels):
        return {}
    return {label: (own, list(samples)) for label, own in zip(labels, groups, strict=True)}


def _label_and_stems(names: list[str]) -> tuple[str, list[str]]:
    """Return the words that the names start or end with, and the names without them.

    Names that are all the same, but for the numbers that pandas and R add, have no stems.
    """
    if re.search(r"[^\W\d]", names[0]) and all(
        re.fullmatch(re.escape(names[0]) + r"(\.+\d+)?", name) for name in names
    ):
        return names[0], []
    ending = re.sub(rf"^[^{_SEPARATORS}]*", "", _common_start([name[::-1] for name in names])[::-1])
    start = "" if ending else re.sub(rf"[^{_SEPARATORS}]*$", "", _common_start(names))
    stems = [name.removeprefix(start).removesuffix(ending) for name in names]
    return (start + ending).strip(_SEPARATORS), stems


def _common_start(names: list[str]) -> str:
    first, last = min(names), max(names)
    return first[: next((k for k, x in enumerate(first) if x != last[k]), len(first))]


def _kinds(values: Floats) -> np.ndarray:
    """Return each row's kind: 0 for shares, 1 for whole numbers, 2 for others, -1 if unclear."""
    part = values[:, :: 1 + values.shape[1] // 200]
    seen = np.where(np.isfinite(part), part, 0)
    has_fractions = (seen % 1 != 0).any(axis=1)
    kinds = np.where(has_fractions, np.where(((seen >= 0) & (seen <= 1)).all(axis=1), 0, 2), 1)
    return np.where((seen != 0).sum(axis=1) >= _LEAST_VARIABLES, kinds, -1)


def _differ_in_kind(values: Floats, groups: list[np.ndarray]) -> bool:
    kinds = _kinds(values)
    own = [set(kinds[rows]) - {-1} for rows in groups]
    return any(a and b and a.isdisjoint(b) for a, b in combinations(own, 2))


def _flag_mixed_samples(table: pd.DataFrame, in_rows: bool, notes: Notes) -> None:
    """Note if a file's columns of samples repeat their names, or fall into two kinds of numbers."""
    if not in_rows:
        return
    kinds = _kinds(table.to_numpy())
    common = [kind for kind in range(3) if 5 * (kinds == kind).sum() >= max(len(kinds), 10)]
    if len(common) > 1:
        first, second = (listing(table.index[kinds == kind][:2]) for kind in common[:2])
        notes.add(
            f"All the columns were read as samples, but some such as {first} hold another kind of "
            f"number than {second}. If they are another quantity, leave them out with "
            f"{option('drop')}."
        )
    elif table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        notes.add(f"Several columns are called {listing(repeated, 3)}. Each was read as a sample.")
