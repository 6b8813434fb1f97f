"""Signs that a table will give a misleading network."""

import numpy as np
import pandas as pd

from covsel._metadata.identifiers import CLEAR, evidence, examples
from covsel._stats.columns import dominant_samples, some_columns, standardized
from covsel._stats.components import leading_share
from covsel._support.messages import Notes, listing, named
from covsel._support.threads import serial_blas
from covsel._support.wording import option
from covsel._tables.table import Floats


def flag_orientation(samples: pd.Index, names: pd.Index, notes: Notes) -> None:
    if (in_rows := evidence(samples)) > 0 and in_rows - evidence(names) >= CLEAR:
        notes.lead_with(
            f"This may be a network of the samples: the table has {examples(samples, names)}. If "
            "its variables are in rows, transpose it."
        )


def flag_raw_counts(values: Floats, notes: Notes) -> None:
    """Note if the values look like counts whose depth differs between samples."""
    sample = np.nan_to_num(some_columns(values))
    if values.shape[1] < 10 or sample.min() < 0 or (sample % 1 > 0).mean() > 0.1:
        return
    # Answers are whole numbers too, but small ones, or ones that end where their scale does.
    largest = sample.max(axis=0)
    long_tailed = (largest >= 30) & (largest > 2 * np.median(sample, axis=0))
    if long_tailed.sum() < 5 or largest.max() <= min(100, 1.25 * np.median(largest)):
        return
    totals = np.nansum(values, axis=1)
    low, high = np.quantile(totals, [0.05, 0.95])
    if high > 1.5 * low:
        notes.warn(
            f"These look like raw counts of unequal depth: the samples' totals run from "
            f"{totals.min():,.0f} to {totals.max():,.0f}. Depth alone then links variables. Use "
            f"{option('transform', 'log_cpm')} for RNA-seq, or {option('transform', 'clr')} for "
            "compositions."
        )


@serial_blas
def flag_samples(values: Floats, samples: pd.Index, on_ranks: bool, notes: Notes) -> None:
    """Note any sample that dominates the variance, or that repeats another exactly."""
    unit = standardized(some_columns(values))
    found, shares = dominant_samples(unit)
    if len(found):
        effect = "Normal scores limit, but do not remove," if on_ranks else "Nothing limits"
        subject = (
            "The sample {} dominates, with" if len(found) == 1 else "The samples {} dominate, with"
        )
        notes.add(
            f"{subject.format(listing(samples[found]))} {shares.sum():.0%} of the variance. "
            f"{effect} the effect on the edges; check for an outlier or a failed measurement."
        )
    repeats = pd.Index(unit @ np.random.default_rng(0).standard_normal(unit.shape[1])).round(10)
    if repeats.has_duplicates and len(np.unique(unit[:, :20])) > 20 * 12:  # not on a coarse scale
        later = samples[repeats.duplicated()]
        notes.warn(
            f"The {named('sample', later)} repeat{'s' * (len(later) == 1)} earlier ones exactly. "
            "Samples are taken as independent, so repeats make chance edges look real."
        )


@serial_blas
def flag_leading_component(values: Floats, notes: Notes) -> None:
    """Note if one principal component explains much of the prepared table."""
    unit = standardized(some_columns(values))
    n, p = unit.shape
    share = leading_share(unit, least=0.4)
    if share > 0.4 and share > 2 * (1 / np.sqrt(n) + 1 / np.sqrt(p)) ** 2 and p >= 8:
        notes.add(
            f"One component explains {share:.0%} of the variance. If that is a batch or another "
            f"nuisance, it will link unrelated variables: name it in "
            f"{option('covariates')}, or take it out with {option('factors')}."
        )
