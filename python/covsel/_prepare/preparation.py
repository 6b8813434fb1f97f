"""From a table as people have it to the numbers that a network is fitted to."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._model.settings import Settings
from covsel._prepare import corrections
from covsel._prepare.adjustment import LEAST_SAMPLES, adjust
from covsel._prepare.recipe import Recipe
from covsel._prepare.sheets import covariates_for, rows_by_label, survival_for
from covsel._solve.covariance import from_table
from covsel._support.messages import Notes, first_few, listing
from covsel._support.wording import counted, either
from covsel._tables import diagnostics, filters
from covsel._tables.correlation import is_constant, normal_scores
from covsel._tables.covariance import Covariance
from covsel._tables.table import (
    Floats,
    as_table,
    looks_like_a_covariance,
    require_no_infinity,
)
from covsel._tables.transforms import NEED_A_TOTAL, transformed


class Preparation:
    """A table on its way to being analysed. Each step adds to the notes what it did."""

    def __init__(
        self, X: Any, recipe: Recipe, notes: Notes, labels: pd.Series | None = None
    ) -> None:
        """`labels` gives each sample's group, if there are groups."""
        self.recipe, self.notes, self.labels = recipe, notes, labels
        self.left_out: dict[Any, str] = {}  # why, for each variable
        X, sheet = covariates_for(X, recipe.covariates, notes)
        self.table = as_table(X, notes=notes)
        require_no_infinity(self.table)
        if looks_like_a_covariance(self.table.values):
            remedy = either(
                python="pass it as cov=, with n_samples", command="give its size with --n-samples"
            )
            raise ValueError(
                "The table is square and symmetric, so it cannot hold samples. If it is a "
                f"correlation or covariance matrix, {remedy}."
            )
        self.samples = self.table.sample_names
        self.sheet = pd.DataFrame(index=self.samples) if sheet is None else sheet
        self.survival, self._closed = None, False
        if recipe.survival is not None:
            self.survival = survival_for(self.samples, recipe.survival, notes)

    def choose_samples_and_variables(self) -> None:
        recipe = self.recipe
        self.drop_samples(self.sheet.isna().any(axis=1).to_numpy(), "with no value for a covariate")
        self.drop_samples(np.isnan(self.table.values).all(axis=1), "with no values")
        if recipe.transform in NEED_A_TOTAL:
            self.drop_samples(~np.nan_to_num(self.table.values).any(axis=1), "with no counts")
        self.drop_variables(self.table.names.isin(self.sheet.columns), "used as covariates")

        # A transform needs every variable for its totals, and can hide that one is constant.
        raw = self.table.values
        diagnostics.flag_missing_codes(raw, self.table.names, self.notes)
        if recipe.transform is None:
            diagnostics.flag_raw_counts(raw, self.notes)
        else:
            self.table = transformed(self.table, recipe.transform, self.notes)
        self._closed = corrections.is_closed(self.table.values)
        self.drop_uninformative(raw)
        if recipe.transform is not None:
            self.drop_variables(is_constant(self.table.values), "made constant by the transform")
        if recipe.top is not None:
            self._keep_most_variable(recipe.top)
        if self.survival is not None:
            self._screen(self.survival)
        on_ranks = recipe.correlation == "npn"
        diagnostics.flag_samples(self.table.values, self.samples, on_ranks, self.notes)

    def drop_samples(self, unusable: Any, reason: str) -> None:
        if unusable.any():
            names = listing(self.samples[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'sample')} {reason}: {names}.")
            self.table = replace(
                self.table, values=self.table.values[~unusable], samples=self.samples[~unusable]
            )
            self.samples, self.sheet = self.samples[~unusable], self.sheet[~unusable]
            self.survival = None if self.survival is None else self.survival[~unusable]
            self.labels = None if self.labels is None else self.labels[~unusable]
        if len(self.samples) < LEAST_SAMPLES:
            raise ValueError(
                f"A network needs at least {LEAST_SAMPLES} usable samples, and there are "
                f"{len(self.samples)}. Samples go in rows."
            )

    def drop_variables(self, unusable: np.ndarray, reason: str) -> None:
        if unusable.any():
            names = listing(self.table.names[unusable])
            self.notes.add(f"Left out {counted(unusable.sum(), 'variable')} {reason}: {names}.")
        self._keep(~unusable, f"among those {reason}")

    def _keep(self, kept: np.ndarray, reason: str) -> None:
        if kept.sum() < 2:
            raise ValueError(
                f"A network needs at least 2 usable variables, and there are {kept.sum()}. "
                + " ".join(self.notes.sentences[-2:])
            )
        if not kept.all():
            table = self.table
            self.left_out = dict.fromkeys(table.names[~kept], reason) | self.left_out
            self.table = replace(table, values=table.values[:, kept], names=table.names[kept])

    def drop_uninformative(self, raw: Floats) -> None:
        least = _least_informative(len(raw))
        constant = is_constant(raw) & (np.isfinite(raw).sum(axis=0) > 1)
        rare = filters.informative_counts(raw)[~constant] < least
        self.drop_variables(constant, "with a constant value")
        self.drop_variables(
            rare,
            f"seen, or departing from one value, in under {least} samples",
        )
        kept = np.flatnonzero(~constant)[~rare]
        for label, rows in self.rows_by_group().items():
            if len(rows) >= LEAST_SAMPLES:  # a smaller group is an error of its own
                least = _least_informative(len(rows))
                rare = filters.informative_counts(raw[np.ix_(rows, kept)]) < least
                self.drop_variables(
                    rare,
                    f"seen, or departing from one value, in under {least} samples of the "
                    f"group {listing([label])}",
                )
                kept = kept[~rare]

    def reasons(self) -> pd.Series:
        return pd.Series(self.left_out, dtype=object, name="reason")

    def rows_by_group(self) -> dict[Any, np.ndarray]:
        return {} if self.labels is None else rows_by_label(self.labels)

    def drop_copies(self, values: Floats) -> np.ndarray:
        """Keep the first of each set of identical columns of `values`, and say which were kept."""
        first, names = filters.originals(values), self.table.names
        copies = np.flatnonzero(first != np.arange(len(first)))
        if len(copies):
            pairs = [f"{listing([names[k]])} = {listing([names[first[k]]])}" for k in copies]
            self.notes.add(
                f"Left out {counted(len(copies), 'variable')} duplicating one that was kept: "
                f"{first_few(pairs)}."
            )
            self.left_out |= {names[k]: f"a duplicate of {names[first[k]]}" for k in copies}
        kept = first == np.arange(len(first))
        self._keep(kept, "a duplicate")
        return np.asarray(kept)

    def _keep_most_variable(self, top: int) -> None:
        self.drop_copies(self.table.values)
        p = len(self.table.names)
        kept = np.zeros(p, dtype=bool)
        kept[np.argsort(-np.nanvar(self.table.values, axis=0), kind="stable")[:top]] = True
        self.notes.add(f"Kept the {kept.sum():,} most variable of {p:,} variables.")
        self._keep(kept, f"not among the {top:,} most variable")

    def _screen(self, survival: pd.DataFrame) -> None:
        known = survival.notna().all(axis=1).to_numpy()
        data = pd.DataFrame(self.table.values[known], columns=self.table.names)
        passed = filters.passes_screen(data, survival[known], self.recipe.screen, self.notes)
        self._keep(passed, "did not pass the Cox screen")

    def score(self) -> None:
        """Make the table a copy of its own, with each group's normal scores if those are wanted."""
        given = self.table.values
        if self.recipe.correlation != "npn":
            values = np.array(given, order="F")
        elif self.labels is None:
            values = normal_scores(given)
        else:
            values = np.empty(given.shape, order="F")
            for rows in self.rows_by_group().values():
                values[rows] = normal_scores(given[rows])
        if self.recipe.correlation == "npn":
            within = "" if self.labels is None else " in each group"
            self.notes.add(
                f"Replaced each variable by its normal scores{within}, which resist outliers and "
                "skew."
            )
        self.table = replace(self.table, values=values)
        self.drop_copies(values)

    def adjust(self, rng: np.random.Generator) -> tuple[int, np.ndarray]:
        """Standardise one group's scores, without the covariates and components.

        Returns the sample size that is left, and where the gaps were.
        """
        values, gaps = self.table.values, np.isnan(self.table.values)
        n, explained = adjust(values, self.sheet, self.recipe.remove_pcs, rng, self.notes)
        self.drop_explained(explained)
        return n, gaps[:, ~explained]

    def drop_explained(self, explained: np.ndarray) -> None:
        self.drop_variables(explained, "explained entirely by the covariates or components")

    def covariance_of(
        self, rows: np.ndarray | slice, gaps: np.ndarray, n: int, settings: Settings, notes: Notes
    ) -> Covariance:
        """Of some rows of the adjusted table, which had these gaps and count as n samples."""
        table = replace(self.table, values=self.table.values[rows], samples=self.samples[rows])
        covariance = replace(from_table(table, settings), n_samples=n)
        covariance = corrections.for_gaps(covariance, table.values, gaps, notes)
        return corrections.for_closure(covariance, notes) if self._closed else covariance


def _least_informative(n: int) -> int:
    """One sample in twenty, from 5 to 10. Fewer give perfect correlations by chance."""
    return max(min(int(np.clip(n // 20, 5, 10)), n // 3), 2)
