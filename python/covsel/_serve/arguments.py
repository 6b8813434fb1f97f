"""R's values as the arguments of a call. Rows and columns with no names are numbered from 1."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._files.r_format import RObject
from covsel._files.r_tables import frame_of, is_frame, is_matrix, matrix_of, numbers_of
from covsel._metadata.matching import NO_NAMES
from covsel._results.loading import load
from covsel._results.network import Network
from covsel._results.path import Path

_BY_POSITION = ("alpha", "zeros", "init")  # matrices that may do without names
_SHEETS = {"covariates", "subjects", "groups", "survival", "sheet"}


def arguments_in(given: RObject) -> dict[str, Any]:
    """Return the keywords of a call, from the named list that R sent."""
    arguments = {name: _argument(name, item) for name, item in given.items}
    samples = getattr(arguments.get("X"), "index", None)
    if isinstance(net := arguments.get("x"), Network):
        samples = net._summaries().given_samples
    if samples is not None and samples.dtype.kind == "i":
        for name in arguments.keys() & _SHEETS:
            _settle_order(arguments[name], samples, name, dict(given.items)[name])
    return arguments


def _settle_order(sheet: Any, samples: pd.Index, name: str, item: RObject) -> None:
    """Make a vector match by position, or raise an error, if just one side's row numbers are
    shuffled.

    Sorting a data frame in R shuffles its row numbers, and leaves no trace on a matrix or a tibble.
    The rows could then match either by number or by position.
    """
    if not isinstance(sheet, pd.DataFrame) or sheet.index.dtype.kind != "i":
        return
    if sheet.index.is_monotonic_increasing == samples.is_monotonic_increasing:
        return
    if "covsel_vector" in item.classes:
        sheet.index.name = NO_NAMES
    elif sheet.index.max() == len(sheet) >= samples.max():
        raise ValueError(
            f"Of the samples and the rows of {name}, one side is numbered out of order. To match "
            "them by position, set its rownames to NULL. To match by number, sort it by them."
        )


def _argument(name: str, item: RObject) -> Any:
    """Return one R value as Python's nearest: a result, a DataFrame, a dict, a list or a scalar."""
    if "covsel_saved" in item.classes:
        results: list[Any] = [load(file) for file in item.value]
        return Path(results) if "covsel_path" in item.classes else results[0]
    if is_frame(item):
        return _numbered(frame_of(item))
    if is_matrix(item):
        return _matrix(name, item)
    if item.value is None:
        return None
    values = [_argument("", x) for x in item.value] if item.is_list else _elements(item)
    if name in ("sets", "communities") and (names := item["names"].value):
        return dict(zip(names, values, strict=True))
    # R has no scalars, so a vector of one is taken for one unless it is marked as it is.
    is_scalar = len(values) == 1 and not item.is_list and "AsIs" not in item.classes
    return values[0] if is_scalar else values


def _elements(item: RObject) -> list[Any]:
    """Return a vector's elements. Whole numbers become ints, since R's 1000 is a double."""
    if not isinstance(item.value, np.ndarray):
        return list(item.value)
    whole = bool if item.is_logical else int
    return [whole(x) if x.is_integer() else x for x in numbers_of(item).tolist()]


def _matrix(name: str, item: RObject) -> Any:
    """Return a matrix as a DataFrame, or as an array if it has no names and needs none."""
    frame = matrix_of(item)
    if name == "zeros" and item.is_logical:
        frame = frame == 1
    has_rows, has_columns = (not isinstance(axis, pd.RangeIndex) for axis in frame.axes)
    if name in _BY_POSITION and not (has_rows or has_columns):
        return frame.to_numpy()
    if name in (*_BY_POSITION, "cov") and has_rows != has_columns and len(set(frame.shape)) == 1:
        frame.index = frame.columns = frame.index if has_rows else frame.columns
    return _numbered(frame)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    frame.index, frame.columns = (
        pd.RangeIndex(1, len(axis) + 1) if isinstance(axis, pd.RangeIndex) else axis
        for axis in frame.axes
    )
    return frame
