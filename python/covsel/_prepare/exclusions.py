"""Choosing the samples and the variables that a network can use, and that were asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covsel._metadata.missing_codes import flag_missing_codes
from covsel._metadata.taxa import at_level, finest_level, has_several_ranks
from covsel._prepare import filters
from covsel._prepare.recipe import Recipe
from covsel._prepare.state import LEAST_SAMPLES, Preparation
from covsel._prepare.totals import totals_in
from covsel._prepare.transforms import NEED_A_TOTAL
from covsel._stats.columns import is_constant
from covsel._support.messages import listing, named
from covsel._support.wording import counted, option
from covsel._tables.table import Rows


def choose_samples(preparation: Preparation, recipe: Recipe) -> None:
    """Leave out the samples that lack a covariate, a subject, or any value at all."""
    missing = preparation.info.covariates.isna()
    if (empty := missing.all()).any():
        raise ValueError(
            f"No sample has a value for the {named('covariate', missing.columns[empty])}. "
            "Leave that out."
        )
    lacking = " or ".join(listing([colname]) for colname in missing.columns[missing.any()][:8])
    preparation.drop_samples(missing.any(axis=1).to_numpy(), f"with no value for {lacking}")
    preparation.drop_samples(np.isnan(preparation.table.values).all(axis=1), "with no values")
    if recipe.transform in NEED_A_TOTAL:
        preparation.drop_samples(
            ~np.nan_to_num(preparation.table.values).any(axis=1), "with no counts"
        )
    if preparation.info.subjects is not None:
        preparation.drop_samples(preparation.info.subjects < 0, "with no subject")
        _settle_repeats(preparation)


def _settle_repeats(preparation: Preparation) -> None:
    """Make each subject a stratum, or keep one sample of each if too few subjects have more."""
    units, notes = preparation.info.units(), preparation.notes
    sizes, within = np.bincount(units), "" if preparation.info.labels is None else " in their group"
    if sizes.max() == 1:
        if preparation.info.labels is None:
            notes.add(f"No subject has a second sample, so {option('subjects')} changes nothing.")
    elif 2 * (len(units) - len(sizes)) < len(sizes):
        later = pd.Index(units).duplicated()
        preparation.drop_samples(
            later, f"that repeat a subject{within}, as too few do to be of use"
        )
    else:
        preparation.info = replace(preparation.info, strata=units)
        preparation.drop_samples(sizes[units] == 1, f"that are a subject's only one{within}")
        count = pd.Series(preparation.info.subjects).nunique()
        notes.add(
            f"Took out the usual levels of {counted(count, 'subject')}{within}, so the edges are "
            "those of the changes within a subject."
        )


def drop_redundant(preparation: Preparation, recipe: Recipe) -> None:
    """Leave out covariates, higher taxa and totals, which would spoil a sample's sum."""
    table = preparation.table
    preparation.drop_variables(
        table.names.isin(preparation.info.covariates.columns), "used as covariates"
    )
    if has_several_ranks(preparation.table.names):
        level, rank = finest_level(preparation.table.names)
        kept = at_level(preparation.table.names, level)
        preparation.drop_variables(
            ~kept, f"of another rank than {rank}, since higher taxa add up lower ones"
        )
    flag_missing_codes(preparation.table.values, preparation.table.names, preparation.notes)
    if not recipe.literal:
        totals = totals_in(preparation.table.values, preparation.is_protected())
        preparation.drop_variables(totals, "made by adding up others")


def choose_variables(preparation: Preparation, recipe: Recipe) -> None:
    """Leave out rare and constant variables, and then apply `top` and the survival screen."""
    if recipe.min_prevalence is not None:
        present = np.nan_to_num(preparation.table.untransformed) != 0
        common = present.mean(axis=0) >= recipe.min_prevalence - 1e-12
        common |= preparation.is_protected()
        share = f"{100 * recipe.min_prevalence:.3g}%"
        preparation.drop_variables(~common, f"present in under {share} of the samples")
    _drop_uninformative(preparation)
    if recipe.transform is not None:
        preparation.drop_variables(
            is_constant(preparation.table.values), "made constant by the transform"
        )
    if recipe.top is not None:
        _keep_most_variable(preparation, recipe.top)
    if preparation.info.survival is not None:
        _screen(preparation, preparation.info.survival, recipe.screen)


def _drop_uninformative(preparation: Preparation) -> None:
    """Leave out the variables that are constant or nearly so, in the table or in any group.

    It looks at the values before their transform, which can hide that a variable is constant.
    """
    raw = preparation.table.untransformed
    constant = is_constant(raw) & (np.isfinite(raw).sum(axis=0) > 1)
    preparation.drop_variables(constant, "with a constant value")
    parts: dict[str, Rows] = {"": slice(None)}
    for label, own in preparation.info.rows_by_group().items():
        if len(own) >= LEAST_SAMPLES:  # a smaller group is an error of its own
            parts[f" of the group {listing([label])}"] = own
    for where, rows in parts.items():
        raw = preparation.table.untransformed[rows]
        least = _least_informative(len(raw))
        preparation.drop_variables(
            filters.is_uninformative(raw, least),
            f"seen, or departing from one value, in under {counted(least, 'sample')}{where}",
        )


def _least_informative(n: int) -> int:
    """Return how many samples must depart from a variable's commonest value.

    It is one in twenty, from 5 to 10. Fewer give perfect correlations by chance.
    """
    return max(min(int(np.clip(n // 20, 5, 10)), n // 3), 2)


def _keep_most_variable(preparation: Preparation, top: int) -> None:
    preparation.drop_copies()
    kept = np.zeros(len(preparation.table.names), dtype=bool)
    kept[np.argsort(-np.nanvar(preparation.table.values, axis=0), kind="stable")[:top]] = True
    preparation.notes.add(
        f"Kept the {kept.sum():,} most variable of {counted(len(kept), 'variable')}."
    )
    _keep_with_the_protected(preparation, kept, f"not among the {top:,} most variable")


def _screen(preparation: Preparation, survival: pd.DataFrame, level: float | None) -> None:
    known = survival.notna().all(axis=1).to_numpy()
    data = pd.DataFrame(preparation.table.values[known], columns=preparation.table.names)
    passed = filters.passes_screen(
        data, survival[known], level, preparation.notes, preparation.is_protected()
    )
    _keep_with_the_protected(preparation, passed, "did not pass the Cox screen")


def _keep_with_the_protected(preparation: Preparation, kept: np.ndarray, reason: str) -> None:
    if (protected := preparation.is_protected() & ~kept).any():
        preparation.notes.add(f"Also kept {listing(preparation.table.names[protected])}, as asked.")
    preparation.keep_variables(kept | protected, reason)
