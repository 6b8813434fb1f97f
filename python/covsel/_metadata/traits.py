"""The columns of a sample sheet, as traits that something can go with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from covsel._metadata.colnames import is_identifier
from covsel._metadata.outcome import usable_outcome
from covsel._metadata.sheets import flag_spellings, is_quantity, with_dates_as_days
from covsel._metadata.survival import OUTCOMES, SurvivalColumns, endpoints_in, outcome_in
from covsel._support.messages import Notes, first_few, listing
from covsel._tables.table import Floats

LEAST_KNOWN = 5  # samples with a value, and events
_MANY_VALUES = 10
# The reasons for not testing a column that the user probably meant to be tested.
_STRAY_WORDS = "there are words among the numbers. Replace them by numbers, or leave them empty"
_UNCLEAR_DATES = "days cannot be told from months. Write the dates as in 2024-12-31"
_INFINITE = "some values are infinite"


@dataclass(frozen=True)
class Trait:
    """One thing that is known of the samples, ready to be tested."""

    name: Any
    kind: Literal["number", "categories", "survival"]
    # A row for each sample, with NaN for a missing value: the number, the category's code, or time
    # and event.
    values: Floats
    levels: tuple[Any, ...] = ()


def traits_in(
    sheet: pd.DataFrame, wanted: SurvivalColumns, notes: Notes, subjects: Any = None
) -> list[Trait]:
    """Return the traits that can be tested, and note how each column was taken or why it
    was not.
    """
    if sheet.columns.has_duplicates:
        repeated = listing(sheet.columns[sheet.columns.duplicated()])
        raise ValueError(f"The sample sheet has several columns called {repeated}. Rename them.")
    survival, sheet = _survival(sheet, wanted, notes, subjects)
    traits, unusable = [], {}
    for colname, column in sheet.items():
        if isinstance(found := _trait(column, notes), Trait):
            traits.append(found)
        else:
            unusable[colname] = found
    for reason in dict.fromkeys(unusable.values()):
        (notes.warn if reason in (_STRAY_WORDS, _UNCLEAR_DATES, _INFINITE) else notes.add)(
            f"Did not test {listing(x for x in unusable if unusable[x] == reason)}: {reason}."
        )
    for sentence in _descriptions(traits):
        notes.add(sentence)
    return traits + survival


def _survival(
    sheet: pd.DataFrame, wanted: SurvivalColumns, notes: Notes, subjects: Any
) -> tuple[list[Trait], pd.DataFrame]:
    """Return a trait for each endpoint, and the sheet's other columns."""
    traits, is_settled = [], wanted != SurvivalColumns()
    for name in [x.removesuffix(".time") for x in sheet.attrs.get(OUTCOMES, ())]:
        if f"{name}.time" in sheet and f"{name}.status" in sheet:
            both = [f"{name}.time", f"{name}.status"]
            outcome = sheet[both].astype(float).set_axis(["time", "event"], axis=1)
            outcome = usable_outcome(outcome, sheet, repr(name), notes, subjects)
            traits.append(Trait(name, "survival", outcome.to_numpy()))
            sheet = sheet.drop(columns=both)
    endpoints = [wanted.endpoint or ""] if is_settled else endpoints_in(sheet)
    for endpoint in endpoints:
        try:
            own = wanted if is_settled else SurvivalColumns(endpoint=endpoint or None)
            outcome, sheet, source = outcome_in(sheet, own)
        except ValueError as error:
            if is_settled:
                raise
            notes.warn(f"Found no survival outcome, and took its columns one by one. {error}")
            continue
        outcome = usable_outcome(outcome, sheet, source, notes, subjects)
        name = f"survival ({endpoint.upper()})" if endpoint and len(endpoints) > 1 else "survival"
        traits.append(Trait(name + " time" * (name in sheet), "survival", outcome.to_numpy()))
    return traits, sheet


def _trait(column: pd.Series, notes: Notes) -> Trait | str:
    """Return the column as a trait, or else the reason that it cannot be one."""
    name = column.name
    try:
        column = with_dates_as_days(column, notes)
    except ValueError:
        return _UNCLEAR_DATES
    is_known = (column.notna() & (column.astype(str).str.strip() != "")).to_numpy()
    known, values = column[is_known], np.full((len(column), 1), np.nan)
    if len(known) < LEAST_KNOWN:
        return f"under {LEAST_KNOWN} samples have a value"
    count = known.astype(str).nunique()
    if count == 1:
        return "the same in every sample"
    if is_quantity(known) and not is_identifier(name):
        values[is_known, 0] = known.to_numpy(np.float64)
        if np.isinf(values).any():
            return _INFINITE
        if count > 2:
            return Trait(name, "number", values)
    elif _has_stray_words(known):
        return _STRAY_WORDS
    elif 2 * count > len(known):
        return "most samples have a name or a category of their own"
    categories = known.astype("category").cat.remove_unused_categories().cat
    flag_spellings(known, f"The categories of {name!r}", notes)
    values[is_known, 0] = categories.codes
    return Trait(name, "categories", values, tuple(categories.categories))


def _has_stray_words(known: pd.Series) -> bool:
    if known.dtype.kind != "O" or known.dtype == "category":
        return False
    is_number = pd.to_numeric(pd.Series(known.unique()).astype(str), errors="coerce").notna()
    return bool(is_number.sum() >= _MANY_VALUES and not is_number.all())


def _descriptions(traits: list[Trait]) -> Iterator[str]:
    """Yield a sentence for each kind of trait, which says how to read its effects."""
    if numbers := [x.name for x in traits if x.kind == "number"]:
        yield f"Taken as numbers, with a correlation as the effect: {listing(numbers, 20)}."
    if pairs := [
        f"{_spelled(x.levels[1])} in {listing([x.name])}" for x in traits if len(x.levels) == 2
    ]:
        yield f"With two categories, a positive effect goes with {first_few(pairs, 20)}."
    if several := [x.name for x in traits if len(x.levels) > 2]:
        yield f"Taken as categories, with an effect that has no sign: {listing(several, 20)}."


def _spelled(level: Any) -> str:
    return f"{level:g}" if isinstance(level, float) else listing([level])
