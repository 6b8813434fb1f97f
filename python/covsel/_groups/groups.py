"""A table whose samples fall into groups, prepared so that only their networks differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsel._model.settings import Settings
from covsel._prepare.adjustment import components_to_remove
from covsel._prepare.preparation import Preparation, Recipe
from covsel._prepare.sheets import labels_for, rows_by_label
from covsel._solve.covariance import from_table
from covsel._support.messages import Notes, first_few, listing
from covsel._support.wording import either
from covsel._tables.covariance import Covariance
from covsel._tables.covariates import basis_within, covariate_basis, standardize_residuals
from covsel._tables.table import Floats


@dataclass(frozen=True)
class Group:
    label: Any
    rows: np.ndarray
    n: int  # the samples that are left once covariates and components have taken theirs
    deviation: Floats  # of each variable's residuals, before they were standardised


class Grouped:
    """Every group keeps the same variables, and is scored, adjusted and scaled on its own.

    Principal components are the same for all: removing different ones would make a difference.
    """

    def __init__(
        self,
        X: Any,
        groups: Any,
        recipe: Recipe,
        least: int,
        rng: np.random.Generator,
        notes: Notes,
    ) -> None:
        """Each group must have `least` samples."""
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
        components = components_to_remove(values, self.design, recipe.remove_pcs, rng, notes)
        if components.size:
            self.design = np.hstack([self.design, components])
            values, adjusted = self._adjusted()
        kept = np.all([group.deviation > 0 for group in adjusted], axis=0)
        work.table = replace(work.table, values=values)
        work.drop_explained(~kept)
        self.gaps = self.gaps[:, kept]
        self.groups = [replace(group, deviation=group.deviation[kept]) for group in adjusted]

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

    def pooled(self, settings: Settings) -> Covariance:
        n = sum(group.n - 1 for group in self.groups) + 1
        return replace(from_table(self.work.table, settings), n_samples=n)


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
