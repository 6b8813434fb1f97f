"""R's vectors, matrices and data frames, as pandas has them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.r_format import INTEGER_NA, RObject
from covsel._metadata.survival import OUTCOMES, VALUE_LABELS
from covsel._tables.table import Floats, as_table


def is_frame(item: RObject) -> bool:
    is_s4 = {"listData", "nrows"} <= item.attributes.keys() or "AnnotatedDataFrame" in item.classes
    return is_s4 or (item.is_list and "row.names" in item.attributes)


def is_matrix(item: RObject) -> bool:
    """Return whether it is a dense or sparse matrix of numbers."""
    if "Dim" in item.attributes:
        return any(
            name[1:] in ("gCMatrix", "gRMatrix", "gTMatrix", "geMatrix") for name in item.classes
        )
    return isinstance(item.value, np.ndarray) and np.size(item["dim"].value) == 2


def _as_int64(values: np.ndarray) -> np.ndarray:
    """Return the integers that the package bit64 keeps in the bits of doubles."""
    return values.view(values.dtype.str.replace("f", "i"))


def numbers_of(item: RObject) -> Floats:
    values = item.value
    if "integer64" in item.classes:
        values = _as_int64(values)
    missing = np.isnan(values) if values.dtype.kind == "f" else values == np.iinfo(values.dtype).min
    return np.where(missing, np.nan, values)  # R's own NA is a NaN that upsets NumPy


def names_of(item: RObject) -> pd.Index | None:
    """Return the names of rows or columns, or None for R's automatic row names."""
    if not isinstance(item.value, np.ndarray):
        return pd.Index(["NA" if x is None else x for x in item.value]) if item.value else None
    automatic = np.array_equal(item.value, np.arange(1, len(item.value) + 1))
    return None if automatic or item.value[0] == INTEGER_NA else pd.Index(item.value.astype(int))


def matrix_of(item: RObject) -> pd.DataFrame:
    """Return a dense or sparse matrix as a DataFrame of floats."""
    values: Any
    if "Dim" in item.attributes:
        shape = tuple(item["Dim"].value.tolist())
        labels = item["Dimnames"]
        form = item.classes[0][2]
        i, j, p = (np.asarray(item[x].value, int) if x in item.attributes else None for x in "ijp")
        x = (
            np.ones(len(item["j" if i is None else "i"].value))
            if item["x"].value is None
            else numbers_of(item["x"])
        )
        if form == "e":
            values = x.reshape(shape, order="F")
        elif form == "T":
            values = sparse.coo_array((x, (i, j)), shape)
        else:
            values = (
                sparse.csc_array((x, i, p), shape)
                if form == "C"
                else sparse.csr_array((x, j, p), shape)
            )
    else:
        values, labels = numbers_of(item).reshape(item["dim"].value, order="F"), item["dimnames"]
    axes = map(names_of, labels.value or [RObject()] * 2)
    return pd.DataFrame(as_table(values, "matrix").values, *axes, copy=False)


def vector_of(item: RObject) -> Any:
    """Return a vector as an array of the nearest pandas type, or None if it is not a plain one."""
    classes = item.classes
    if "Rle" in classes:
        return pd.Series(vector_of(item["values"])).repeat(item["lengths"].value.astype(int)).array
    if not isinstance(item.value, np.ndarray):
        return None if item.is_list or item.value is None else np.array(item.value, dtype=object)
    if "integer64" in classes and (exact := _as_int64(item.value)).max(initial=0) >= 2**53:
        return pd.array([None if x == -(2**63) else x for x in exact.tolist()], dtype="Int64")
    values = numbers_of(item)
    if "factor" in classes:
        levels = np.array([*item["levels"].value, None], dtype=object)
        labels = levels[np.nan_to_num(values).astype(int) - 1]
        return pd.Categorical(labels, pd.Series(levels).dropna().unique())
    if "Date" in classes or "POSIXct" in classes:
        return pd.to_datetime(values, unit="D" if "Date" in classes else "s", errors="coerce")
    if item["na_values"].value is not None:  # SPSS's declared missing values, which haven keeps
        values[np.isin(values, item["na_values"].value)] = np.nan
    if (span := item["na_range"].value) is not None:
        values[(span[0] <= values) & (values <= span[1])] = np.nan
    return values


def _columns(colname: str, item: RObject) -> Iterator[tuple[str, Any]]:
    """Yield a data frame's column with its name, or several if it is itself a matrix or a frame."""
    if not (is_matrix(item) or is_frame(item)):
        yield colname, vector_of(item)
        return
    inner = matrix_of(item) if is_matrix(item) else frame_of(item)
    for k, (name, column) in enumerate(inner.items()):
        own = k + 1 if isinstance(inner.columns, pd.RangeIndex) else name
        yield colname if inner.shape[1] == 1 else f"{colname}.{own}", column.array


def frame_of(item: RObject) -> pd.DataFrame:
    """Return a data frame of base R or of Bioconductor as a DataFrame."""
    if "AnnotatedDataFrame" in item.classes:
        return frame_of(item["data"])
    if "listData" in item.attributes:
        given, index, n = item["listData"], names_of(item["rownames"]), item["nrows"].value[0]
    else:
        rows = item["row.names"].value
        is_count = isinstance(rows, np.ndarray) and len(rows) == 2 and rows[0] == INTEGER_NA
        given, n = item, abs(rows[1]) if is_count else len(rows)
        index = names_of(item["row.names"])
    columns: list[tuple[str, Any]] = []
    outcomes, labels = [], {}
    for colname, column in given.items:
        own = list(_columns(colname, column))
        if "Surv" in column.classes:
            outcomes += [name for name, _ in own]
        if isinstance(codes := column["labels"].value, np.ndarray):
            labels[colname] = dict(
                zip(codes.tolist(), column["labels"]["names"].value, strict=True)
            )
        columns += own
    odd = np.full(n, "(a list)", dtype=object)
    usable = (odd if values is None or len(values) != n else values for _, values in columns)
    frame = pd.DataFrame(dict(enumerate(usable)), pd.RangeIndex(n))
    frame = frame.set_axis([colname for colname, _ in columns], axis=1)
    frame = frame if index is None else frame.set_axis(index)
    frame.attrs = {OUTCOMES: outcomes, VALUE_LABELS: labels}
    return frame
