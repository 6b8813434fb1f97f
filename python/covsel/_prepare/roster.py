"""The samples and variables that are still in an analysis, and why the others are not."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from covsel._prepare.cohort import Cohort
from covsel._support.messages import Notes, first_few, listing
from covsel._support.wording import counted
from covsel._tables import filters
from covsel._tables.table import Floats, Table

LEAST_SAMPLES = 5  # once covariates and components have taken theirs
T = TypeVar("T", bound=Table)


@dataclass
class Roster(Generic[T]):
    table: T
    cohort: Cohort
    notes: Notes
    favoured: pd.Index  # the variables that the caller wants kept
    left_out: dict[Any, str] = field(default_factory=dict)  # why, for each variable

    def is_favoured(self) -> np.ndarray:
        return np.asarray(self.table.names.isin(self.favoured))

    def reasons(self) -> pd.Series:
        return pd.Series(self.left_out, dtype=object, name="reason")

    def drop_samples(self, unusable: Any, reason: str) -> None:
        if unusable.any():
            names = listing(self.table.sample_names[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'sample')} {reason}: {names}.")
        self.keep_samples(~unusable)

    def keep_samples(self, kept: np.ndarray) -> None:
        if kept.sum() < LEAST_SAMPLES:
            raise ValueError(
                f"A network needs at least {LEAST_SAMPLES} usable samples, and there are "
                f"{kept.sum()}. "
                + ("Samples go in rows." if kept.all() else " ".join(self.notes.sentences[-1:]))
            )
        if not kept.all():
            self.table, self.cohort = self.table.among(rows=kept), self.cohort.among(kept)

    def drop_variables(self, unusable: np.ndarray, reason: str) -> None:
        if unusable.any():
            names = listing(self.table.names[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'variable')} {reason}: {names}.")
        self.keep_variables(~unusable, f"among those {reason}")

    def keep_variables(self, kept: np.ndarray, reason: str) -> None:
        if kept.sum() < 2:
            raise ValueError(
                f"A network needs at least 2 usable variables, and there are {kept.sum()}. "
                + " ".join(self.notes.sentences[-2:])
            )
        if not kept.all():
            self.left_out = dict.fromkeys(self.table.names[~kept], reason) | self.left_out
            self.table = self.table.among(columns=kept)

    def drop_copies(self, given: Floats | None = None) -> None:
        """Of each set of identical variables, keep a favoured one or else the first.

        If the table holds scores, `given` has the values that they came from.
        """
        first, names = filters.originals(self.table.values), self.table.names
        chosen, favoured = np.arange(len(first)), np.flatnonzero(self.is_favoured())[::-1]
        chosen[first[favoured]] = favoured
        original = chosen[first]
        kept = original == np.arange(len(first))
        copies, raw = np.flatnonzero(~kept), self.table.values if given is None else given
        exact = np.array(
            [filters.originals(raw[:, [original[k], k]])[1] == 0 for k in copies], bool
        )
        for own, doing, being in (
            (copies[exact], "duplicating", "a duplicate of"),
            (copies[~exact], "with the same ranks as", "in the same rank order as"),
        ):
            if pairs := [f"{listing([names[k]])} = {listing([names[original[k]]])}" for k in own]:
                self.notes.add(
                    f"Left out {counted(len(own), 'variable')} {doing} one that was kept: "
                    f"{first_few(pairs)}."
                )
                self.left_out |= {names[k]: f"{being} {names[original[k]]}" for k in own}
        self.keep_variables(kept, "a duplicate")
