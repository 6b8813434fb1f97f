"""Matching the rows of a sample sheet to the samples of a table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covsel._metadata.colnames import is_identifier
from covsel._metadata.identifiers import counts_rows
from covsel._support.messages import Notes, listing, named
from covsel._support.wording import counted, either

# TCGA-<site>-<participant>, then the type of sample: 01 to 09 are tumours.
_BARCODE = re.compile(r"(TCGA[-._]\w\w[-._]\w{4})(?:[-._](\d\d)[A-Z]?(?:[-._].*)?)?", re.IGNORECASE)
_FILE = re.compile(
    r"^.*[\\/]|(\.(bam|sam|cel|raw|d|mzml|wiff|dia|htrms|fastq|fq|gz))+$", re.IGNORECASE
)
_MEASUREMENT = r"[-+]?\d*[.,]\d+|\d{1,4}[-/.:]\d\d?([-/.:]\d+.*)?"  # also a date or a time


def _as_r_writes(name: str) -> str:
    """Return the name as R's make.names rewrites it."""
    name = name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name
    return re.sub(r"[^\w.]", ".", name)


def _tcga_patient(name: str) -> str:
    found = _BARCODE.fullmatch(name)
    return re.sub("[._]", "-", found[1].upper()) if found else name


def _tcga_sample(name: str) -> str:
    found = _BARCODE.fullmatch(name)
    return f"{_tcga_patient(name)}-{found[2]}" if found and found[2] else name


def tcga_patients(samples: pd.Index) -> np.ndarray:
    """Return the patient in each name that is a TCGA barcode, and any other name as it is."""
    return np.array([_tcga_patient(str(name)) for name in samples], dtype=object)


def tcga_sample_type(name: object) -> int | None:
    found = _BARCODE.fullmatch(str(name))
    return int(found[2]) if found and found[2] else None


def _as_a_file(name: str) -> str:
    return _FILE.sub("", name)


def _loosely(name: str) -> str:
    return name.lstrip("0") if name.isdecimal() else name.casefold()


# The ways to compare names, strictest first.
_SPELLINGS: dict[str, Callable[[str], str]] = {
    "name": str,
    "name, as R rewrites names": _as_r_writes,
    "name, without regard to case or leading zeros": _loosely,
    "name, without a file's folder and ending": _as_a_file,
    "TCGA sample barcode": _tcga_sample,
    "TCGA patient barcode": _tcga_patient,
}
NO_NAMES = "(position)"  # the name of an index that the caller did not give


@dataclass(frozen=True)
class Match:
    """Where each sample is in a sheet."""

    rows: np.ndarray  # for each sample, its row of the sheet, or -1
    key: object = None  # the column that holds the names, if they are not the sheet's index


class _Key(NamedTuple):
    """The sheet's index, or one of its columns."""

    colname: object
    names: pd.Index
    standing: int  # how plainly it is meant to name the samples


_DOUBTFUL, _LIKELY, _NAMED, _SAME_NAME = range(4)


def has_names(index: pd.Index) -> bool:
    """Return whether the labels do more than count the rows."""
    return not counts_rows(index)


def _identifies(index: pd.Index) -> bool:
    """Return whether the index names samples. Row numbers do, under a name such as "mouse"."""
    return has_names(index) or index.name not in (None, NO_NAMES, "index", "level_0", "X")


def _text(labels: pd.Index | pd.Series) -> pd.Index:
    spelled = (int(x) if isinstance(x, float) and x.is_integer() else x for x in labels)
    return pd.Index([str(name).strip() for name in spelled], dtype=object)


def _keys(samples: pd.Index, sheet: pd.DataFrame) -> Iterator[_Key]:
    """Yield the sheet's index and its columns, as candidates for holding the samples' names."""

    def standing(colname: object, otherwise: int) -> int:
        if colname is not None and str(colname).lower() == str(samples.name).lower():
            return _SAME_NAME
        return _NAMED if colname is not None and is_identifier(colname) else otherwise

    if _identifies(sheet.index):
        yield _Key(None, _text(sheet.index), standing(sheet.index.name, _NAMED))
    for k, (colname, column) in enumerate(sheet.items()):
        names = _text(column)
        is_text = column.dtype.kind == "O" and not names.str.fullmatch(_MEASUREMENT).any()
        likely = column.is_unique and (
            is_text or (k == 0 and column.dtype.kind != "O" and _is_a_numbering(names))
        )
        yield _Key(colname, names, standing(colname, _LIKELY if likely else _DOUBTFUL))


def _is_a_numbering(names: pd.Index) -> bool:
    return len(names) > 9 and counts_rows(sorted(names, key=lambda name: (len(name), name)))


def _usable(key: _Key, samples: pd.Index, ours: pd.Index) -> bool:
    """Return whether the key may be matched with the samples' names.

    Among numbers, a measurement could match some names by accident.
    """
    if not _identifies(samples):  # then only the same numbers, in another order, will do
        whole = key.colname is None or not isinstance(samples, pd.RangeIndex)
        return whole and key.standing >= _NAMED and bool(ours.isin(key.names).all())
    if key.standing >= _NAMED or not ours.str.isdecimal().all():
        return True
    return bool(key.names.is_unique and ours.isin(key.names).mean() > 0.9)


def match_samples(
    samples: pd.Index,
    sheet: pd.DataFrame,
    values: pd.DataFrame,
    what: str,
    notes: Notes,
    subjects: Any = None,
) -> Match:
    """Find each sample's row of a sheet: by name, or by position if one side has no names at all.

    The names are looked for in `sheet`, which messages call `what`. It may repeat a name, if those
    rows of `values` agree. Given each sample's subject, it may instead have a row for each subject.
    """
    ours, keys = _text(samples), list(_keys(samples, sheet))
    if samples.has_duplicates and samples.equals(sheet.index):
        notes.add(f"Matched the samples to {what}, which has the same names in the same order.")
        return Match(np.arange(len(samples)))
    # Rows that were taken from a larger frame keep their numbers.
    is_part = samples.name is None and samples.dtype.kind in "iu" and has_names(samples)
    if is_part and sheet.index.name is None and samples.isin(sheet.index).all():
        keys.insert(0, _Key(None, _text(sheet.index), _LIKELY))
    usable = sorted((k for k in keys if _usable(k, samples, ours)), key=lambda k: -k.standing)
    best = _best(ours, usable)
    count = 0 if best is None else best[2].isin(best[3]).sum()
    if subjects is not None and (match := _by_subject(subjects, keys, count, what, notes)):
        return match
    if best is None:
        return _by_position(samples, keys, len(sheet), what, notes)

    key, spelling, wanted, offered = best
    if key.standing == _DOUBTFUL and not has_names(samples):
        raise ValueError(
            f"The column {key.colname!r} of {what} has the samples' numbers, but it could be a "
            f"measurement. If it names the samples, call it {samples.name!r}; if not, add a column "
            "that does."
        )
    if ours.has_duplicates:
        raise ValueError(
            f"The data repeats the {named('sample', ours[ours.duplicated()].unique())}."
        )
    if conflicting := _conflicts(values, offered, wanted):
        raise ValueError(
            f"{what.capitalize()} repeats the {named('sample', conflicting)}, with different "
            "values. Keep one row for each."
        )
    first = ~offered.duplicated()
    found = offered[first].get_indexer(wanted)
    column = "" if key.colname is None else f", in its column {key.colname!r}"
    notes.add(
        f"Matched {(found >= 0).sum():,} of {counted(len(samples), 'sample')} to {what} by "
        f"{spelling}{column}."
    )
    return Match(np.where(found < 0, -1, np.flatnonzero(first)[found]), key.colname)


def _by_subject(
    subjects: Any, keys: list[_Key], to_beat: int, what: str, notes: Notes
) -> Match | None:
    """Match a sheet that has one row for each subject, unless the samples' names do better.

    Those match `to_beat` of its rows. The subjects must match as many, and cover more samples.
    """
    codes, names = pd.factorize(pd.Index(subjects))
    naming = [key for key in keys if key.standing >= _LIKELY and key.names.is_unique]
    # A sheet that is as long as the table is about the samples, whatever numbers it gives them.
    naming = [x for x in naming if len(x.names) != len(codes) or not x.names.str.isdecimal().all()]
    if (best := _best(_text(names), naming)) is None or not best[3].is_unique:
        return None
    key, spelling, wanted, offered = best
    found = offered.get_indexer(wanted)
    rows = np.where(codes < 0, -1, found[codes])
    if (rows >= 0).sum() <= to_beat or (found >= 0).sum() < to_beat:
        return None
    notes.add(
        f"Matched {(found >= 0).sum():,} of {counted(len(names), 'subject')} to {what} by "
        f"{spelling}."
    )
    return Match(rows, key.colname)


def _best(ours: pd.Index, keys: list[_Key]) -> tuple[_Key, str, pd.Index, pd.Index] | None:
    """Return the first key and spelling that match the most, with both sides' names in that
    spelling.
    """
    best, most = None, 0
    for key, (spelling, spell) in product(keys, _SPELLINGS.items()):
        # A column named like the samples' index is believed, even if another has more numbers.
        if most == len(ours) or (best and best[0].standing == _SAME_NAME != key.standing):
            break
        if spell is _tcga_patient and all(map(tcga_sample_type, [*ours[:1], *key.names[:1]])):
            continue  # both name samples, and one patient's samples differ
        wanted, offered = ours.map(spell), key.names.map(spell)
        blurs = "TCGA" not in spelling and wanted.nunique() < ours.nunique()
        if (count := wanted.isin(offered).sum()) > most and not blurs:
            best, most = (key, spelling, wanted, offered), count
    return best


def _conflicts(sheet: pd.DataFrame, offered: pd.Index, wanted: pd.Index) -> list[str]:
    repeated = offered.duplicated(keep=False) & offered.isin(wanted)
    groups = sheet[repeated].astype(str).groupby(offered[repeated])
    return [str(name) for name, rows in groups if len(rows.drop_duplicates()) > 1]


def _by_position(
    samples: pd.Index, keys: list[_Key], n_rows: int, what: str, notes: Notes
) -> Match:
    """Match the rows in order. It is an error if both sides have names, or differ in length."""
    turned = either(
        python="If the data has variables in rows, transpose it.",
        command="If the data has genes in rows, pass --transpose.",
    )
    # A column name such as plate_id can also stand over a covariate, whose values then repeat.
    naming = [
        k
        for k in keys
        if k.standing >= _LIKELY and (k.colname is None or 2 * k.names.nunique() > n_rows)
    ]
    if naming and _identifies(samples):
        raise ValueError(
            f"No sample name is in both tables: the data has {listing(samples, 3)}, and {what} "
            f"has {listing(naming[0].names, 3)}. {turned}"
        )
    if n_rows != len(samples):
        raise ValueError(
            f"The data has {counted(len(samples), 'sample')} and {what} has {n_rows:,}, and they "
            f"do not both have sample names to match by. {turned}"
        )
    lacking = "the data has" if naming else "it has" if _identifies(samples) else "they have"
    notes.add(f"Matched the samples to {what} by position, as {lacking} no sample names.")
    return Match(np.arange(len(samples)))
