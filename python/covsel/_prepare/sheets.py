"""What the caller knows about the samples, put in the samples' order."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.contents import Dialect
from covsel._files.sheet import read_sheet
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted, either
from covsel._tables.outcome import Wanted, describe, outcome_in
from covsel._tables.samples import match_samples, tcga_sample_type
from covsel._tables.table import as_frame, sample_names_of

_FIRST_NORMAL_TISSUE = 10  # among TCGA's types of sample


@dataclass(frozen=True)
class Aligned:
    """A sheet that has been matched to the samples already."""

    frame: pd.DataFrame


def _in_order(values: pd.DataFrame, rows: np.ndarray, samples: pd.Index) -> pd.DataFrame:
    """A sample that the sheet lacks gets an empty row."""
    return values.reset_index(drop=True).reindex(rows).set_axis(samples)


def aligned(
    samples: pd.Index, sheet: pd.DataFrame, columns: Sequence[Any] | None, what: str, notes: Notes
) -> pd.DataFrame:
    """Those columns, or all but the samples' names, with one row per sample."""
    if absent := [name for name in columns or () if name not in sheet]:
        raise ValueError(
            f"{what.capitalize()} has no columns {listing(absent)}, only {listing(sheet, 20)}."
        )
    values = sheet if columns is None else sheet[list(columns)]
    searched = sheet if sheet.shape[1] > 1 else sheet[[]]  # a lone column holds the values
    match = match_samples(samples, searched, values, what, notes)
    if columns is None and match.key is not None:
        values = values.drop(columns=match.key)
    return _in_order(values, match.rows, samples)


def as_sheet(given: Any, argument: str) -> pd.DataFrame:
    if isinstance(given, pd.Series):
        return given.to_frame(argument if given.name is None else given.name)
    if (frame := as_frame(given)) is not None:
        return frame
    if isinstance(given, dict):
        return pd.DataFrame(given)
    if np.ndim(given) == 1:
        return pd.DataFrame({argument: given})
    if np.ndim(given) != 2:
        raise TypeError(f"{argument} must be a table with one row per sample, not {given!r:.60}.")
    return pd.DataFrame(given).add_prefix(f"{argument} ").infer_objects()


def take_columns(X: Any, given: Any) -> tuple[Any, pd.DataFrame | None]:
    """If `given` names columns of X: the rest of X, and those columns."""
    frame, names = as_frame(X), [given] if isinstance(given, str) else given
    if frame is not None and isinstance(names, list | tuple):
        is_title = [isinstance(name, str) and name in frame for name in names]
        if all(is_title) and len(set(names)) == len(names):
            return frame.drop(columns=list(names)), frame[list(names)]
        if len(names) != len(frame) and all(isinstance(name, str) for name in names):
            raise ValueError(f"X has no columns {listing(set(names) - set(frame))}.")
    return X, None


def covariates_for(X: Any, covariates: Any, notes: Notes) -> tuple[Any, pd.DataFrame | None]:
    """X without any of its columns that are covariates, and the covariates."""
    if covariates is None or isinstance(covariates, Aligned):
        return X, covariates and covariates.frame
    X, sheet = take_columns(X, covariates)
    if sheet is None:
        sheet = as_sheet(covariates, "covariates")
        sheet = aligned(sample_names_of(X), sheet, None, "the sample sheet", notes)
    if sheet.columns.has_duplicates:
        repeated = listing(sheet.columns[sheet.columns.duplicated()])
        raise ValueError(f"The covariates repeat the columns {repeated}. Keep one of each.")
    return X, sheet


def _one_column(X: Any, given: Any, what: str, notes: Notes) -> tuple[Any, pd.Series]:
    """X without any column that gives its groups or subjects, and each sample's label or NaN."""
    if isinstance(given, Aligned):
        sheet = given.frame
    elif isinstance(given, str) and given in getattr(X, "obs", ()):
        sheet = X.obs[[given]]
    elif isinstance(given, str):
        if (frame := as_frame(X)) is None or given not in frame:
            raise ValueError(f"X has no column {given!r}. Name one, or give each sample's {what}.")
        X, sheet = frame.drop(columns=given), frame[[given]]
    else:
        sheet = as_sheet(pd.Series(given) if isinstance(given, dict) else given, f"{what}s")
        sheet = aligned(sample_names_of(X), sheet, None, f"the table of {what}s", notes)
    if sheet.shape[1] != 1:
        remedy = either(python="Pass that column alone.", command=f"Name it in --{what}-column.")
        raise ValueError(
            f"One column must give the {what}s, and there are {sheet.shape[1]}: "
            f"{listing(sheet, 20)}. {remedy}"
        )
    labels = sheet.iloc[:, 0]
    return X, labels.mask((labels.astype(str).str.strip() == "").to_numpy())


def subjects_for(X: Any, subjects: Any, notes: Notes) -> tuple[Any, pd.Series | None]:
    return (X, None) if subjects is None else _one_column(X, subjects, "subject", notes)


def labels_for(X: Any, groups: Any, notes: Notes) -> tuple[Any, pd.Series]:
    """X without any column that gives the groups, and each sample's label."""
    X, labels = _one_column(X, groups, "group", notes)
    if (missing := labels.isna().to_numpy()).any():
        remedy = either(python="leave them out of X", command="list the groups to keep in --only")
        raise ValueError(
            f"There is no group label for {counted(missing.sum(), 'sample')}: "
            f"{listing(labels.index[missing])}. "
            f"Label them, or {remedy}."
        )
    if labels.dtype.kind == "f" and (labels % 1 == 0).all():  # codes, which a gap makes floats
        labels = labels.astype(np.int64)
    return X, labels.astype("category").cat.remove_unused_categories()


def rows_by_label(labels: pd.Series) -> dict[Any, np.ndarray]:
    codes = labels.cat.codes.to_numpy()
    return {label: np.flatnonzero(codes == k) for k, label in enumerate(labels.cat.categories)}


def survival_for(
    samples: pd.Index,
    survival: Any,
    notes: Notes,
    wanted: Wanted | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """`time` and `event` for each sample, with NaN where they are not known."""
    if isinstance(survival, Aligned):
        return survival.frame
    if isinstance(survival, str | os.PathLike):
        sheet = read_sheet(survival, Dialect(encoding=encoding), notes)
    else:
        sheet = as_sheet(survival, "survival")
    outcome, others, source = outcome_in(sheet, wanted or Wanted())
    match = match_samples(samples, others, outcome, "the survival data", notes)
    rows = _one_tumour_each(samples, match.rows, notes) if match.by_barcode else match.rows
    outcome = _in_order(outcome, rows, samples)
    if (negative := outcome["time"] < 0).any():
        notes.add(
            f"The survival time of {listing(samples[negative])} is negative, and was not used."
        )
        outcome.loc[negative, "time"] = np.nan
    describe(outcome, source, notes)
    if (unknown := outcome.isna().any(axis=1)).any():
        names = listing(samples[unknown])
        notes.add(f"There is no survival data for {counted(unknown.sum(), 'sample')}: {names}.")
    return outcome


def _one_tumour_each(samples: pd.Index, rows: np.ndarray, notes: Notes) -> np.ndarray:
    """A patient's outcome must count once, and says nothing about healthy tissue."""
    kinds = np.array([tcga_sample_type(name) or 0 for name in samples])
    order = np.argsort(kinds, kind="stable")  # primary tumours first
    surplus = np.zeros(len(rows), dtype=bool)
    surplus[order] = pd.Index(rows[order]).duplicated()
    surplus = (surplus | (kinds >= _FIRST_NORMAL_TISSUE)) & (rows >= 0)
    if surplus.any():
        notes.add(
            f"Normal tissue and a patient's second sample get no outcome. That leaves out "
            f"{counted(surplus.sum(), 'sample')}: {listing(samples[surplus])}."
        )
    return np.where(surplus, -1, rows)
