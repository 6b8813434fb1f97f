"""Logarithms for intensities, counts and compositions."""

from collections.abc import Callable

import numpy as np

from covsel._stats.columns import column_blocks
from covsel._support.messages import Notes, listing
from covsel._support.wording import option
from covsel._tables.table import Floats, Table


def _log(values: Floats, notes: Notes) -> Floats:
    if (values == 0).any():
        notes.add("Took log2(x + 1), since there are zeros.")
        return np.asarray(np.log2(values + 1))
    notes.add("Took log2 of every value.")
    return np.asarray(np.log2(values))


def _log_cpm(values: Floats, notes: Notes) -> Floats:
    notes.add("Took log2(1 + counts per million), with each sample's total over all variables.")
    return np.asarray(np.log2(values * (1e6 / np.nansum(values, axis=1, keepdims=True)) + 1))


def offset_for(values: Floats) -> float:
    """Return what to add before taking logarithms: 1 for counts, and far less for proportions."""
    if not (values % 1 > 0).any():
        return 1.0
    return float(values[values > 0].min() / 2) if (values == 0).any() else 0.0


def _clr(values: Floats, notes: Notes) -> Floats:
    offset = offset_for(values)
    reasons = {0.0: "", 1.0: ", after adding 1 to each count"}
    reason = reasons.get(offset, f", after adding {offset:.3g} (half the least value above zero)")
    notes.add(f"Took centred log-ratios{reason}.")
    logs = np.log(values + offset)
    if not np.isnan(logs).any():
        return np.asarray(logs - logs.mean(axis=1, keepdims=True))
    # A plain mean of what was seen would move with which parts are missing.
    return np.asarray(logs - (mean_log(values, offset) + np.nanmean(logs))[:, None])


TRANSFORMS: dict[str, Callable[[Floats, Notes], Floats]] = {
    "log": _log,
    "log_cpm": _log_cpm,
    "clr": _clr,
}
NEED_A_TOTAL = ("log_cpm", "clr")


def transformed(table: Table, transform: str, notes: Notes) -> Floats:
    if (negative := (table.values < 0).any(axis=0)).any():
        raise ValueError(
            f"{option('transform', transform)} takes logarithms, but "
            f"{listing(table.names[negative])} have negative values. If the table is already on a "
            f"log scale, omit {option('transform')}."
        )
    return TRANSFORMS[transform](table.values, notes)


def mean_log(values: Floats, offset: float) -> Floats:
    """Return each sample's mean centred log count. A missing count is taken as typical."""
    total = np.zeros(len(values))
    for block in column_blocks(values):
        logs = np.log(values[:, block] + offset)
        seen = np.maximum(np.isfinite(logs).sum(axis=0), 1)
        total += np.nansum(logs - np.nansum(logs, axis=0) / seen, axis=1)
    return np.asarray(total / values.shape[1])
