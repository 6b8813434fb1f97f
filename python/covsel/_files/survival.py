"""The survival file, and its rows' match to the samples."""

import re
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.formats import Dialect, naming, read_contents
from covsel._files.labels import take_labels
from covsel._support.atomic import File
from covsel._support.messages import listing, warn

# For each column, a pattern for its exact title and then a looser one.
_TITLES = {
    "time": ("time", r".*(time|surviv|follow|duration|days|months|years).*"),
    "event": ("event", r".*(event|status|dead|death|died).*|os"),
}
_TRANSPOSED = "If the data has genes in rows, pass --transpose."
_OUTCOMES = {
    **dict.fromkeys(("t", "true", "y", "yes", "dead", "deceased", "died", "event"), 1.0),
    **dict.fromkeys(("f", "false", "n", "no", "alive", "living", "censored"), 0.0),
    **dict.fromkeys(("", "na", "n/a", "nan", "none"), np.nan),
}


def read_survival(
    file: File, dialect: Dialect, time: str | None = None, event: str | None = None
) -> pd.DataFrame:
    """`time`, and `event` as 0 or 1, indexed by sample name if the file has names."""
    with naming(file):
        contents = read_contents(file, dialect)
        frame = contents.frame if contents.annotations is None else contents.annotations
        event = _find_column(frame.columns, "event", event)
        time = _find_column(frame.columns.drop(event), "time", time)
        if contents.annotations is None:
            frame = take_labels(frame, None, keep=(time, event))
        return pd.DataFrame({"time": _numbers(frame[time], {}), "event": _events(frame[event])})


def outcome_in(frame: pd.DataFrame) -> pd.DataFrame:
    event = _find_column(frame.columns, "event", None)
    time = _find_column(frame.columns.drop(event), "time", None)
    return pd.DataFrame({"time": _numbers(frame[time], {}), "event": _events(frame[event])})


def _find_column(titles: pd.Index, role: str, given: str | None) -> Any:
    for pattern in [re.escape(given)] if given else _TITLES[role]:
        found = [title for title in titles if re.fullmatch(pattern, str(title), re.IGNORECASE)]
        if len(found) == 1:
            return found[0]
        if found:
            break
    problem = f"several could be the {role}" if found else f"none is the {given or role}"
    raise ValueError(f"of its columns {listing(found or titles)}, {problem}. Set --{role}-column.")


def _numbers(column: pd.Series, words: dict[str, float]) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column.astype(np.float64)
    text = column.astype(str).str.lower()
    numbers = pd.to_numeric(text, errors="coerce").fillna(text.map(words).astype(float))
    blank = [word for word, value in _OUTCOMES.items() if np.isnan(value)]
    if (unknown := numbers.isna() & column.notna() & ~text.isin(blank)).any():
        raise ValueError(
            f"its column {column.name!r} holds {listing(column[unknown].unique(), 3)}."
        )
    return numbers.astype(np.float64)


def _events(column: pd.Series) -> pd.Series:
    codes = _numbers(column, _OUTCOMES)
    seen = set(codes.dropna())
    if seen <= {0, 1}:
        return codes
    if seen <= {1, 2}:  # R's coding, with 2 for the event
        return codes - 1
    raise ValueError(
        f"its column {column.name!r} holds {listing(sorted(seen))}. Code events as 0/1, "
        "TRUE/FALSE, or 1/2 with 2 for the event."
    )


def _has_names(index: pd.Index) -> bool:
    counted = [str(name) for name in index]
    return all(counted != list(map(str, range(start, start + len(index)))) for start in (0, 1))


def match_samples(data: pd.DataFrame, survival: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The samples with known survival, in both tables and in the same order."""
    ours, theirs = data.index.astype(str), survival.index.astype(str)
    unnamed = isinstance(data.index, pd.RangeIndex) or isinstance(survival.index, pd.RangeIndex)
    named = _has_names(ours), _has_names(theirs)
    if all(named) or (not unnamed and any(named) and ours.isin(theirs).mean() > 0.5):
        for names, file in ((ours, "data"), (theirs, "survival")):
            if names.has_duplicates:
                repeated = listing(names[names.duplicated()].unique())
                raise ValueError(f"The {file} file repeats the samples {repeated}.")
        if not ours.isin(theirs).any():
            raise ValueError(
                f"No sample name is in both files: the data has {listing(ours, 3)}, and the "
                f"survival file {listing(theirs, 3)}. {_TRANSPOSED}"
            )
        survival = survival.set_axis(theirs).reindex(ours)
    elif len(survival) != len(data):
        raise ValueError(
            f"The data has {len(data)} samples and the survival file {len(survival)}, and they do "
            f"not both have sample names to match by. {_TRANSPOSED}"
        )
    survival = survival.set_axis(data.index)
    known = survival.notna().all(axis=1).to_numpy()
    if not known.all():
        lacking = data.index[~known]
        warn(f"Left out {len(lacking)} samples with no survival data: {listing(lacking)}.")
    return data[known], survival[known]
