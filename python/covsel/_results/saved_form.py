"""A result as plain values and arrays, and the checks on one that was read from a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._support.sparse import frozen_matrix


@dataclass(frozen=True)
class SavedForm:
    """What a saved file holds. Its methods that read also check, and raise ValueError."""

    header: dict[str, Any] = field(default_factory=dict)  # what JSON can hold
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def put_matrix(self, prefix: str, matrix: sparse.csr_array) -> None:
        for part in ("indptr", "indices", "data"):
            self.arrays[prefix + part] = getattr(matrix, part)

    def matrix(self, prefix: str, p: int) -> sparse.csr_array:
        """Return a symmetric p x p matrix with a positive diagonal."""
        starts, rows, values = (
            self.arrays[prefix + part] for part in ("indptr", "indices", "data")
        )
        return _checked_matrix(starts, rows, values, p)

    def numbers(
        self, key: str, shape: tuple[int, ...], low: float = -np.inf, high: float = np.inf
    ) -> np.ndarray:
        array = self.arrays[key]
        require(array.shape == shape and ((low <= array) & (array <= high)).all(), f"a bad {key}")
        return array

    def optional(
        self, key: str, shape: tuple[int, ...], low: float, high: float
    ) -> np.ndarray | None:
        """Return numbers that a file may lack, and that may hold NaN."""
        if (array := self.arrays.get(key)) is not None:
            require(
                array.shape == shape and not ((array < low) | (array > high)).any(), f"a bad {key}"
            )
        return array

    def put_part(self, key: str, part: "SavedForm") -> None:
        self.header[key] = part.header
        self.arrays.update({f"{key}/{name}": array for name, array in part.arrays.items()})

    def part(self, key: str) -> "SavedForm":
        own = (name for name in self.arrays if name.startswith(f"{key}/"))
        return SavedForm(
            self.header[key], {name[len(key) + 1 :]: self.arrays[name] for name in own}
        )

    def put_reasons(self, left_out: pd.Series) -> None:
        self.put_index("left_out", left_out.index)
        self.header["reasons"] = left_out.tolist()

    def reasons(self) -> pd.Series:
        return pd.Series(self.sentences("reasons"), self.index("left_out"), object, "reason")

    def sentences(self, key: str) -> list[str]:
        require(all(isinstance(text, str) for text in self.header[key]), f"bad {key}")
        return list(self.header[key])

    def put_labels(self, labels: Iterable[Any]) -> None:
        self.header["groups"] = [_encode_name(label) for label in labels]

    def labels(self) -> list[Any]:
        labels = [_decode_name(label) for label in self.header["groups"]]
        require(len(set(labels)) == len(labels) > 1, "bad groups")
        return labels

    def put_index(self, key: str, index: pd.Index) -> None:
        names = index.tolist()
        is_plain = set(map(type, names)) <= {str, int}
        self.header[key] = names if is_plain else list(map(_encode_name, names))
        self.header[f"{key}_title"] = _encode_name(index.name)

    def index(self, key: str) -> pd.Index:
        names = [_decode_name(name) for name in self.header[key]]
        return pd.Index(names, name=_decode_name(self.header[f"{key}_title"]), tupleize_cols=False)


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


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


def _checked_matrix(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, p: int
) -> sparse.csr_array:
    """Return the sparse matrix, once its parts have been checked with NumPy alone.

    Compiled code trusts a matrix's indices, so a damaged file must not reach it.
    """
    require(starts.dtype.kind == rows.dtype.kind == "i" and values.dtype == np.float64, "bad types")
    require(starts.shape == (p + 1,) and rows.shape == values.shape == (starts[-1],), "bad sizes")
    require(starts[0] == 0 and (starts[1:] > starts[:-1]).all(), "bad row pointers")
    require(((rows >= 0) & (rows < p)).all(), "indices out of range")
    positions = np.repeat(np.arange(p, dtype=np.int64) * p, np.diff(starts)) + rows
    require((np.diff(positions) > 0).all(), "indices out of order")
    require(np.isfinite(values).all() and values.all(), "bad values")
    matrix = frozen_matrix((starts, rows, values))
    require((matrix != matrix.T).nnz == 0, "an asymmetric estimate")
    require((matrix.diagonal() > 0).all(), "a diagonal that is not positive")
    return matrix
