"""`Preparation`: the one object that every step of preparing a table reads and changes."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._prepare import filters
from covsel._prepare.sample_info import SampleInfo
from covsel._prepare.working_table import WorkingTable
from covsel._stats.components import Factors
from covsel._stats.design import Design
from covsel._support.messages import Notes, first_few, listing
from covsel._support.wording import counted
from covsel._tables.table import Floats, Rows

LEAST_SAMPLES = 5  # once covariates and components have taken theirs


@dataclass(frozen=True)
class Group:
    """One group of samples, once it has been adjusted. A table with no groups has one."""

    label: Any
    rows: Rows
    n: int  # its samples, less the degrees of freedom of all that was regressed out
    deviation: Floats  # of each variable's residuals, before they were standardised
    # The loadings of the components and factors that were taken out, on the standardised scale.
    removed: Floats  # variables x directions


@dataclass
class Preparation:
    """A table on its way to a network, with everything that follows its rows or its columns.

    Samples and variables leave only through `keep_samples` and `keep_variables`, which keep all
    these parts in step. At the end every group has the same variables, and has been scored,
    adjusted and standardised on its own.
    """

    table: WorkingTable
    info: SampleInfo
    design: Design  # all that was regressed out
    factors: Factors
    notes: Notes
    protected: pd.Index  # the variables that the caller wants kept
    given_samples: pd.Index  # those of the caller's table, before any was left out
    given_subjects: pd.Index | None  # the name of each one's subject
    left_out: dict[Any, str] = field(default_factory=dict)  # the reason for each variable
    groups: list[Group] = field(default_factory=list)
    # A row for each stratum, in standard deviations of the changes within subjects.
    subject_means: pd.DataFrame | None = None
    # If the variables are parts of a fixed total, and that would show: the size of each part, by
    # name. It includes those that were filtered out, since the total did.
    part_sizes: pd.Series | None = None

    @property
    def pooled_size(self) -> int:
        return sum(group.n - 1 for group in self.groups) + 1

    @property
    def independent_size(self) -> int:
        """The pooled size, reduced if a subject has one sample in each of several groups."""
        subjects = self.info.subjects
        if subjects is None or len(np.unique(self.info.units())) < len(subjects):
            return self.pooled_size
        return max(round(self.pooled_size * len(np.unique(subjects)) / len(subjects)), 2)

    def is_protected(self) -> np.ndarray:
        return np.asarray(self.table.names.isin(self.protected))

    def reasons(self) -> pd.Series:
        return pd.Series(self.left_out, dtype=object, name="reason")

    def drop_samples(self, unusable: Any, reason: str) -> None:
        if unusable.any():
            names = listing(self.table.sample_names[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'sample')} {reason}: {names}.")
        self.keep_samples(~unusable)

    def keep_samples(self, kept: np.ndarray) -> None:
        """Leave out the other samples. It is an error if too few remain."""
        if kept.sum() < LEAST_SAMPLES:
            raise ValueError(
                f"A network needs at least {LEAST_SAMPLES} usable samples, and there are "
                f"{kept.sum()}. "
                + ("Samples go in rows." if kept.all() else " ".join(self.notes.sentences[-1:]))
            )
        if not kept.all():
            self.table, self.info = self.table.subset(kept), self.info.subset(kept)
            self.design, self.factors = self.design.subset(kept), self.factors.subset(kept)
            self.groups = []  # the samples that remain must be adjusted again

    def drop_variables(self, unusable: np.ndarray, reason: str) -> None:
        if unusable.any():
            names = listing(self.table.names[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'variable')} {reason}: {names}.")
        self.keep_variables(~unusable, f"among those {reason}")

    def keep_variables(self, kept: np.ndarray, reason: str) -> None:
        """Leave out the other variables for that reason. It is an error if under two remain."""
        if kept.sum() < 2:
            raise ValueError(
                f"A network needs at least 2 usable variables, and there are {kept.sum()}. "
                + " ".join(self.notes.sentences[-2:])
            )
        if not kept.all():
            self.left_out = dict.fromkeys(self.table.names[~kept], reason) | self.left_out
            self.table = self.table.subset(columns=kept)
            self.factors = self.factors.subset(columns=kept)
            self.groups = [
                replace(x, deviation=x.deviation[kept], removed=x.removed[kept])
                for x in self.groups
            ]
            if self.subject_means is not None:
                self.subject_means = self.subject_means.loc[:, kept]

    def drop_copies(self, given: Floats | None = None) -> None:
        """Keep one of each set of identical variables: a protected one, or else the first.

        If the table holds scores, `given` has the values that they came from.
        """
        first, names = filters.originals(self.table.values), self.table.names
        chosen, protected = np.arange(len(first)), np.flatnonzero(self.is_protected())[::-1]
        chosen[first[protected]] = protected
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
