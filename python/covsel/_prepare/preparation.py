"""From a table as people have it to the scores that a network is fitted to, step by step."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.sheet import read_if_path, read_unless_column
from covsel._metadata.arguments import covariates_for, subjects_for, survival_for
from covsel._prepare import corrections, counts, diagnostics, exclusions, scoring, series
from covsel._prepare.adjustment import adjust, remove_components
from covsel._prepare.covariates import covariate_columns
from covsel._prepare.recipe import Recipe
from covsel._prepare.sample_info import SampleInfo, require_groups, with_sizes
from covsel._prepare.state import LEAST_SAMPLES, Preparation
from covsel._prepare.totals import has_fixed_total
from covsel._prepare.transforms import NEED_A_TOTAL, offset_for, transformed
from covsel._prepare.working_table import WorkingTable
from covsel._stats.censoring import has_many_ties
from covsel._stats.components import Factors
from covsel._stats.design import Design
from covsel._support.messages import Notes
from covsel._support.threads import serial_blas
from covsel._support.wording import either
from covsel._tables.table import (
    Table,
    as_table,
    looks_like_a_covariance,
    mention_raw,
    require_no_infinity,
)


@serial_blas
def prepare(
    X: Any,
    recipe: Recipe,
    threads: int,
    rng: np.random.Generator,
    notes: Notes,
    labels: pd.Series | None = None,
    least: int = LEAST_SAMPLES,
) -> Preparation:
    """Filter, transform, score and adjust a table, as the recipe says.

    `labels` gives each sample's group, if there are groups. Each must keep `least` samples.
    """
    preparation = _start(X, labels, recipe, notes)
    if recipe.time_series:
        series.put_in_time_order(preparation)
    _filter_and_score(preparation, recipe, least, threads)
    preparation.subject_means = _subject_means(preparation)
    adjust(preparation, preparation.info.design(), least, threads)
    if preparation.subject_means is not None:
        preparation.subject_means /= np.mean([x.deviation for x in preparation.groups], axis=0)
    lags = 0
    if recipe.time_series:
        lags = series.take_innovations(preparation)
        adjust(preparation, preparation.info.design(), least, threads)
    remove_components(preparation, recipe.remove_pcs, rng, least, threads)
    preparation.groups = [replace(x, n=max(x.n - lags, LEAST_SAMPLES)) for x in preparation.groups]
    return preparation


def _subject_means(preparation: Preparation) -> pd.DataFrame | None:
    """Return each subject's means, adjusted for the covariates, or None if no subject repeats.

    Taking out the subjects loses these, and a trait may go with them.
    """
    table, info = preparation.table, preparation.info
    if np.bincount(info.units()).max() == 1:
        return None
    seen = pd.DataFrame(np.where(table.missing, np.nan, table.values), columns=table.names)
    means = seen.groupby(info.strata).mean()
    values = means.fillna(means.mean()).to_numpy()
    regressors = pd.DataFrame(info.regressors).groupby(info.strata).mean().to_numpy()
    scales = np.linalg.norm(info.regressors, axis=0) + 1e-300
    design = Design.constant(len(means)).with_columns(regressors / scales)
    return pd.DataFrame(values - design.fit(values), means.index, table.names)


def _start(X: Any, labels: pd.Series | None, recipe: Recipe, notes: Notes) -> Preparation:
    """Check the table, and match all that is known of the samples to its rows."""
    mention_raw(X, notes)
    X, subjects = subjects_for(X, read_unless_column(X, recipe.subjects, notes), notes)
    X, sheet = covariates_for(X, read_unless_column(X, recipe.covariates, notes), notes, subjects)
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
    is_from_reader = "variables_in" in getattr(X, "attrs", ())  # which has checked this itself
    if table.labelled and not is_from_reader:
        diagnostics.flag_orientation(samples, table.names, notes)
    survival = read_if_path(recipe.survival, notes)
    survival = (
        None if survival is None else survival_for(samples, survival, notes, subjects=subjects)
    )
    covariates = pd.DataFrame(index=samples) if sheet is None else sheet
    info = SampleInfo.of(covariates, survival, labels, subjects)
    return Preparation(
        table=WorkingTable(**vars(table), missing=np.isnan(table.values)),
        info=info,
        design=Design.constant(len(samples)),
        factors=Factors.none(*table.values.shape),
        notes=notes,
        protected=recipe.protected_in(table.names),
        given_samples=samples,
        given_subjects=None if subjects is None else pd.Index(subjects.to_numpy()),
    )


def _filter_and_score(preparation: Preparation, recipe: Recipe, least: int, threads: int) -> None:
    """Choose the samples and the variables, transform the values, and turn them into scores."""
    notes, on_ranks = preparation.notes, recipe.correlation == "npn"
    exclusions.choose_samples(preparation, recipe)
    exclusions.drop_redundant(preparation, recipe)
    # A sample's total is over all the variables, so the transform comes before they are chosen.
    whole = preparation.table
    if recipe.transform is None:
        diagnostics.flag_raw_counts(whole.values, notes)
    else:
        values = transformed(whole, _transform_for(whole, recipe, notes), notes)
        preparation.table = replace(whole, raw=whole.values).with_values(values)
        del values
    part_sizes = corrections.part_sizes_of(preparation.table)
    is_relative = recipe.transform in NEED_A_TOTAL and not recipe.literal
    if part_sizes is not None and (
        is_relative or has_fixed_total(np.nan_to_num(preparation.table.values))
    ):
        preparation.part_sizes = part_sizes
    exclusions.choose_variables(preparation, recipe)
    diagnostics.flag_samples(preparation.table.values, whole.sample_names, on_ranks, notes)
    if groups := preparation.info.rows_by_group():
        require_groups(groups, least)
        notes.add(f"The groups are {with_sizes(groups)}.")

    info = preparation.info
    n = 0 if recipe.literal else info.smallest_group_size()
    preparation.info = replace(info, regressors=covariate_columns(info.covariates, n, notes))
    models_censoring = on_ranks and not recipe.literal
    is_sparse = (
        models_censoring
        and recipe.transform in NEED_A_TOTAL
        and has_many_ties(preparation.table.untransformed).any()
    )
    if is_sparse:
        counts.regress_out_depth(preparation, whole.values)
    if not (is_sparse and offset_for(whole.values) == 1):  # only whole counts have Poisson noise
        preparation.table = replace(preparation.table, raw=None)
    if recipe.time_series:
        series.difference_random_walks(preparation, logarithms=recipe.transform is None)
    if models_censoring:
        scoring.allow_for_detection_limit(preparation)
    scoring.replace_by_scores(preparation, recipe, threads)
    counts.allow_for_counting(preparation)


def _transform_for(table: Table, recipe: Recipe, notes: Notes) -> str:
    """Return the transform to apply, which among few variables is "clr" in place of "log_cpm".

    The two differ by a number for each sample. But the links that a sample's sum makes depend on
    which variables dominate it, and only those of its geometric mean can be allowed for.
    """
    assert recipe.transform is not None
    if recipe.transform != "log_cpm" or recipe.literal or corrections.part_sizes_of(table) is None:
        return recipe.transform
    notes.add(
        "With so few variables, dividing by their sum would link them, so log-ratios were used."
    )
    return "clr"
