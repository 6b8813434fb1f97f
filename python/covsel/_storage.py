"""The saved form of fits, paths and selections. docs/files.md specifies it."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._atomic import File, replacing
from covsel._fit import Fit
from covsel._path import Path
from covsel._selection.result import SCORE_COLUMNS, Selection
from covsel._settings import SOLVERS, Settings
from covsel._sparse import frozen_matrix

_VERSION = 1
_FIELDS: dict[str, Any] = {
    "model": str,
    "objective": float,
    "kkt_residual": float,
    "duality_gap": float,
    "converged": bool,
    "n_iter": int,
    "solver": str,
    "n_samples": int | None,
}
# What NumPy, zipfile, json and our own checks raise on a damaged file.
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    EOFError,
    OSError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def save(result: Fit | Path | Selection, file: File) -> None:
    path = result.path if isinstance(result, Selection) else result
    fits = [path] if isinstance(path, Fit) else list(path)
    if any(not fit.names.equals(fits[0].names) for fit in fits):
        raise ValueError("Fits on different variables cannot be saved in one path.")
    names = fits[0].names if fits else pd.Index([])
    arrays: dict[str, Any] = {}
    header: dict[str, Any] = {
        "format": "covsel",
        "version": _VERSION,
        "kind": type(result).__name__,
        "names": [_encode_name(name) for name in names],
        "names_title": _encode_name(names.name),
        "fits": [_flatten(fit, f"{k}/", arrays) for k, fit in enumerate(fits)],
    }
    if isinstance(result, Selection):
        header |= {
            "method": result.method,
            "chosen": list(result.path.alphas).index(result.alpha),
            "scores": result.scores.to_dict("list"),
        }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    with replacing(file) as scratch, scratch.open("wb") as stream:
        np.savez(stream, **arrays)


def _flatten(fit: Fit, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    arrays[prefix + "alpha"] = np.asarray(fit.alpha)
    for part in ("indptr", "indices", "data"):
        arrays[prefix + part] = getattr(fit.precision, part)
    record = {name: getattr(fit, name) for name in _FIELDS}
    return record | {"settings": fit._settings, "history": fit._history}


def _encode_name(name: Any) -> Any:
    if isinstance(name, tuple):
        return [_encode_name(part) for part in name]
    if isinstance(name, pd.Timestamp):
        return {"timestamp": name.isoformat()}
    name = name.item() if isinstance(name, np.generic) else name
    return name if isinstance(name, str | int | float | None) else str(name)


def _decode_name(stored: Any) -> Any:
    if isinstance(stored, list):
        return tuple(map(_decode_name, stored))
    return pd.Timestamp(stored["timestamp"]) if isinstance(stored, dict) else stored


def load(file: File) -> Fit | Path | Selection:
    """Read what the `save` method of a `Fit`, `Path` or `Selection` wrote.

    Raises
    ------
    ValueError
        If the file is truncated, inconsistent, not covsel's, or from a newer version.
    """
    name = os.fspath(file)
    with open(os.path.expanduser(name), "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                arrays = {
                    entry.removesuffix(".npy"): _read(archive, entry)
                    for entry in archive.namelist()
                }
            header = json.loads(arrays["header"].tobytes())
            _require(header["format"] == "covsel" and header["version"] >= 1, "a foreign header")
            if header["version"] <= _VERSION:
                return _restore(header, arrays)
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{name!r} is not a covsel file, or is truncated or damaged ({cause})."
            ) from error
    raise ValueError(
        f"{name!r} has format version {header['version']}, which is newer than this covsel "
        f"reads ({_VERSION}). Upgrade covsel."
    )


def _read(archive: zipfile.ZipFile, entry: str) -> np.ndarray:
    with archive.open(entry) as stream:
        try:
            array = np.lib.format.read_array(stream, allow_pickle=False)
        except MemoryError:
            _require(archive.getinfo(entry).file_size > 1e8, f"{entry} claims a false size")
            raise
        _require(
            not stream.read(1), f"{entry} is too long"
        )  # the end is where the checksum is tested
        return np.asarray(array)


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _restore(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Fit | Path | Selection:
    names = pd.Index(
        [_decode_name(name) for name in header["names"]],
        name=_decode_name(header["names_title"]),
        tupleize_cols=False,
    )
    _require(names.is_unique, "repeated names")
    fits = [_restore_fit(record, f"{k}/", arrays, names) for k, record in enumerate(header["fits"])]
    if header["kind"] == "Fit":
        _require(len(fits) == 1, "the wrong number of fits")
        return fits[0]
    path = Path(fits)
    _require(path.alphas.ndim == 1, "a weight matrix in a path")
    if header["kind"] == "Path":
        return path
    scores = pd.DataFrame(header["scores"])
    _require(header["kind"] == "Selection", "an unknown kind")
    _require(SCORE_COLUMNS[header["method"]] in scores, "no scores")
    _require(np.array_equal(scores["alpha"], path.alphas), "scores that do not match the path")
    _require(0 <= header["chosen"] < len(fits), "a choice outside the path")
    return Selection(fit=fits[header["chosen"]], path=path, scores=scores, method=header["method"])


def _restore_fit(
    record: Mapping[str, Any], prefix: str, arrays: Mapping[str, np.ndarray], names: pd.Index
) -> Fit:
    for field, kind in _FIELDS.items():
        _require(isinstance(record[field], kind), f"a bad {field}")
    _require(record["model"] in SOLVERS, "an unknown model")
    Settings.from_options(record["model"], record["settings"])
    pd.DataFrame(record["history"], dtype=np.float64)

    p, alpha = len(names), arrays[prefix + "alpha"].astype(np.float64)
    _require(alpha.shape in ((), (p, p)) and (alpha >= 0).all(), "a bad alpha")
    alpha.flags.writeable = False
    parts = (arrays[prefix + "indptr"], arrays[prefix + "indices"], arrays[prefix + "data"])
    return Fit(
        precision=_checked_matrix(*parts, p),
        names=names,
        alpha=alpha if alpha.ndim else float(alpha),
        _settings=record["settings"],
        _history=record["history"],
        **{field: record[field] for field in _FIELDS},
    )


def _checked_matrix(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, p: int
) -> sparse.csr_array:
    """Compiled code trusts a matrix's indices, so they are checked here with NumPy alone."""
    _require(
        starts.dtype.kind == rows.dtype.kind == "i" and values.dtype == np.float64, "bad types"
    )
    _require(starts.shape == (p + 1,) and rows.shape == values.shape == (starts[-1],), "bad sizes")
    _require(starts[0] == 0 and (starts[1:] > starts[:-1]).all(), "bad row pointers")
    _require(((rows >= 0) & (rows < p)).all(), "indices out of range")
    positions = np.repeat(np.arange(p, dtype=np.int64) * p, np.diff(starts)) + rows
    _require((np.diff(positions) > 0).all(), "indices out of order")
    _require(np.isfinite(values).all() and values.all(), "bad values")
    matrix = frozen_matrix((starts, rows, values))
    _require((matrix != matrix.T).nnz == 0, "an asymmetric estimate")
    _require((matrix.diagonal() > 0).all(), "a diagonal that is not positive")
    return matrix
