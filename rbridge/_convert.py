"""R tables in, and fits and paths out, with their names."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from covsel._bridge import File, Fit, Network, Path, replacing

from . import _embedded, _session

_SUMMARY = ("model", "alpha", "n_edges", "objective", "kkt_residual", "duality_gap", "converged")
_MATRICES = ("eigengenes", "factors", "loadings")


def from_r(table: Any) -> pd.DataFrame:
    """An rpy2 data frame or matrix as a DataFrame, with its row and column names."""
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
    """A network or a fit as an R list, or a path as a list of them, in this process's R.

    The list holds `precision` and `partial_correlation` (sparse matrices of the package Matrix,
    with dimnames), `edges` and `nodes` (data frames for ``igraph::graph_from_data_frame``), and
    the model, alpha and certificate. A network's `nodes` have their modules, and its list also has
    `fdr`, `notes`, and the matrices `eigengenes`, `factors` and `loadings`.
    """
    restored = _embedded.call_for_object("restore", *_flatten(result))
    return import_module("rpy2.robjects").ListVector(restored)


def save_rds(
    result: Network | Fit | Path, file: File, *, timeout: float = _session.DEFAULT_TIMEOUT
) -> None:
    """Write what `to_r` returns to a file for R's ``readRDS``."""
    flat = _flatten(result)
    _session.require_package("Matrix")
    with replacing(file) as scratch:
        _session.call("save_fits", *flat, str(scratch), timeout=timeout)


def _flatten(result: Network | Fit | Path) -> tuple[list[dict[str, Any]], bool]:
    if isinstance(result, Network):
        return [_flatten_network(result)], True
    if isinstance(result, Fit):
        return [_flatten_fit(result)], True
    if isinstance(result, Path):
        return [_flatten_fit(fit) for fit in result], False
    raise TypeError(f"Expected a Network, a Fit or a Path, not {type(result).__name__}.")


def _text(names: Any) -> np.ndarray:
    return np.array([str(name) for name in names], dtype=object)


def _columns(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        title: _text(column) if title in ("source", "target", "name") else column.to_numpy()
        for title, column in table.items()
    }


def _matrix(table: pd.DataFrame) -> dict[str, np.ndarray]:
    values = table.to_numpy(np.float64).ravel(order="F")
    return {"values": values, "rows": _text(table.index), "columns": _text(table.columns)}


def _flatten_fit(fit: Fit) -> dict[str, Any]:
    rows, columns = fit.precision.tocoo().coords
    upper = rows <= columns
    return {
        "summary": {name: getattr(fit, name) for name in _SUMMARY},
        "names": _text(fit.names),
        "i": rows[upper] + 1,
        "j": columns[upper] + 1,
        "precision": fit.precision.data[upper],
        "partial_correlation": fit.partial_correlation.data[upper],
        "edges": _columns(fit.edges()),
        "nodes": _columns(fit.hubs()[["degree"]].reset_index()),
    }


def _flatten_network(net: Network) -> dict[str, Any]:
    flat = _flatten_fit(net.fit)
    correlations = np.ones(len(flat["i"]))
    correlations[flat["i"] != flat["j"]] = net._correlations
    return flat | {
        "summary": flat["summary"] | {"fdr": net.fdr, "notes": _text(net.notes)},
        "partial_correlation": correlations,
        "edges": _columns(net.edges()),
        "nodes": _columns(net.nodes().reset_index()),
        "matrices": {name: _matrix(getattr(net, name)) for name in _MATRICES},
    }
