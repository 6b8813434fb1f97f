"""R's .rds and .RData files, read with no R."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.contents import Contents, Dialect
from covsel._files.typed import choose, from_frame, reading_as
from covsel._support.messages import Notes, require_module
from covsel._tables.table import as_table


def read_r(is_workspace: bool, path: Path, dialect: Dialect, notes: Notes) -> Contents:
    rdata = require_module("rdata", "io")
    with reading_as("R"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that it has no converter for
        parsed = rdata.parser.parse_file(path, extension=".rda" if is_workspace else ".rds")
        constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
        content = rdata.conversion.convert(parsed, constructors, default_encoding=dialect.encoding)
    if isinstance(content, dict):
        objects = {str(name): item for name, item in content.items()}
        usable = [name for name, item in objects.items() if _is_table(item)]
        content = choose(objects, usable, dialect.sheet, "object")
    if not _is_table(content):
        kind = np.ravel(getattr(content, "class", ["vector or list"]))[0]
        raise ValueError(
            f"it holds an R {kind}, and not a data frame or a matrix. In R, save the table in it, "
            "such as assay(x) or exprs(x), with saveRDS."
        )
    if isinstance(content, pd.DataFrame):
        frame = content.rename(columns=str)
        if frame.index.dtype.kind in "iu" and np.array_equal(frame.index, range(1, len(frame) + 1)):
            frame = frame.reset_index(drop=True)  # R's automatic row names
        elif frame.index.dtype.kind not in "iu":
            frame.index = _names(frame.index)
        return from_frame(frame)
    return from_frame(_matrix(content), only_data=True)


def _dates(values: Any, attributes: Any) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), unit="D")


def _times(values: Any, attributes: Any) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), unit="s")


def _is_sparse(item: Any) -> bool:
    return bool(np.ravel(getattr(item, "class", [""]))[0] == "dgCMatrix")


def _is_table(item: Any) -> bool:
    return getattr(item, "ndim", 0) == 2 or _is_sparse(item)


def _names(labels: Any) -> pd.Index | None:
    return None if labels is None else pd.Index([str(name) for name in labels], dtype=str)


def _matrix(item: Any) -> pd.DataFrame:
    if _is_sparse(item):
        values, labels = sparse.csc_array((item.x, item.i, item.p), tuple(item.Dim)), item.Dimnames
    elif hasattr(item, "dims"):  # an xarray, which has the dimnames
        values, labels = item.data, [item.indexes.get(dimension) for dimension in item.dims]
    else:
        values, labels = item, (None, None)
    if values.dtype.kind not in "biuf":
        raise ValueError(
            "its matrix holds text. In R, convert it with storage.mode(x) <- 'double'."
        )
    return pd.DataFrame(as_table(values, "its matrix").values, *map(_names, labels))
