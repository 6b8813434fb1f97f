"""Results as R's lists, with an S3 class. Each keeps its saved form, to be asked about later."""

import io
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.r_writer import Attributed, r_strings
from covsel._results import archive
from covsel._results.comparison import Comparison
from covsel._results.export import CERTIFICATE, without_notes
from covsel._results.fit import Fit
from covsel._results.joint import JointFit
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._support.r_words import in_r_words
from covsel._support.sparse import row_of_each_entry


def presented(result: Any) -> Any:
    """Return a result as the list that the R package gives its caller.

    Other values pass through.
    """
    if isinstance(result, pd.DataFrame):
        return _table(result)
    if isinstance(result, Path):
        fits = list(map(presented, result))
        return Attributed(fits, {"class": "covsel_path", "heading": repr(result)})
    if type(result) not in _KINDS:
        return result
    name, fields = _KINDS[type(result)]
    saved = io.BytesIO()
    archive.dump(saved, type(result).__name__, result._saved_form())
    attributes = {
        "class": r_strings([f"covsel_{name}", "covsel_result"]),
        "heading": without_notes(result),
        "saved": saved.getvalue(),
    }
    return Attributed(fields(result), attributes)


def plain_list(result: Network | Fit | Path) -> Any:
    """Return the same fields with no class, for an R that lacks our package.

    A network also has its fit's other fields.
    """
    if isinstance(result, Path):
        return [_fit(fit) for fit in result]
    if isinstance(result, Fit):
        return _fit(result)
    if not isinstance(result, Network):
        raise TypeError(f"Expected a Network, a Fit or a Path, not {type(result).__name__}.")
    own = _network(result)
    return own.pop("fit").value | own


def _table(table: pd.DataFrame) -> Attributed:
    """Return a data frame with its notes as attributes. A named index becomes the first column."""
    attributes = {}
    if "notes" in table.attrs:
        attributes["notes"] = _notes(table.attrs["notes"])
    if "left_out" in table.attrs:
        attributes["left_out"] = _left_out(pd.Series(table.attrs["left_out"], dtype=object))
    return Attributed(table.reset_index() if table.index.name else table, attributes)


def _notes(notes: list[str]) -> np.ndarray:
    return r_strings(map(in_r_words, notes))


def _left_out(reasons: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"name": reasons.index, "reason": reasons.to_numpy()})


def _names(index: pd.Index) -> np.ndarray | None:
    if isinstance(index, pd.RangeIndex) and len(index) == index.stop - 1:
        return None
    return index.to_numpy() if index.dtype.kind == "O" else r_strings(index)


def matrix(table: pd.DataFrame) -> Attributed:
    names = [_names(table.index), r_strings(table.columns)]
    return Attributed(table.to_numpy(float), {"dim": np.array(table.shape), "dimnames": names})


def _sparse(values: sparse.csr_array, names: pd.Index) -> Attributed:
    """Return the upper triangle by columns, from which R makes a symmetric Matrix."""
    kept = values.indices <= row_of_each_entry(values)
    starts = np.r_[0, np.cumsum(kept)][values.indptr]
    parts = {"i": values.indices[kept], "p": starts, "x": values.data[kept], "names": _names(names)}
    return Attributed(parts, {"class": "covsel_sparse"})


def _fields(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _fit(fit: Fit) -> dict[str, Any]:
    """Return the fields of a fit's list."""
    alpha = fit.alpha
    return {
        "model": fit.model,
        "alpha": Attributed(alpha, {"dim": np.array(np.shape(alpha))}) if np.ndim(alpha) else alpha,
        "precision": _sparse(fit.precision, fit.names),
        "partial_correlation": _sparse(fit.partial_correlation, fit.names),
        "edges": fit.edges(),
        "nodes": _table(fit.hubs()),
        **_fields(fit, "n_edges", *CERTIFICATE, "solver", "n_samples"),
    }


def _network(net: Network) -> dict[str, Any]:
    """Return the fields of a network's list."""
    return {
        "edges": net.edges(),
        "nodes": _table(net.nodes()),
        "modules": _table(net.modules()),
        "partial_correlation": _sparse(net.partial_correlation, net.fit.names),
        **{name: matrix(getattr(net, name)) for name in ("eigengenes", "factors", "loadings")},
        **_fields(net, "n_edges", "fdr"),
        "notes": _notes(net.notes),
        "left_out": _left_out(net.left_out),
        "fit": presented(net.fit),
    }


def _comparison(result: Comparison) -> dict[str, Any]:
    return {
        "differences": result.differences(),
        "modules": _table(result.modules()),
        "networks": {label: presented(net) for label, net in result.networks.items()},
        **_fields(result, "p_value", "n_permutations", "fdr"),
        "notes": _notes(result.notes),
    }


def _joint(fit: JointFit) -> dict[str, Any]:
    """Return the fields of a joint fit's list."""
    return {
        "precisions": {label: _sparse(own, fit.names) for label, own in fit.precisions.items()},
        "edges": fit.edges(),
        "nodes": pd.DataFrame({"name": fit.names}),
        **_fields(fit, "n_edges", "penalty", "alpha", "coupling", "fuse_diagonal", *CERTIFICATE),
        "n_samples": Attributed(
            np.array([*fit.n_samples.values()]), {"names": r_strings(fit.n_samples)}
        ),
        "scores": fit.scores,
        "notes": _notes(fit.notes),
        "left_out": _left_out(fit.left_out),
    }


_KINDS: dict[type, tuple[str, Any]] = {
    Fit: ("fit", _fit),
    Network: ("network", _network),
    Comparison: ("comparison", _comparison),
    JointFit: ("joint", _joint),
}
