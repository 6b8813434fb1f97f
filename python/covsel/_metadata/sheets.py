"""A sample sheet: its rows in the samples' order, and what its columns hold."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.matching import NO_NAMES, match_samples
from covsel._support.messages import Notes, first_few, no_such
from covsel._tables.table import as_frame

_BATCHES = re.compile(
    r"(.*[ _.-])?(batch|plate|run|lane|flowcell|chip|slide|pool|lot|site|cent(er|re)|hospital"
    r"|scanner|lab|study|cohort|cluster|cage|litter|donor)([ _.-]?(id|no|num(ber)?))?",
    re.IGNORECASE,
)


def in_order(values: pd.DataFrame, rows: np.ndarray, samples: pd.Index) -> pd.DataFrame:
    """Return those rows, labelled by the samples.

    A sample that the sheet lacks gets an empty row.
    """
    return values.reset_index(drop=True).reindex(rows).set_axis(samples)


def aligned(
    samples: pd.Index, sheet: pd.DataFrame, columns: Sequence[Any] | None, what: str, notes: Notes
) -> pd.DataFrame:
    """Return those columns, or all but the samples' names, with one row per sample."""
    if absent := [name for name in columns or () if name not in sheet]:
        raise ValueError(f"{what.capitalize()} has {no_such('column', absent, sheet)}")
    values = sheet if columns is None else sheet[list(columns)]
    searched = sheet if sheet.shape[1] > 1 else sheet[[]]  # a lone column holds the values
    match = match_samples(samples, searched, values, what, notes)
    if columns is None and match.key is not None:
        values = values.drop(columns=match.key)
    result = in_order(values, match.rows, samples)
    result.attrs = sheet.attrs
    return result


def as_sheet(given: Any, argument: str) -> pd.DataFrame:
    """Return a Series, a dict or an array as a DataFrame with a row for each sample."""
    if isinstance(given, pd.Series):
        return given.to_frame(argument if given.name is None else given.name)
    if (frame := as_frame(given)) is not None:
        return frame
    if isinstance(given, dict):
        frame = pd.DataFrame(given)
        if any(isinstance(column, pd.Series | dict) for column in given.values()):
            return frame
    elif np.ndim(given) == 1:
        frame = pd.DataFrame({argument: given})
    elif np.ndim(given) == 2:
        frame = pd.DataFrame(given).add_prefix(f"{argument} ").infer_objects()
    else:
        raise TypeError(f"{argument} must be a table with one row per sample, not {given!r:.60}.")
    return frame.rename_axis(NO_NAMES)


def is_quantity(column: pd.Series) -> bool:
    """Return whether a column with no missing value holds a quantity, as opposed to categories."""
    return _is_number(column) and not _numbers_batches(column)


def _is_number(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float")
    return column.dtype.kind in "iuf"


def _numbers_batches(column: pd.Series) -> bool:
    """Return whether the numbers label batches, by the column's name."""
    is_coded = 2 * column.nunique() <= len(column) and not (column % 1).any()
    return is_coded and bool(_BATCHES.fullmatch(str(column.name)))


def flag_spellings(labels: pd.Series, whose: str, notes: Notes) -> None:
    """Note any labels that differ only in case, spaces or punctuation.

    They are not merged, since case can matter, as between the genotypes Aa and aa.
    """
    names = pd.Series(labels.dropna().unique()).astype(str)
    plain = names.str.casefold().str.replace(r"(?<=\D)[\s_.]+|[\s_]|(?<=\w)-(?=\w)", "", regex=True)
    if alike := [" and ".join(map(repr, x)) for _, x in names.groupby(plain) if len(x) > 1]:
        notes.add(
            f"{whose} include {first_few(alike, 3)}, which were kept apart. If they are the same, "
            "spell them alike."
        )
