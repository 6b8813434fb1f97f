"""A sample sheet: its rows in the samples' order, and what its columns hold."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.colnames import is_identifier
from covsel._metadata.dates import date_readings
from covsel._metadata.matching import NO_NAMES, Match, match_samples, tcga_sample_type
from covsel._metadata.missing_codes import flag_missing_codes
from covsel._support.messages import Notes, first_few, listing, no_such
from covsel._support.wording import counted
from covsel._tables.table import as_frame

_BATCHES = re.compile(
    r"(.*[ _.-])?(batch|plate|run|lane|flowcell|chip|slide|pool|lot|site|cent(er|re)|hospital"
    r"|scanner|lab|study|cohort|cluster|cage|litter|donor)([ _.-]?(id|no|num(ber)?))?",
    re.IGNORECASE,
)
FEW_LEVELS = 12  # up to this many whole numbers may well be codes for categories
_SAMPLES_PER_DATE = 5  # on average, from which each date is a batch


def matched(
    samples: pd.Index,
    sheet: pd.DataFrame,
    values: pd.DataFrame,
    what: str,
    notes: Notes,
    subjects: Any = None,
) -> tuple[pd.DataFrame, Match]:
    """Return the rows of `values` in the samples' order, and how they were matched.

    Every use of a sheet passes through here. The arguments are those of `match_samples`. A sample
    that the sheet lacks gets an empty row.
    """
    match = match_samples(samples, sheet, values, what, notes, subjects)
    result = values.reset_index(drop=True).reindex(match.rows).set_axis(samples)
    flag_codes_in(result, notes, in_a_sheet=True)
    return result, match


def flag_codes_in(sheet: pd.DataFrame, notes: Notes, in_a_sheet: bool = False) -> None:
    """Warn of any code such as -999 in the columns of numbers, as for a table."""
    for colname, column in sheet.items():
        if _is_number(column) and not (is_identifier(colname) or _BATCHES.fullmatch(str(colname))):
            numbers = column.to_numpy(np.float64, na_value=np.nan)[:, None]
            flag_missing_codes(numbers, pd.Index([colname]), notes, in_a_sheet)


def aligned(
    samples: pd.Index,
    sheet: pd.DataFrame,
    columns: Sequence[Any] | None,
    what: str,
    notes: Notes,
    subjects: Any = None,
    once_each: bool = False,
) -> pd.DataFrame:
    """Return those columns, or all but the samples' names, with one row per sample.

    With `once_each`, a row that serves several samples, as a patient's does, goes to only one.
    """
    if absent := [name for name in columns or () if name not in sheet]:
        raise ValueError(f"{what.capitalize()} has {no_such('column', absent, sheet)}")
    values = sheet if columns is None else sheet[list(columns)]
    searched = sheet if sheet.shape[1] > 1 else sheet[[]]  # a lone column holds the values
    result, match = matched(samples, searched, values, what, notes, subjects)
    if columns is None and match.key is not None:
        result = result.drop(columns=match.key)
    if once_each and (later := repeats_among(samples, match.rows) & (match.rows >= 0)).any():
        notes.add(
            f"A patient's row of {what} counts once, which leaves out "
            f"{counted(later.sum(), 'sample')}: {listing(samples[later])}."
        )
        result = (
            result.reset_index(drop=True)[~later].reindex(range(len(samples))).set_axis(samples)
        )
    result.attrs = sheet.attrs
    return result


def repeats_among(samples: pd.Index, *keys: Any) -> np.ndarray:
    """Return which samples repeat an earlier one's keys. TCGA's primary tumours go first."""
    order = np.argsort([tcga_sample_type(name) or 0 for name in samples], kind="stable")
    table = pd.DataFrame({k: np.asarray(key) for k, key in enumerate(keys)})
    return np.asarray(table.iloc[order].duplicated().sort_index())


def with_dates_as_days(column: pd.Series, notes: Notes) -> pd.Series:
    """Return a column of dates or durations as a number of days, and any other column as it is.

    Dates that many samples share are batches, and so stay categories.
    """
    if column.dtype.kind == "m":
        return column / pd.Timedelta(days=1)
    if column.dtype.kind not in "MO" or _SAMPLES_PER_DATE * column.nunique() <= column.count():
        return column
    if not (readings := date_readings(column)):
        return column
    if len(readings) > 1:
        raise ValueError(
            f"In the dates of {column.name!r}, such as {listing(column.dropna().head(2))}, "
            "days cannot be told from months. Write them as in 2024-12-31."
        )
    notes.add(f"The dates in {column.name!r} were taken as a number of days.")
    days = (readings[0] - readings[0].min()) / pd.Timedelta(days=1)
    # Half a day keeps whole numbers under a name such as "run" from passing for batches.
    return pd.Series(np.asarray(days) + 0.5, column.index, name=column.name)


def as_sheet(given: Any, argument: str) -> pd.DataFrame:
    """Return a Series, a dict, an array or an AnnData's `obs` as a DataFrame of the samples."""
    if hasattr(given, "obs_names"):
        return given.obs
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
    """Warn of any labels that differ only in case, spaces or punctuation.

    They are not merged, since case can matter, as between the genotypes Aa and aa.
    """
    names = pd.Series(labels.dropna().unique()).astype(str).drop_duplicates()
    plain = names.str.casefold().str.replace(r"(?<=\D)[\s_.]+|[\s_]|(?<=\w)-(?=\w)", "", regex=True)
    if alike := [" and ".join(map(repr, x)) for _, x in names.groupby(plain) if len(x) > 1]:
        notes.warn(
            f"{whose} include {first_few(alike, 3)}, which were kept apart. If they are the same, "
            "spell them alike."
        )
