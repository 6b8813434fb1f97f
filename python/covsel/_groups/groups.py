"""A table whose samples fall into groups, prepared so that only their networks differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from covsel._model.settings import Settings
from covsel._network.factors import take_out_factors
from covsel._network.job import Job
from covsel._network.scores import Scores
from covsel._prepare.adjustment import LEAST_SAMPLES, components_to_remove
from covsel._prepare.preparation import Preparation
from covsel._prepare.sheets import labels_for, rows_by_label
from covsel._results.network import factor_names
from covsel._solve.covariance import from_table
from covsel._support.messages import Notes, first_few, listing
from covsel._support.wording import either, option
from covsel._tables import diagnostics
from covsel._tables.covariance import Covariance
from covsel._tables.covariates import basis_within, covariate_basis, standardize_residuals
from covsel._tables.table import Floats

_UNEVEN = 2  # the least ratio of a factor's variances that is worth a note
_SURE = 2  # standard errors beyond the largest ratio that chance should give


@dataclass(frozen=True)
class Group:
    label: Any
    rows: np.ndarray
    n: int  # the samples that are left once covariates, components and factors have taken theirs
    deviation: Floats  # of each variable's residuals, before they were standardised


class Grouped:
    """Every group keeps the same variables, and is scored, adjusted and scaled on its own.

    Components and factors are the same for all: removing different ones would make a difference.
    """

    def __init__(self, X: Any, groups: Any, least: int, job: Job) -> None:
        """Each group must have `least` samples."""
        recipe, notes = job.recipe, job.notes
        X, labels = labels_for(X, groups, notes)
        _require_groups({label: len(rows) for label, rows in rows_by_label(labels).items()}, least)
        work = self.work = Preparation(X, recipe, notes, labels)
        work.choose_samples_and_variables()
        self._least, self._rows = least, work.rows_by_group()
        sizes = {label: len(rows) for label, rows in self._rows.items()}
        _require_groups(sizes, least)
        notes.add(f"The groups are {_with_sizes(sizes)}.")
        work.score()
        self.gaps = np.isnan(work.table.values)

        self.design = covariate_basis(work.sheet, notes)
        values, adjusted = self._adjusted()
        components = components_to_remove(values, self.design, recipe.remove_pcs, job.rng, notes)
        if components.size:
            self.design = np.hstack([self.design, components])
            values, adjusted = self._adjusted()
        kept = np.all([group.deviation > 0 for group in adjusted], axis=0)
        work.table = replace(work.table, values=values)
        work.drop_explained(~kept)
        self.gaps = self.gaps[:, kept]
        self.groups = [replace(group, deviation=group.deviation[kept]) for group in adjusted]
        self._take_out_factors(job)
        diagnostics.flag_structure(work.table.values, notes)

    def _take_out_factors(self, job: Job) -> None:
        """Once the groups are centred and scaled, this is blind to their labels."""
        values, rows = self.work.table.values, list(self._rows.values())
        self.factors = take_out_factors(values, self.gaps, self._pooled_size(), job, rows)
        if self.factors.scores.size == 0:
            return
        for k, group in enumerate(self.groups):
            values[group.rows] = diagnostics.standardized(values[group.rows])
            n = max(group.n - self.factors.samples_used(group.rows), LEAST_SAMPLES)
            self.groups[k] = replace(group, n=n)
        _flag_uneven_factors(self.factors.scores, self._rows, job.notes)

    def _pooled_size(self) -> int:
        return sum(group.n - 1 for group in self.groups) + 1

    def _adjusted(self) -> tuple[Floats, list[Group]]:
        values, groups = np.empty_like(self.work.table.values), []
        for label, rows in self._rows.items():
            own, basis = self.work.table.values[rows], basis_within(self.design[rows])
            if (n := len(rows) - basis.shape[1]) < self._least:
                raise ValueError(
                    f"The covariates and components use up {basis.shape[1]} of the {len(rows)} "
                    f"samples of the group {listing([label])}, and it needs {self._least} more "
                    "than they take. Adjust for fewer."
                )
            groups.append(Group(label, rows, n, standardize_residuals(own, basis)))
            values[rows] = own
        return values, groups

    def notes_for(self, group: Group) -> Notes:
        """What is added to these also joins the common notes, under the group's name."""
        common = self.work.notes
        return Notes(
            lambda sentence: common.add(f"In the group {listing([group.label])}: {sentence}")
        )

    def covariance(self, group: Group, settings: Settings, notes: Notes) -> Covariance:
        return self.work.covariance_of(group.rows, self.gaps[group.rows], group.n, settings, notes)

    def scores(self, group: Group, job: Job) -> Scores:
        work, rows = self.work, group.rows
        covariance = self.covariance(group, job.settings, job.notes)
        factors = self.factors.among(rows)
        return Scores(
            work.table.values[rows], work.samples[rows], covariance, factors, work.reasons()
        )

    def exchangeable(self) -> tuple[Floats, Floats]:
        """The table with each group's own effects of the factors gone too, and all that is gone.

        A factor can be stronger in one group, which leaves a little of it in each. Only the
        strongest factors get this, if more would take over a third of a group's spare samples.
        """
        values, spare = self.work.table.values, min(group.n for group in self.groups) - self._least
        strongest = self.factors.scores[:, : max(spare // 3, 0)] / np.sqrt(len(values))
        if strongest.size == 0:
            return values, self.design
        values, design = values.copy(order="F"), np.hstack([self.design, strongest])
        for group in self.groups:
            own = values[group.rows]
            standardize_residuals(own, basis_within(design[group.rows]))
            values[group.rows] = own
        return values, design

    def pooled(self, settings: Settings) -> Covariance:
        return replace(from_table(self.work.table, settings), n_samples=self._pooled_size())


def _flag_uneven_factors(scores: Floats, rows: dict[Any, np.ndarray], notes: Notes) -> None:
    """A factor's strength is no edge, so the comparison would not show that it differs."""
    # Rotation may have shared such a factor out, so every mixture of the factors is looked at.
    for label, own in rows.items():
        inside = scores[own].T @ scores[own] / len(own)
        outside = (len(scores) * np.eye(len(inside)) - len(own) * inside) / (len(scores) - len(own))
        ratios, mixtures = linalg.eigh(inside, outside + 1e-9 * np.eye(len(inside)))
        room = np.sqrt(len(inside)) + _SURE
        chance = (1 + room / np.sqrt(len(own))) / (1 - room / np.sqrt(len(scores) - len(own)))
        if chance > 0 and ratios[-1] > max(chance**2, _UNEVEN):
            name = factor_names(len(inside))[np.abs(mixtures[:, -1]).argmax()]
            notes.add(
                f"The hidden factors, {name} above all, vary far more in the group "
                f"{listing([label])} than elsewhere. The groups differ in that, whatever their "
                f"edges do; {option('factors', 0)} counts it in the test."
            )


def _with_sizes(sizes: dict[Any, int]) -> str:
    return first_few([f"{listing([label])} ({size:,} samples)" for label, size in sizes.items()])


def _require_groups(sizes: dict[Any, int], least: int) -> None:
    if len(sizes) < 2:
        raise ValueError(
            f"There must be two groups or more, and every sample is in {listing(sizes)}."
        )
    if len(set(map(str, sizes))) < len(sizes):
        raise ValueError(
            f"The labels {listing(sizes)} mix numbers with text. Use one or the other."
        )
    if small := {label: size for label, size in sizes.items() if size < least}:
        remedy = either(python="leave their samples out", command="list the others in --only")
        if len(small) > 8:
            remedy += "; if the labels are a measurement, cut it into a few ranges"
        raise ValueError(
            f"A group needs at least {least} usable samples, so these are too small: "
            f"{_with_sizes(small)}. Merge them with others, or {remedy}."
        )
