"""Time series. Their network is that of the innovations: the residuals of an autoregression."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from covsel._metadata.dates import date_readings
from covsel._prepare.sample_info import predecessors_in
from covsel._prepare.state import Preparation
from covsel._prepare.working_table import WorkingTable
from covsel._stats.columns import column_blocks, is_constant
from covsel._stats.design import Design, regress_out
from covsel._support.messages import listing
from covsel._support.wording import counted, option
from covsel._tables.table import Floats

_MOST_LAGS, _STEPS_PER_LAG = 8, 10
_LEAST_STEPS = 5  # per subject, below which its autocorrelation cannot be told from its level
# Of the values with one lag: each further lag loses more of them after missing values.
_LEAST_KEPT = 2 / 3
_ENOUGH_COLUMNS = 200  # to choose the number of lags by


def put_in_time_order(preparation: Preparation) -> None:
    """Give each sample its predecessor in time, if the samples' names show that the rows are not
    in that order.

    They show it if they are dates, or if they hold numbers that were sorted as text, as in t1,
    t10, t2.
    """
    names, info = preparation.table.sample_names, preparation.info
    orders = [np.argsort(x, kind="stable") for x in date_readings(names) if not x.hasnans]
    if not orders and names.dtype.kind == "O" and names.map(str).is_monotonic_increasing:
        padded = [re.sub(r"\d+", lambda x: x[0].zfill(20), str(name)) for name in names]
        orders = (
            []
            if any(re.search(r"\d\.\d", x) for x in padded)
            else [np.argsort(padded, kind="stable")]
        )
    readings = [predecessors_in(order, info.subjects) for order in orders]
    if not readings or any(np.array_equal(own, info.predecessors) for own in readings):
        return
    repeats = pd.DataFrame({"name": names, "subject": info.subjects}).duplicated().any()
    if len(readings) > 1 or repeats:
        remedy = (
            f"The names repeat, so if there are several series, pass {option('subjects')}."
            if repeats
            else "Days cannot be told from months in them, so sort the rows by date yourself."
        )
        preparation.notes.lead_with(
            f"The rows were taken to be in time order, but their names, such as "
            f"{listing(names[:3])}, say otherwise. {remedy}"
        )
        return
    preparation.info = replace(info, predecessors=readings[0])
    preparation.notes.warn(
        f"The rows are not in time order, so the samples were ordered by their names, from "
        f"{listing(names[orders[0][:1]])} to {listing(names[orders[0][-1:]])}."
    )


def difference_random_walks(preparation: Preparation, logarithms: bool) -> None:
    """Replace each variable that behaves like a random walk by its first differences.

    With `logarithms`, a positive one is taken to move in proportion to its size, as prices do.
    """
    values, info = preparation.table.values, preparation.info
    previous, means = info.previous(), Design.of_means(info.strata)
    later = previous >= 0
    if not later.any():
        return
    autocorrelation = np.concatenate(
        [_lag_one_autocorrelation(values[:, b], previous, means) for b in column_blocks(values)]
    )
    # A random walk of T steps has a lag-1 autocorrelation of about 1 - 5 / T.
    is_random_walk = autocorrelation > np.clip(1 - 15 / _steps_per_stratum(means), 0.85, 0.95)
    if not is_random_walk.any():
        return
    values, positive = values.copy(), is_random_walk & logarithms & (np.nanmin(values, axis=0) > 0)
    values[:, positive] = np.log(values[:, positive])
    values[:, is_random_walk] -= values[np.ix_(previous, is_random_walk)]
    changes = info.regressors - info.regressors[previous]
    preparation.table = preparation.table.with_values(values)
    preparation.info = replace(info, regressors=np.hstack([info.regressors, changes]))
    relative = f", relative ones for {positive.sum():,}" if positive.any() else ""
    preparation.notes.add(
        f"Took the changes from one sample to the next in "
        f"{counted(is_random_walk.sum(), 'variable')} with no steady level{relative}."
    )
    preparation.keep_samples(later)
    preparation.drop_variables(is_constant(preparation.table.values), "changing at a constant rate")


def _lag_one_autocorrelation(values: Floats, previous: np.ndarray, means: Design) -> Floats:
    """Return each column's lag-1 autocorrelation, estimated from its mean squared difference."""
    later, centred = previous >= 0, values.copy()
    squares = (values[later] - values[previous[later]]) ** 2
    regress_out(centred, means)
    variance = (centred**2).sum(axis=0) / np.isfinite(values).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_square = np.nansum(squares, axis=0) / np.isfinite(squares).sum(axis=0)
        return np.asarray(1 - mean_square / variance / 2)


def _steps_per_stratum(design: Design) -> float:
    return len(design.strata) / (int(design.strata.max()) + 1)


def take_innovations(preparation: Preparation) -> int:
    """Replace each centred variable by the residuals of its autoregression, and return the order.

    One order serves all the variables, and is chosen by AIC. Each group has its own coefficients.
    """
    table, previous = preparation.table, preparation.info.previous()
    steps = _steps_per_stratum(preparation.info.design()) if (previous >= 0).any() else 1
    most = min(max(int(steps // _STEPS_PER_LAG), steps >= _LEAST_STEPS), _MOST_LAGS)
    past = _past(previous, most)
    some = table.subset(columns=slice(None, None, -(-len(table.names) // _ENOUGH_COLUMNS)))
    past = past[: np.argmin(list(_criteria(some, past)))]
    if len(past) == 0:
        preparation.notes.add(
            "The series' past says nothing about their next values."
            if most
            else f"With under {_LEAST_STEPS} samples in a series, its order was not used."
        )
        return 0

    unpredicted = _unpredicted(table.missing, past)
    for block in column_blocks(table.values):
        now, usable = table.values[:, block], ~unpredicted[:, block]
        lags, predictions = now[past], np.zeros(now.shape)
        for rows in preparation.info.group_rows().values():
            predictions[rows] = _predictions(now[rows], lags[:, rows], usable[rows])
        table.subtract(block, predictions)
    table.mark_missing(unpredicted)
    kept, last = past[-1] >= 0, f"{len(past)} values" if len(past) > 1 else "value"
    preparation.notes.add(
        f"The edges are those of the surprises: what a variable's last {last} did not predict. "
        f"That leaves {counted(kept.sum(), 'sample')}."
    )
    preparation.keep_samples(kept)
    return len(past)


def _past(previous: np.ndarray, order: int) -> np.ndarray:
    """Return a matrix whose row k has the sample k + 1 steps before each one, or -1."""
    past, rows = np.empty((order, len(previous)), dtype=np.int64), np.arange(len(previous))
    for k in range(order):
        past[k] = rows = np.where(rows >= 0, previous[rows], -1)
    return past


def _unpredicted(missing: np.ndarray, past: np.ndarray) -> np.ndarray:
    result = missing | (past < 0).any(axis=0, keepdims=True).T
    for rows in past:
        result |= missing[rows]
    return np.asarray(result)


def _predictions(now: Floats, lags: Floats, usable: np.ndarray) -> Floats:
    """Return each column's least-squares prediction from its own lags, in its usable rows."""
    regressors = (lags * usable).transpose(2, 0, 1)
    gram = regressors @ regressors.transpose(0, 2, 1) + 1e-9 * len(now) * np.eye(len(lags))
    weights = np.linalg.solve(gram, regressors @ now.T[:, :, None])
    return np.asarray((weights * regressors).sum(axis=1).T)


def _criteria(table: WorkingTable, past: np.ndarray) -> Iterator[float]:
    """Yield the AIC of each order from 0, as a mean over the variables and on the same values."""
    counts = [(~_unpredicted(table.missing, past[: k + 1])).sum() for k in range(len(past))]
    past = past[: sum(count > _LEAST_KEPT * counts[0] for count in counts)]
    now, usable = table.values, ~_unpredicted(table.missing, past)
    for order in range(len(past) + 1):
        errors = (now - _predictions(now, now[past[:order]], usable)) * usable
        squares = np.maximum((errors**2).sum(axis=0), 1e-12)
        yield float(np.mean(usable.sum(axis=0) * np.log(squares)) + 2 * order)
