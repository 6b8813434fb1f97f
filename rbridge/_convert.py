"""R tables in, and fits and paths out, with their names."""

from importlib import import_module
from typing import Any

import pandas as pd

from covsel._bridge import File, Fit, Network, Path, plain_list, replacing, serialize

from . import _embedded, _session


def from_r(table: Any) -> pd.DataFrame:
    """Return an R data frame or matrix as a DataFrame.

    Parameters
    ----------
    table : rpy2 object
        A data frame, a matrix, or a matrix of the package Matrix.

    Returns
    -------
    DataFrame
        With the same row and column names.
    """
    if not _is_r_object(table):
        raise TypeError(f"from_r takes an rpy2 data frame or matrix, not {type(table).__name__}.")
    flat = _embedded.call("flatten_table", table)
    columns = zip(flat["columns"], flat["logical"], strict=True)
    frame = pd.DataFrame(
        {k: values != 0 if logical else values for k, (values, logical) in enumerate(columns)},
        index=flat["rows"] or None,
    )
    return frame.set_axis(flat["names"], axis=1) if flat["names"] else frame


def _is_r_object(value: Any) -> bool:
    return type(value).__module__.startswith("rpy2.")


def accept_r(value: Any) -> Any:
    """Convert an argument that came from R, and leave any other alone."""
    if not _is_r_object(value):
        return value
    frame = from_r(value)
    return frame.to_numpy() if isinstance(frame.columns, pd.RangeIndex) else frame


def to_r(result: Network | Fit | Path) -> Any:
    """Return a result as a list in this process's R.

    Parameters
    ----------
    result : Network, Fit or Path
        The result to convert.

    Returns
    -------
    rpy2.robjects.ListVector
        It has the fields that the R package's results have. Among them are `precision` and
        `partial_correlation`, as sparse matrices of the package Matrix, and `edges` and `nodes`, as
        data frames for ``igraph::graph_from_data_frame``. A network also has its fit's certificate,
        and a path is a list of fits.
    """
    restored = _embedded.call_for_object("restore", _serialized(result))
    return import_module("rpy2.robjects").ListVector(restored)


def save_rds(
    result: Network | Fit | Path, file: File, *, timeout: float = _session.DEFAULT_TIMEOUT
) -> None:
    """Write what `to_r` returns to a file for R's ``readRDS``.

    Parameters
    ----------
    result : Network, Fit or Path
        The result to convert.
    file : path
        Where to write. An existing file is replaced only once the new one is complete.
    timeout : float
        Seconds after which R is stopped.
    """
    data = _serialized(result)
    _session.require_package("Matrix")
    with replacing(file) as scratch:
        _session.call("save_fits", data, str(scratch), timeout=timeout)


def _serialized(result: Network | Fit | Path) -> bytes:
    return b"".join(serialize(plain_list(result)))
