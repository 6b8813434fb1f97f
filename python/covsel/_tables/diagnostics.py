"""Signs that a table will give a misleading network."""

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing, named
from covsel._support.threads import serial_blas
from covsel._support.wording import either, option
from covsel._tables.components import leading_share
from covsel._tables.identifiers import CLEAR, evidence, examples
from covsel._tables.table import Floats

_MOST_COLUMNS = 2000  # that many, evenly spaced, show a feature of the whole table
_MISSING_CODES = (
    *(9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9998, 9999, 99999, 999999),
    *(-1, -7, -8, -9, -66, -77, -88, -98, -99, -666, -888, -999, -9999),
)


def some_columns(values: np.ndarray) -> np.ndarray:
    return values[:, :: -(-values.shape[1] // _MOST_COLUMNS)]


def spread_columns(values: np.ndarray, most: int = _MOST_COLUMNS) -> np.ndarray:
    """The positions of some standardised columns, whatever the table's order.

    They are spread evenly over the variables' correlations with their sum.
    """
    if (p := values.shape[1]) <= most:
        return np.arange(p)
    order = np.argsort(values.sum(axis=1) @ values, kind="stable")
    return np.sort(order[np.arange(most) * p // most])


def standardized(values: Floats) -> Floats:
    """With gaps at the mean, and constant columns at zero."""
    if np.isnan(mean := values.mean(axis=0)).any():
        centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    else:
        centred = values - mean
    deviation = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(values))
    return np.asarray(centred / np.where(deviation > 0, deviation, 1))


def dominant_samples(unit: Floats) -> tuple[np.ndarray, Floats]:
    """The samples with far more than their share of a standardised table's variance."""
    n, p = unit.shape
    share = np.einsum("ij,ij->i", unit, unit) / (n * p)
    # Chance alone takes a sample's mean square to about 1 + 30 / p.
    found = np.flatnonzero(share > max(0.02, min(5 / n, 0.5), (2 + 30 / p) / n))
    found = found[np.argsort(-share[found])]
    return found, share[found]


def flag_missing_codes(values: Floats, names: pd.Index, notes: Notes) -> None:
    """A usual code is suspect where it lies far outside a variable's other values."""
    ends = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    for code in _MISSING_CODES:
        columns = np.flatnonzero((ends[0] == code) | (ends[1] == code))
        part = values[:, columns]
        others = np.where(part == code, np.nan, part)
        low, high = np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0)
        distance = np.maximum(low - code, code - high)
        suspect = (distance > np.maximum(0.7 * (high - low), 1)) | ((code < 0) & (low > 0))
        suspect &= high > low
        suspect &= 2 * (part == code).sum(axis=0) < len(values)
        if not suspect.any():
            continue
        # Sparse counts also reach such values, but no more often than the values beside them.
        sample = some_columns(values)
        is_nearby = (np.abs(sample - code) <= max(abs(code) / 10, 1.5)) & (sample != code)
        if np.count_nonzero(part == code) > 2 * is_nearby.mean() * values.size:
            remedy = either(
                python=f"read the table with na_values=[{code}]", command=f"pass --na-values {code}"
            )
            notes.add(
                f"{code} lies far from the other values of {listing(names[columns[suspect]])}, and "
                f"was read as a number. If it marks a missing value, {remedy}."
            )


def flag_orientation(samples: pd.Index, names: pd.Index, notes: Notes) -> None:
    if (in_rows := evidence(samples)) > 0 and in_rows - evidence(names) >= CLEAR:
        notes.lead_with(
            f"This may be a network of the samples: the table has {examples(samples, names)}. If "
            "its variables are in rows, transpose it."
        )


def flag_raw_counts(values: Floats, notes: Notes) -> None:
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
        notes.add(
            f"These look like raw counts of unequal depth: the samples' totals run from "
            f"{totals.min():,.0f} to {totals.max():,.0f}. Depth alone then links variables. Use "
            f"{option('transform', 'log_cpm')} for RNA-seq, or {option('transform', 'clr')} for "
            "compositions."
        )


@serial_blas
def flag_samples(values: Floats, samples: pd.Index, on_ranks: bool, notes: Notes) -> None:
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
        notes.add(
            f"The {named('sample', later)} repeat{'s' * (len(later) == 1)} earlier ones exactly. "
            "Samples are taken as independent, so repeats make chance edges look real."
        )


@serial_blas
def flag_leading_component(values: Floats, notes: Notes) -> None:
    """`values` are those that the network is fitted to."""
    unit = standardized(some_columns(values))
    n, p = unit.shape
    share = leading_share(unit, least=0.4)
    if share > 0.4 and share > 2 * (1 / np.sqrt(n) + 1 / np.sqrt(p)) ** 2 and p >= 8:
        notes.add(
            f"One component explains {share:.0%} of the variance. If that is a batch or another "
            f"nuisance, it will link unrelated variables: name it in "
            f"{option('covariates')}, or take it out with {option('factors')}."
        )
