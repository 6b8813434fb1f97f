"""Tables with a row for each measurement, turned into a row for each sample."""

import re
from collections.abc import Collection
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.columns import numbers_in
from covsel._files.contents import Contents, Dialect
from covsel._files.layouts import ANY_LONG, Layout, Long, matches
from covsel._files.long_keys import Key, Measurements, cells_of, find_keys, first_rows
from covsel._files.typed import choose_layer, require_room_for
from covsel._support.messages import Notes, listing, no_such
from covsel._support.wording import counted, option
from covsel._tables.table import Floats

_COUNTS = r"((raw|read|umi)[ _.]?)?(counts?|reads|umis?)"
_MOST_COLUMNS = 80  # of a table that no layout says is long


def widened(
    contents: Contents, layout: Layout, dialect: Dialect, drop: Collection[Any], notes: Notes
) -> Contents | None:
    """Return a long table with a row for each sample, or None if the table is not a long one.

    If only its sheet is wanted, the result has no values.
    """
    could_be = not contents.only_data and len(contents.colnames) <= _MOST_COLUMNS
    if layout.long is None and (layout.name or dialect.index_col is False or not could_be):
        return None
    contents, long = contents.with_index_as_columns(), layout.long or ANY_LONG
    omitted = layout.flagged(contents, notes)
    table = Measurements(contents, omitted == "", long.sorted)
    if isinstance(dialect.index_col, str):
        long = replace(long, samples=(re.escape(dialect.index_col),))
    usable = [k for k, colname in enumerate(contents.colnames) if colname not in drop]
    if (found := find_keys(table, long, usable, known=layout.long is not None)) is None:
        return None
    sample, variable, numeric = found
    sample = sample if long.sorted else _in_order_of_the_series(sample, variable)
    colnames = [contents.colnames[k] for k in (*sample.columns, *variable.columns)]
    used = [*variable.columns, *sample.columns[: len(sample.columns) == 1]]
    wide, source = np.empty((len(sample.names), 0)), ""
    if not dialect.is_sheet:
        numeric = [k for k in numeric if k not in sample.columns + variable.columns]
        used.append(value := _value(table, long, numeric, sample, variable, dialect, notes))
        wide = _spread(table, long, sample, variable, value, notes)
        keys = f"{colnames[0]!r} and {colnames[-1]!r}"
        source = f"Its rows hold {contents.colnames[value]!r} for each {keys}."
    if len(sample.columns) > 1:
        notes.add(
            f"Each {colnames[0]!r} has a sample for each {colnames[1]!r}. Those are not "
            f"independent, so pass {option('subjects', colnames[0])}."
        )
    index = pd.Index(sample.names, name=colnames[0] if len(sample.columns) == 1 else None)
    others = [k for k in range(len(contents.colnames)) if k not in used]
    about = [k for k in others if table.follows(k, sample)]
    reasons = {
        k: "it describes the samples" if k in about else "it is not the value" for k in others
    }
    aside = {contents.colnames[k]: why for k, why in reasons.items()}
    aside |= {f"{(omitted == why).sum():,} of the rows": why for why in pd.unique(omitted) if why}
    return Contents(
        list(variable.names[: wide.shape[1]]),
        wide,
        index=index,
        only_data=True,
        variables_in_rows=False,
        is_layer=True,
        source=source,
        set_aside=contents.set_aside | aside,
        row_notes=replace(contents.part(table.rows[first_rows(sample)], about), index=index),
    )


def _in_order_of_the_series(sample: Key, variable: Key) -> Key:
    """Return the samples in an order that agrees with that of each variable's own rows.

    Otherwise a day that the first variable lacks would come last. If no such order exists, the
    samples stay as they first appear.
    """
    earlier = pd.Series(sample.codes).groupby(variable.codes).shift(fill_value=-1).to_numpy()
    if (earlier <= sample.codes).all():
        return sample
    steps = np.unique(
        (earlier * len(sample.names) + sample.codes)[(earlier >= 0) & (earlier != sample.codes)]
    )
    sorter = TopologicalSorter[int](dict.fromkeys(range(len(sample.names)), ()))
    for step in steps.tolist():
        sorter.add(*divmod(step, len(sample.names))[::-1])
    try:
        order = list(sorter.static_order())
    except CycleError:
        return sample
    return Key(sample.columns, np.argsort(order)[sample.codes], [sample.names[k] for k in order])


def _spread(
    table: Measurements, long: Long, sample: Key, variable: Key, value: int, notes: Notes
) -> Floats:
    """Return the values as samples x variables. It is an error if a cell has several."""
    contents, cells = table.contents, cells_of(sample, variable)
    rows = np.isin(np.arange(len(contents.numbers)), table.rows)
    values = numbers_in(contents, [value], rows, notes)[:, 0]
    repeated = cells.duplicated()
    if long.repeats_agree:
        repeated &= ~pd.DataFrame({"cell": cells, "value": values}).duplicated().to_numpy()
    if repeated.any():
        at = repeated.argmax()
        raise ValueError(
            f"it has several rows of {variable.names[variable.codes[at]]!r} for the sample "
            f"{sample.names[sample.codes[at]]!r}, as in {contents.place(table.rows[at])}. Keep one "
            "row for each, or name the column that tells the samples apart in "
            f"{option('index_col')}."
        )
    shape, filling = (len(sample.names), len(variable.names)), np.nan
    require_room_for(shape[0] * shape[1])
    if absent := shape[0] * shape[1] - len(cells.unique()):
        start = f"The table has no row for {counted(absent, 'value')}, which were read as"
        if "0" not in contents.codes and _omits_zeros(values, contents.colnames[value], sample):
            filling = 0
            notes.add(
                f"{start} zeros, since counts often omit those. If they are missing, set "
                f"{option('na_values', 0)}."
            )
        else:
            notes.add(f"{start} gaps. If they are zeros, add their rows.")
    wide = np.full(shape, filling, dtype=np.float64)
    wide[sample.codes, variable.codes] = values
    return wide


def _omits_zeros(values: Floats, colname: Any, sample: Key) -> bool:
    """Return whether the values are counts or shares of a total, of which none is zero."""
    if not (values > 0).all():
        return False
    if (values % 1).any():
        totals = np.bincount(sample.codes, values)
        return bool(np.ptp(totals) < 0.01 * totals.mean())
    # Answers on a scale also start from 1, but have no long tail.
    return bool(
        matches(_COUNTS, colname) or (values.min() == 1 and values.max() > 10 * np.median(values))
    )


def _value(
    table: Measurements,
    long: Long,
    numeric: list[int],
    sample: Key,
    variable: Key,
    dialect: Dialect,
    notes: Notes,
) -> int:
    """Return the position of the column that holds the values, and note if there were others.

    It is an error if their names do not say which it is.
    """
    colnames = table.contents.colnames
    if dialect.layer is not None:
        if dialect.layer not in colnames:
            raise ValueError(
                f"it has {no_such('column', [dialect.layer], [colnames[k] for k in numeric])}"
            )
        return colnames.index(dialect.layer)
    if long.values != ANY_LONG.values:
        free = table.named_like(long.values)
        found = free[:1]
    else:
        free = [k for k in numeric if table.varies_with_both(k, sample, variable)] or numeric
        found = [k for k in table.named_like(long.values) if k in free] or free
    if len(found) != 1:
        raise ValueError(
            f"it has a row for each {colnames[sample.columns[0]]!r} and "
            f"{colnames[variable.columns[0]]!r}, and the value could be in any of "
            f"{listing(colnames[k] for k in found)}. Choose with {option('layer')}, or set "
            f"{option('index_col', False)} to read the rows as samples."
        )
    layers = {colnames[k]: k for k in (*found, *free)}
    return int(choose_layer(layers, dialect, notes)[1])
