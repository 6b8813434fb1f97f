"""From a table as people have it to the scores that a network is fitted to, step by step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._model.settings import Settings
from covsel._prepare import choosing, corrections, scoring, series
from covsel._prepare.adjustment import Group, adjust, components_to_remove
from covsel._prepare.cohort import Cohort, require_groups, with_sizes
from covsel._prepare.covariates import covariate_columns
from covsel._prepare.recipe import Recipe
from covsel._prepare.roster import LEAST_SAMPLES, Roster
from covsel._prepare.scored import Scored
from covsel._prepare.sheets import covariates_for, subjects_for, survival_for
from covsel._solve.covariance import from_table
from covsel._support.messages import Notes
from covsel._support.threads import serial_blas
from covsel._support.wording import either
from covsel._tables import diagnostics
from covsel._tables.covariance import Covariance
from covsel._tables.design import Design
from covsel._tables.table import (
    Floats,
    Table,
    as_table,
    looks_like_a_covariance,
    mention_raw,
    require_no_infinity,
)
from covsel._tables.transforms import NEED_A_TOTAL, transformed


@dataclass(frozen=True)
class Prepared:
    """Every group has the same variables, and was scored, adjusted and scaled on its own."""

    table: Scored
    cohort: Cohort
    design: Design  # all that was regressed out
    groups: list[Group]
    left_out: pd.Series
    closed: bool  # whether the variables are parts of a whole, with samples enough to show it
    subject_means: pd.DataFrame | None  # by stratum, in deviations of the changes within subjects
    given_samples: pd.Index  # those of the caller's table, before any was left out

    @property
    def pooled_size(self) -> int:
        return sum(group.n - 1 for group in self.groups) + 1

    @property
    def independent_size(self) -> int:
        """Less than `pooled_size` if a subject has one sample in each of several groups."""
        subjects = self.cohort.subjects
        if subjects is None or len(np.unique(self.cohort.units())) < len(subjects):
            return self.pooled_size
        return max(round(self.pooled_size * len(np.unique(subjects)) / len(subjects)), 2)

    def lost_directions(self, group: Group) -> Floats:
        """Return the directions along which that group's samples no longer vary, as columns."""
        if self.closed:
            values = self.table.values[group.rows]
            if (total := corrections.direction_of_total(values.T @ values)) is not None:
                return np.column_stack([group.removed, total])
        return group.removed

    def covariance(self, own: Scored, n: int, settings: Settings, notes: Notes) -> Covariance:
        """Of some rows of the table, which count as n samples."""
        plain = Table(own.values, own.names, own.labelled, own.samples)
        covariance = replace(from_table(plain, settings), n_samples=n)
        covariance = corrections.for_gaps(covariance, own, notes)
        return corrections.for_closure(covariance, notes) if self.closed else covariance


@serial_blas
def prepare(
    X: Any,
    recipe: Recipe,
    threads: int,
    rng: np.random.Generator,
    notes: Notes,
    labels: pd.Series | None = None,
    least: int = LEAST_SAMPLES,
) -> Prepared:
    """`labels` gives each sample's group, if there are groups. Each must keep `least` samples."""
    given = _roster(X, labels, recipe, notes)
    samples = given.table.sample_names
    roster, closed = _scores(given, recipe, least, threads)
    del given  # which holds the table as it was before it was scored
    design, lags = roster.cohort.design(), 0
    means = _subject_means(roster)
    groups = adjust(roster, design, least, threads)
    if means is not None:
        means = means[roster.table.names] / np.mean([group.deviation for group in groups], axis=0)
    if recipe.time_series:
        lags = series.take_surprises(roster, [group.rows for group in groups])
        design = roster.cohort.design()
        groups = adjust(roster, design, least, threads)
    components = components_to_remove(roster.table.values, design, recipe.remove_pcs, rng, notes)
    if components.size:
        design, names, before = design.with_columns(components), roster.table.names, groups
        loadings = roster.table.values.T @ components
        groups = adjust(roster, design, least, threads)
        kept = names.isin(roster.table.names)
        groups = [
            replace(
                group,
                deviation=group.deviation * earlier.deviation[kept],
                removed=loadings[kept] / group.deviation[:, None],
            )
            for group, earlier in zip(groups, before, strict=True)
        ]
    groups = [replace(group, n=max(group.n - lags, LEAST_SAMPLES)) for group in groups]
    return Prepared(
        roster.table, roster.cohort, design, groups, roster.reasons(), closed, means, samples
    )


def _subject_means(roster: Roster[Scored]) -> pd.DataFrame | None:
    """What taking out the subjects loses, free of the covariates. Traits may go with it."""
    table, cohort = roster.table, roster.cohort
    if np.bincount(cohort.units()).max() == 1:
        return None
    seen = pd.DataFrame(np.where(table.gaps, np.nan, table.values), columns=table.names)
    means = seen.groupby(cohort.strata).mean()
    values = means.fillna(means.mean()).to_numpy()
    regressors = pd.DataFrame(cohort.regressors).groupby(cohort.strata).mean().to_numpy()
    scales = np.linalg.norm(cohort.regressors, axis=0) + 1e-300
    design = Design.constant(len(means)).with_columns(regressors / scales)
    return pd.DataFrame(values - design.fit(values), means.index, table.names)


def _roster(X: Any, labels: pd.Series | None, recipe: Recipe, notes: Notes) -> Roster[Table]:
    mention_raw(X, notes)
    X, subjects = subjects_for(X, recipe.subjects, notes)
    X, sheet = covariates_for(X, recipe.covariates, notes)
    table = as_table(X, notes=notes)
    require_no_infinity(table)
    if looks_like_a_covariance(table.values):
        remedy = either(
            python="pass it as cov=, with n_samples", command="give its size with --n-samples"
        )
        raise ValueError(
            "The table is square and symmetric, so it cannot hold samples. If it is a "
            f"correlation or covariance matrix, {remedy}."
        )
    samples = table.sample_names
    if table.labelled and "variables_in" not in getattr(
        X, "attrs", ()
    ):  # else the reader has looked
        diagnostics.flag_orientation(samples, table.names, notes)
    survival = None if recipe.survival is None else survival_for(samples, recipe.survival, notes)
    covariates = pd.DataFrame(index=samples) if sheet is None else sheet
    cohort = Cohort.of(covariates, survival, labels, subjects)
    return Roster(table, cohort, notes, recipe.favoured_among(table.names))


def _scores(
    roster: Roster[Table], recipe: Recipe, least: int, threads: int
) -> tuple[Roster[Scored], bool]:
    """And whether the variables are parts of a whole."""
    notes, on_ranks = roster.notes, recipe.correlation == "npn"
    choosing.choose_samples(roster, recipe)
    choosing.drop_redundant(roster, recipe)
    raw = roster.table
    if recipe.transform is None:
        diagnostics.flag_raw_counts(raw.values, notes)
    else:  # it needs every variable for its totals
        roster.table = transformed(raw, recipe.transform, notes)
    closed = corrections.is_closed(roster.table.values)
    choosing.choose_variables(roster, raw.values, recipe)
    diagnostics.flag_samples(roster.table.values, roster.table.sample_names, on_ranks, notes)
    if groups := roster.cohort.rows_by_group():
        require_groups(groups, least)
        notes.add(f"The groups are {with_sizes(groups)}.")

    cohort = roster.cohort
    room = 0 if recipe.literal else cohort.room_for_curves()
    roster.cohort = replace(cohort, regressors=covariate_columns(cohort.covariates, room, notes))
    by_nature = on_ranks and not recipe.literal
    counts = by_nature and recipe.transform in NEED_A_TOTAL
    if counts := counts and scoring.allow_for_sparse_counts(roster, raw):
        closed = corrections.would_show_closure(*raw.values.shape)
    if recipe.time_series:
        series.take_steps(roster, logarithms=recipe.transform is None)
    if by_nature:
        scoring.allow_for_a_limit(roster)
    scored = scoring.scored(roster, recipe, threads)
    if counts:
        scoring.allow_for_counting(scored, raw)
    return scored, closed
