"""Matching the rows of a sample sheet to the samples of a table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing
from covsel._support.wording import either

# TCGA-<site>-<participant>, then the type of sample: 01 to 09 are tumours.
_BARCODE = re.compile(r"(TCGA[-._]\w\w[-._]\w{4})(?:[-._](\d\d)[A-Z]?(?:[-._].*)?)?", re.IGNORECASE)


def _as_r_writes(name: str) -> str:
    """R's make.names."""
    name = name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name
    return re.sub(r"[^\w.]", ".", name)


def _tcga_patient(name: str) -> str:
    found = _BARCODE.fullmatch(name)
    return re.sub("[._]", "-", found[1].upper()) if found else name


def _tcga_sample(name: str) -> str:
    found = _BARCODE.fullmatch(name)
    return f"{_tcga_patient(name)}-{found[2]}" if found and found[2] else name


def tcga_sample_type(name: object) -> int | None:
    found = _BARCODE.fullmatch(str(name))
    return int(found[2]) if found and found[2] else None


# The ways to compare names, strictest first.
_SPELLINGS: dict[str, Callable[[str], str]] = {
    "name": str,
    "name, as R rewrites names": _as_r_writes,
    "TCGA sample barcode": _tcga_sample,
    "TCGA patient barcode": _tcga_patient,
}


@dataclass(frozen=True)
class Match:
    rows: np.ndarray  # for each sample, its row of the sheet, or -1
    by_barcode: bool = False
    key: object = None  # the column that holds the names, if they are not the sheet's index


def has_names(index: pd.Index) -> bool:
    """Whether the labels do more than count the rows."""
    counted = [str(name) for name in index]
    return all(counted != list(map(str, range(start, start + len(index)))) for start in (0, 1))


def _text(labels: pd.Index | pd.Series) -> pd.Index:
    whole = labels.dtype.kind == "f" and bool((labels % 1 == 0).all())
    return pd.Index([str(int(name) if whole else name).strip() for name in labels], dtype=object)


def _possible_names(samples: pd.Index, sheet: pd.DataFrame) -> Iterator[tuple[object, pd.Index]]:
    """The sheet's index, and then each column that could name the samples."""
    if not isinstance(sheet.index, pd.RangeIndex):
        numbered = not has_names(samples) and not has_names(sheet.index)
        if not numbered and not (
            isinstance(samples, pd.RangeIndex) and samples.isin(sheet.index).sum() < len(samples)
        ):
            yield None, _text(sheet.index)
    elif has_names(samples) and samples.dtype.kind in "iu" and samples.isin(sheet.index).all():
        yield None, _text(sheet.index)  # rows taken from a larger frame keep their numbers
    if has_names(samples):
        numbers = all(name.isdecimal() for name in _text(samples))
        for title, column in sheet.items():
            # Among numbers, a measurement could match some names by accident.
            if not numbers or (
                column.is_unique and _text(samples).isin(_text(column)).mean() > 0.9
            ):
                yield title, _text(column)


def match_samples(
    samples: pd.Index, sheet: pd.DataFrame, values: pd.DataFrame, what: str, notes: Notes
) -> Match:
    """By name where both have names, and otherwise by position.

    The names are looked for in `sheet`, which is called `what`. It may repeat one, if the same
    rows of `values` agree.
    """
    ours, best, most = _text(samples), None, 0
    for key, theirs in _possible_names(samples, sheet):
        for spelling, spell in _SPELLINGS.items():
            if spell is _tcga_patient and all(map(tcga_sample_type, [*ours[:1], *theirs[:1]])):
                continue  # both name samples, and one patient's samples differ
            if most == len(samples):
                break
            spelled = ours.map(spell), theirs.map(spell)
            if (count := spelled[0].isin(spelled[1]).sum()) > most:
                best, most = (key, spelling, *spelled), count
    both_named = has_names(samples) and has_names(sheet.index)
    if best is None or (not both_named and best[0] is None and 2 * most <= len(samples)):
        return _by_position(samples, sheet, what, both_named, notes)

    key, spelling, wanted, offered = best
    if ours.has_duplicates:
        raise ValueError(
            f"The data repeats the samples {listing(ours[ours.duplicated()].unique())}."
        )
    first = ~offered.duplicated()
    if conflicting := _conflicts(values, offered, wanted):
        raise ValueError(
            f"{what.capitalize()} repeats the samples {listing(conflicting)}, with different "
            "values. Keep one row for each."
        )
    found = offered[first].get_indexer(wanted)
    column = "" if key is None else f", in its column {key!r}"
    notes.add(f"Matched {most:,} of {len(samples):,} samples to {what} by {spelling}{column}.")
    return Match(np.where(found < 0, -1, np.flatnonzero(first)[found]), "TCGA" in spelling, key)


def _conflicts(sheet: pd.DataFrame, offered: pd.Index, wanted: pd.Index) -> list[str]:
    repeated = offered.duplicated(keep=False) & offered.isin(wanted)
    groups = sheet[repeated].astype(str).groupby(offered[repeated])
    return [str(name) for name, rows in groups if len(rows.drop_duplicates()) > 1]


def _by_position(
    samples: pd.Index, sheet: pd.DataFrame, what: str, both_named: bool, notes: Notes
) -> Match:
    turned = either(
        python="If the data has variables in rows, transpose it.",
        command="If the data has genes in rows, pass --transpose.",
    )
    if both_named:
        raise ValueError(
            f"No sample name is in both tables: the data has {listing(samples, 3)}, and {what} "
            f"has {listing(sheet.index, 3)}. {turned}"
        )
    if len(sheet) != len(samples):
        raise ValueError(
            f"The data has {len(samples)} samples and {what} has {len(sheet)}, and they do not "
            f"both have sample names to match by. {turned}"
        )
    notes.add(f"Matched the samples to {what} by position, as they do not both have names.")
    return Match(np.arange(len(samples)))
