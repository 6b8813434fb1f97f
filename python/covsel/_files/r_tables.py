"""R's vectors, matrices and data frames, as pandas has them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.r_format import RObject
from covsel._files.r_streams import INTEGER_NA, require_room
from covsel._metadata.survival import OUTCOMES, VALUE_LABELS
from covsel._tables.table import Floats, as_table

_LATEST_SECOND = 9e9  # from 1970, that pandas can hold


def is_frame(item: RObject) -> bool:
    is_s4 = {"listData", "nrows"} <= item.attributes.keys() or "AnnotatedDataFrame" in item.classes
    return is_s4 or (item.is_list and "row.names" in item.attributes)


def is_matrix(item: RObject) -> bool:
    """Return whether it is a matrix of numbers, of base R or of the package Matrix."""
    if "Dim" in item.attributes:
        has_entries = bool({"x", "i", "j"} & item.attributes.keys())
        return has_entries and any(name.endswith("Matrix") for name in item.classes)
    return item.is_numeric and item["dim"].length == 2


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
        return pd.Index(["NA" if x is None else x for x in item.strings]) if item.strings else None
    automatic = np.array_equal(item.value, np.arange(1, len(item.value) + 1))
    return None if automatic or item.value[0] == INTEGER_NA else pd.Index(item.value.astype(int))


def matrix_of(item: RObject) -> pd.DataFrame:
    """Return a dense or sparse matrix as a DataFrame of floats."""
    if "Dim" in item.attributes:
        values, labels = _entries_of_s4(item), [x for _, x in item["Dimnames"].items]
    else:
        values = numbers_of(item).reshape(tuple(item["dim"].value.astype(np.uint32)), order="F")
        labels = [x for _, x in item["dimnames"].items]
    rows, columns = map(names_of, labels or [RObject()] * 2)
    if "uplo" in item.attributes and "diag" not in item.attributes:  # one side's names serve both
        rows = columns = rows if columns is None else columns
    return pd.DataFrame(as_table(values, "the matrix").values, rows, columns, copy=False)


def _entries_of_s4(item: RObject) -> Floats:
    """Return the entries of any class in the package Matrix, by the slots that it has.

    A symmetric one has `uplo`, a diagonal one `diag`, and a triangular one both.
    """
    n, p = map(int, item["Dim"].value)
    require_room(8.0 * n * p * (3 if "uplo" in item.attributes else 1))
    i, j, starts = (np.asarray(item[x].value, int) if x in item.attributes else None for x in "ijp")
    is_lower, has_unit_diagonal = item["uplo"].strings == ["L"], item["diag"].strings == ["U"]
    x = (
        numbers_of(item["x"])
        if "x" in item.attributes
        else np.ones(item["j" if i is None else "i"].length)
    )
    if i is not None and j is not None:
        values = sparse.coo_array((x, (i, j)), (n, p)).toarray()
    elif starts is not None:
        if len(starts) != 1 + (n if i is None else p):
            raise ValueError("its sparse matrix has a false size")
        form = sparse.csr_array if i is None else sparse.csc_array
        values = as_table(form((x, j if i is None else i, starts), (n, p)), "matrix").values
    elif "uplo" not in item.attributes:
        is_diagonal = "diag" in item.attributes
        values = (
            np.diag(np.ones(n) if has_unit_diagonal else x)
            if is_diagonal
            else x.reshape((n, p), order="F")
        )
    elif len(x) == n * p:
        values = x.reshape((n, p), order="F")
    else:  # one triangle, packed by columns
        if 2 * len(x) != n * (n + 1):
            raise ValueError("its matrix has a false size")
        values = np.zeros((n, p))
        values.T[np.triu_indices(n) if is_lower else np.tril_indices(n)] = x
    if "uplo" in item.attributes:
        values = np.tril(values) if is_lower else np.triu(values)
        if has_unit_diagonal:
            np.fill_diagonal(values, 1)
        elif "diag" not in item.attributes:
            values = np.where(np.tri(n, dtype=bool) == is_lower, values, values.T)
    return np.asarray(values)


def vector_of(item: RObject) -> Any:
    """Return a vector as an array of the nearest pandas type, or None if it is not a plain one."""
    classes = item.classes
    if "POSIXlt" in classes:
        return _dates_from_fields(item)
    if "Rle" in classes:
        require_room(16.0 * item["lengths"].value.sum(dtype=float))
        return pd.Series(vector_of(item["values"])).repeat(item["lengths"].value.astype(int)).array
    if not isinstance(item.value, np.ndarray):
        return None if item.is_list or item.value is None else np.array(item.strings, dtype=object)
    if "integer64" in classes and (exact := _as_int64(item.value)).max(initial=0) >= 2**53:
        return pd.array([None if x == -(2**63) else x for x in exact.tolist()], dtype="Int64")
    values = numbers_of(item)
    if "factor" in classes:
        levels = np.array([*item["levels"].value, None], dtype=object)
        labels = levels[np.nan_to_num(values).astype(int) - 1]
        return pd.Categorical(labels, pd.Series(levels).dropna().unique())
    if "Date" in classes or "POSIXct" in classes:
        seconds = values * (86_400 if "Date" in classes else 1)
        return pd.to_datetime(np.where(abs(seconds) < _LATEST_SECOND, seconds, np.nan), unit="s")
    if item["na_values"].value is not None:  # SPSS's declared missing values, which haven keeps
        values[np.isin(values, item["na_values"].value)] = np.nan
    if (span := item["na_range"].value) is not None:
        values[(span[0] <= values) & (values <= span[1])] = np.nan
    return values


def _dates_from_fields(item: RObject) -> Any:
    """Return a POSIXlt, which is a list of the seconds, the minutes and so on."""
    sec, minute, hour, day, month, year = (numbers_of(x) for _, x in item.items[:6])
    days = pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}, errors="coerce")
    return pd.DatetimeIndex(days + pd.to_timedelta(3600 * hour + 60 * minute + sec, unit="s"))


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
        given, n = item, abs(int(rows[1])) if is_count else len(rows)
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
    lengths = {len(values) for _, values in columns if values is not None}
    lengths = lengths or {x.length for _, x in given.items} | {0 if index is None else len(index)}
    if not columns and index is None:
        n = 0
    elif n not in lengths:
        raise ValueError(f"its data frame declares {n:,} rows, which its columns do not have")
    odd = np.full(n, "(a list)", dtype=object)
    usable = (odd if values is None or len(values) != n else values for _, values in columns)
    frame = pd.DataFrame(dict(enumerate(usable)), pd.RangeIndex(n))
    frame = frame.set_axis([colname for colname, _ in columns], axis=1)
    frame = frame if index is None else frame.set_axis(index)
    frame.attrs = {OUTCOMES: outcomes, VALUE_LABELS: labels}
    return frame
