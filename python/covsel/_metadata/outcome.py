"""Which samples' survival data can be used, once it has been matched to them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.matching import tcga_patients, tcga_sample_type
from covsel._metadata.sheets import FEW_LEVELS, repeats_among
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted

_FIRST_NORMAL_TISSUE = 10  # among TCGA's types of sample
_PATIENTS = re.compile(
    r"_?(patient|subject|participant|donor|case)[ _.-]?(id|no|number|barcode)?|u?subjid",
    re.IGNORECASE,
)


def usable_outcome(
    outcome: pd.DataFrame, sheet: pd.DataFrame, source: str, notes: Notes, subjects: Any = None
) -> pd.DataFrame:
    """Return `time` and `event`, with NaN for the samples in which they cannot count.

    A patient's outcome counts once, and says nothing about healthy tissue. `sheet` has the
    samples' other columns, and `source` says in words where the outcome came from.
    """
    samples = outcome.index
    _flag_missing_follow_up(outcome, notes)
    if (negative := (outcome["time"] < 0).to_numpy()).any():
        notes.add(
            f"The survival time of {listing(samples[negative])} is negative, and was not used."
        )
    kinds = np.array([tcga_sample_type(name) or 0 for name in samples])
    patients = _patients(samples, sheet) if subjects is None else np.asarray(subjects)
    surplus = repeats_among(samples, patients, *outcome.to_numpy().T) & pd.notna(patients)
    surplus = (surplus | (kinds >= _FIRST_NORMAL_TISSUE)) & outcome.notna().all(axis=1).to_numpy()
    if surplus.any():
        notes.add(
            f"Normal tissue and a patient's second sample get no outcome. That leaves out "
            f"{counted(surplus.sum(), 'sample')}: {listing(samples[surplus])}."
        )
    outcome = outcome.mask(np.column_stack([surplus | negative, surplus]))
    known = outcome.dropna()
    notes.add(
        f"Survival: took {source}. That gives {counted(len(known), 'sample')} and "
        f"{counted(int(known['event'].sum()), 'event')}."
    )
    return outcome


def _patients(samples: pd.Index, sheet: pd.DataFrame) -> np.ndarray:
    """Return each sample's patient, from a column such as "patient_id" or else from its name."""
    for colname, column in sheet.items():
        if _PATIENTS.fullmatch(str(colname)) and column.nunique() > FEW_LEVELS:  # not "case: yes"
            return np.asarray(column, dtype=object)
    return tcga_patients(samples)


def _flag_missing_follow_up(outcome: pd.DataFrame, notes: Notes) -> None:
    """Warn if the time is known mostly for those who had the event."""
    lacking = outcome["time"].isna().groupby(outcome["event"].to_numpy()).mean()
    if len(lacking) == 2 and lacking[0] > lacking[1] + 0.3:
        notes.warn(
            f"The survival time is missing for {lacking[0]:.0%} of the censored samples, and for "
            f"{lacking[1]:.0%} of those with an event. Leaving out those who are still alive "
            "biases the hazard ratios, so add the time of their last follow-up."
        )
