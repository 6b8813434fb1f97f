"""What the caller knows about the samples, put in the samples' order."""

import os
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.formats import Dialect
from covsel._files.survival import outcome_in, read_survival
from covsel._support.messages import Notes, listing
from covsel._tables.samples import match_samples
from covsel._tables.table import as_frame, sample_names_of


def aligned(samples: pd.Index, sheet: pd.DataFrame, what: str, notes: Notes) -> pd.DataFrame:
    """One row per sample, which is empty for a sample that the sheet lacks."""
    match = match_samples(samples, sheet, what, notes)
    sheet = sheet if match.key is None else sheet.drop(columns=match.key)
    return sheet.reset_index(drop=True).reindex(match.rows).set_axis(samples)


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
    if covariates is None:
        return X, None
    X, sheet = take_columns(X, covariates)
    if sheet is None:
        sheet = as_sheet(covariates, "covariates")
        sheet = aligned(sample_names_of(X), sheet, "the covariates", notes)
    if sheet.columns.has_duplicates:
        repeated = listing(sheet.columns[sheet.columns.duplicated()])
        raise ValueError(f"The covariates repeat the columns {repeated}. Keep one of each.")
    return X, sheet


def survival_for(samples: pd.Index, survival: Any, notes: Notes) -> pd.DataFrame:
    """`time` and `event` for each sample, with NaN where they are not known."""
    if isinstance(survival, str | os.PathLike):
        outcome = read_survival(survival, Dialect())
    else:
        outcome = outcome_in(as_sheet(survival, "survival"))
    outcome = aligned(samples, outcome, "the survival data", notes)
    if (unknown := outcome.isna().any(axis=1)).any():
        notes.add(
            f"{unknown.sum():,} samples have no survival data, and take no part in the screen: "
            f"{listing(samples[unknown])}."
        )
    return outcome
