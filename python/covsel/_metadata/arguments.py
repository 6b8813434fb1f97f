"""What the caller knows about the samples, put in the samples' order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.outcome import usable_outcome
from covsel._metadata.sheets import aligned, as_sheet, flag_codes_in, flag_spellings, matched
from covsel._metadata.survival import SurvivalColumns, outcome_in
from covsel._support.messages import Notes, listing, named, no_such
from covsel._support.wording import counted, either
from covsel._tables.table import as_frame, sample_names_of


@dataclass(frozen=True)
class MatchedSheet:
    """A sheet that has been matched to the samples already."""

    frame: pd.DataFrame


def colnames_of(X: Any) -> list[Any]:
    """Return the names of X's columns. For an AnnData, those of `obs` come first."""
    return [*X.obs, *X.var_names] if hasattr(X, "obs_names") else list(getattr(X, "columns", []))


def _are_colnames(given: Any, X: Any) -> bool:
    """Return whether `given` lists names of columns, as opposed to one label for each sample."""
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        return False
    return len(given) != (X.shape[0] if hasattr(X, "shape") else len(X)) or len(
        set(given) & set(colnames_of(X))
    ) == len(given)


def _take_columns(X: Any, names: list[str]) -> tuple[Any, pd.DataFrame]:
    """Return the rest of X, and those columns of it or of an AnnData's `obs`."""
    if absent := [name for name in names if name not in colnames_of(X)]:
        raise ValueError(f"X has {no_such('column', absent, colnames_of(X))}")
    obs = X.obs if hasattr(X, "obs_names") else pd.DataFrame(index=sample_names_of(X))
    if not (own := [name for name in names if name not in obs]):
        return X, obs[names]
    frame = as_frame(X)
    assert frame is not None
    sheet = frame[own].assign(**{name: obs[name].array for name in names if name in obs})
    if not hasattr(X, "obs_names"):
        return frame.drop(columns=own), sheet[names]
    return X[:, ~X.var_names.isin(own)], sheet[names]


def covariates_for(
    X: Any, covariates: Any, notes: Notes, subjects: Any = None
) -> tuple[Any, pd.DataFrame | None]:
    """Return X without any of its columns that are covariates, and the covariates."""
    if covariates is None or isinstance(covariates, MatchedSheet):
        return X, covariates and covariates.frame
    names = [covariates] if isinstance(covariates, str) else covariates
    if _are_colnames(names, X):
        X, sheet = _take_columns(X, list(names))
        flag_codes_in(sheet, notes)
    else:
        sheet = as_sheet(covariates, "covariates")
        sheet = aligned(sample_names_of(X), sheet, None, "the sample sheet", notes, subjects)
    if sheet.columns.has_duplicates:
        repeated = named("column", sheet.columns[sheet.columns.duplicated()])
        raise ValueError(f"The covariates repeat the {repeated}. Keep one of each.")
    return X, sheet


def _one_column(
    X: Any, given: Any, what: str, notes: Notes, subjects: Any = None
) -> tuple[Any, pd.Series]:
    """Return X without any column that gives its groups or subjects, and each sample's label or
    NaN.
    """
    if isinstance(given, MatchedSheet):
        sheet = given.frame
    elif isinstance(given, str):
        X, sheet = _take_columns(X, [given])
    else:
        sheet = as_sheet(pd.Series(given) if isinstance(given, dict) else given, f"{what}s")
        sheet = aligned(sample_names_of(X), sheet, None, f"the table of {what}s", notes, subjects)
    if sheet.shape[1] != 1:
        remedy = either(python="Pass that column alone.", command=f"Name it in --{what}-column.")
        raise ValueError(
            f"One column must give the {what}s, and there are {sheet.shape[1]}: "
            f"{listing(sheet, 20)}. {remedy}"
        )
    labels = sheet.iloc[:, 0]
    flag_spellings(labels, f"The {what}s", notes)
    return X, labels.mask((labels.astype(str).str.strip() == "").to_numpy())


def subjects_for(X: Any, subjects: Any, notes: Notes) -> tuple[Any, pd.Series | None]:
    return (X, None) if subjects is None else _one_column(X, subjects, "subject", notes)


def labels_for(X: Any, groups: Any, notes: Notes, subjects: Any = None) -> tuple[Any, pd.Series]:
    """Return X without any column that gives the groups, and each sample's label."""
    X, labels = _one_column(X, groups, "group", notes, subjects)
    if (missing := labels.isna().to_numpy()).any():
        remedy = either(python="leave them out of X", command="list the groups to keep in --only")
        raise ValueError(
            f"There is no group label for {counted(missing.sum(), 'sample')}: "
            f"{listing(labels.index[missing])}. "
            f"Label them, or {remedy}."
        )
    # Codes, which a missing value makes floats.
    if labels.dtype.kind == "f" and (labels % 1 == 0).all():
        labels = labels.astype(np.int64)
    return X, labels.astype("category").cat.remove_unused_categories()


def rows_by_label(labels: pd.Series) -> dict[Any, np.ndarray]:
    codes = labels.cat.codes.to_numpy()
    return {label: np.flatnonzero(codes == k) for k, label in enumerate(labels.cat.categories)}


def survival_for(
    samples: pd.Index,
    survival: Any,
    notes: Notes,
    wanted: SurvivalColumns | None = None,
    subjects: Any = None,
) -> pd.DataFrame:
    """Return `time` and `event` for each sample, with NaN where they are not known."""
    if isinstance(survival, MatchedSheet):
        return survival.frame
    sheet = as_sheet(survival, "survival")
    outcome, others, source = outcome_in(sheet, wanted or SurvivalColumns())
    outcome, match = matched(samples, others, outcome, "the survival data", notes, subjects)
    others = others.reset_index(drop=True).reindex(match.rows)
    outcome = usable_outcome(outcome, others, source, notes, subjects)
    if (unknown := outcome.isna().any(axis=1)).any():
        names = listing(samples[unknown])
        notes.add(f"There is no survival data for {counted(unknown.sum(), 'sample')}: {names}.")
    return outcome
