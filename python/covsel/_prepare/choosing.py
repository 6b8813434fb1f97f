"""Choosing the samples and the variables that a network can use, and that were asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covsel._prepare.recipe import Recipe
from covsel._prepare.roster import LEAST_SAMPLES, Roster
from covsel._support.messages import listing, named
from covsel._support.wording import counted, option
from covsel._tables import diagnostics, filters
from covsel._tables.correlation import is_constant
from covsel._tables.table import Floats, Table
from covsel._tables.taxa import has_several_ranks, of_rank, usual_rank
from covsel._tables.totals import totals_in
from covsel._tables.transforms import NEED_A_TOTAL


def choose_samples(roster: Roster[Table], recipe: Recipe) -> None:
    gaps = roster.cohort.covariates.isna()
    if (empty := gaps.all()).any():
        raise ValueError(
            f"No sample has a value for the {named('covariate', gaps.columns[empty])}. Leave that "
            "out."
        )
    lacking = " or ".join(listing([title]) for title in gaps.columns[gaps.any()][:8])
    roster.drop_samples(gaps.any(axis=1).to_numpy(), f"with no value for {lacking}")
    roster.drop_samples(np.isnan(roster.table.values).all(axis=1), "with no values")
    if recipe.transform in NEED_A_TOTAL:
        roster.drop_samples(~np.nan_to_num(roster.table.values).any(axis=1), "with no counts")
    if roster.cohort.subjects is not None:
        roster.drop_samples(roster.cohort.subjects < 0, "with no subject")
        _settle_repeats(roster)


def _settle_repeats(roster: Roster[Table]) -> None:
    """Only the changes within a subject are independent, or else one sample from each."""
    units, notes = roster.cohort.units(), roster.notes
    sizes, within = np.bincount(units), "" if roster.cohort.labels is None else " in their group"
    if sizes.max() == 1:
        if roster.cohort.labels is None:
            notes.add(f"No subject has a second sample, so {option('subjects')} changes nothing.")
    elif 2 * (len(units) - len(sizes)) < len(sizes):
        later = pd.Index(units).duplicated()
        roster.drop_samples(later, f"that repeat a subject{within}, as too few do to be of use")
    else:
        roster.cohort = replace(roster.cohort, strata=units)
        roster.drop_samples(sizes[units] == 1, f"that are a subject's only one{within}")
        count = pd.Series(roster.cohort.subjects).nunique()
        notes.add(
            f"Took out the usual levels of {counted(count, 'subject')}{within}, so the edges are "
            "those of the changes within a subject."
        )


def drop_redundant(roster: Roster[Table], recipe: Recipe) -> None:
    """The variables that would spoil a sample's total, so this comes before any transform."""
    table = roster.table
    roster.drop_variables(table.names.isin(roster.cohort.covariates.columns), "used as covariates")
    if has_several_ranks(roster.table.names):
        kept = of_rank(roster.table.names, rank := usual_rank(roster.table.names))
        roster.drop_variables(
            ~kept, f"of another rank than {rank}, since higher taxa add up lower ones"
        )
    diagnostics.flag_missing_codes(roster.table.values, roster.table.names, roster.notes)
    if not recipe.literal:
        totals = totals_in(roster.table.values, roster.is_favoured())
        roster.drop_variables(totals, "made by adding up others")


def choose_variables(roster: Roster[Table], raw: Floats, recipe: Recipe) -> None:
    """`raw` is the table before its transform, which can hide that a variable is constant."""
    if recipe.min_prevalence is not None:
        common = (np.nan_to_num(raw) != 0).mean(axis=0) >= recipe.min_prevalence - 1e-12
        common |= roster.is_favoured()
        share = f"{100 * recipe.min_prevalence:.3g}%"
        roster.drop_variables(~common, f"present in under {share} of the samples")
        raw = raw[:, common]
    _drop_uninformative(roster, raw)
    if recipe.transform is not None:
        roster.drop_variables(is_constant(roster.table.values), "made constant by the transform")
    if recipe.top is not None:
        _keep_most_variable(roster, recipe.top)
    if roster.cohort.survival is not None:
        _screen(roster, roster.cohort.survival, recipe.screen)


def _drop_uninformative(roster: Roster[Table], raw: Floats) -> None:
    least = _least_informative(len(raw))
    constant = is_constant(raw) & (np.isfinite(raw).sum(axis=0) > 1)
    rare = filters.is_uninformative(raw, least)[~constant]
    roster.drop_variables(constant, "with a constant value")
    roster.drop_variables(
        rare, f"seen, or departing from one value, in under {counted(least, 'sample')}"
    )
    kept = np.flatnonzero(~constant)[~rare]
    for label, rows in roster.cohort.rows_by_group().items():
        if len(rows) >= LEAST_SAMPLES:  # a smaller group is an error of its own
            least = _least_informative(len(rows))
            rare = filters.is_uninformative(raw[np.ix_(rows, kept)], least)
            roster.drop_variables(
                rare,
                f"seen, or departing from one value, in under {counted(least, 'sample')} of the "
                f"group {listing([label])}",
            )
            kept = kept[~rare]


def _least_informative(n: int) -> int:
    """One sample in twenty, from 5 to 10. Fewer give perfect correlations by chance."""
    return max(min(int(np.clip(n // 20, 5, 10)), n // 3), 2)


def _keep_most_variable(roster: Roster[Table], top: int) -> None:
    roster.drop_copies()
    kept = np.zeros(len(roster.table.names), dtype=bool)
    kept[np.argsort(-np.nanvar(roster.table.values, axis=0), kind="stable")[:top]] = True
    roster.notes.add(f"Kept the {kept.sum():,} most variable of {counted(len(kept), 'variable')}.")
    _keep_with_the_favoured(roster, kept, f"not among the {top:,} most variable")


def _screen(roster: Roster[Table], survival: pd.DataFrame, level: float | None) -> None:
    known = survival.notna().all(axis=1).to_numpy()
    data = pd.DataFrame(roster.table.values[known], columns=roster.table.names)
    passed = filters.passes_screen(data, survival[known], level, roster.notes, roster.is_favoured())
    _keep_with_the_favoured(roster, passed, "did not pass the Cox screen")


def _keep_with_the_favoured(roster: Roster[Table], kept: np.ndarray, reason: str) -> None:
    if (spared := roster.is_favoured() & ~kept).any():
        roster.notes.add(f"Also kept {listing(roster.table.names[spared])}, as asked.")
    roster.keep_variables(kept | spared, reason)
