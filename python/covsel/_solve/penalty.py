"""``alpha`` and ``zeros``, checked and turned into the core's weight matrix."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._support import _core
from covsel._support.messages import listing
from covsel._support.sparse import compressed
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats, as_square

Alpha = float | Floats


@dataclass(frozen=True)
class Zeros:
    """The pairs forced to zero: those listed, or with `inverted`, all those that are not."""

    pairs: sparse.csr_array  # symmetric, with an empty diagonal
    inverted: bool = False

    def subset(self, variables: np.ndarray) -> "Zeros":
        return Zeros(self.pairs[variables][:, variables], self.inverted)

    def mask(self) -> np.ndarray:
        forced = (self.pairs.toarray() != 0) != self.inverted
        np.fill_diagonal(forced, False)
        return np.asarray(forced)


def check_alpha(alpha: Any, covariance: Covariance, penalize_diagonal: bool) -> Alpha:
    """Return a number, or a symmetric matrix of our own whose diagonal is zero unless it counts."""
    if type(alpha) is float and 0 <= alpha < np.inf:
        return alpha
    if alpha is None:
        raise TypeError("alpha is required. To choose one from the data, use covsel.select.")
    if sparse.issparse(alpha) or np.ndim(alpha) == 2:
        return _check_weights(alpha, covariance, penalize_diagonal)
    if np.ndim(alpha) != 0:
        raise ValueError(
            f"alpha must be a number or a square matrix; its shape is {np.shape(alpha)}. For "
            "several values, use concord_path or glasso_path."
        )
    if np.asarray(alpha).dtype.kind not in "iuf":
        raise TypeError(f"alpha must be a number or a square matrix, not {alpha!r}.")
    if not alpha >= 0:
        raise ValueError(f"alpha must be non-negative, not {alpha}.")
    if penalize_diagonal and alpha == np.inf:
        raise ValueError("alpha must be finite when the diagonal is penalised.")
    return float(alpha)


def _check_weights(alpha: Any, covariance: Covariance, penalize_diagonal: bool) -> Floats:
    """Return a checked copy of a matrix of penalties, in the variables' order."""
    names = covariance.names
    weights = np.array(as_square(alpha, names, covariance.labelled, "alpha"))
    if not penalize_diagonal:
        np.fill_diagonal(weights, 0.0)
    for fault, wrong in (
        ("must be non-negative, and is negative or NaN", ~(weights >= 0)),
        ("must be symmetric, and is not", ~np.isclose(weights, weights.T, rtol=1e-8, atol=0)),
        ("must be finite on the diagonal, and is not", np.diag(np.isinf(weights.diagonal()))),
    ):
        if wrong.any():
            raise ValueError(f"alpha {fault} at ({listing(names[np.argwhere(wrong)[0]])}).")
    weights = np.asfortranarray(np.maximum(weights, weights.T))
    weights.flags.writeable = False
    return weights


def check_zeros(zeros: Any, covariance: Covariance) -> Zeros | None:
    """Return the pairs forced to zero: the caller's, and those that the data says nothing about."""
    given, unseen = _given_zeros(zeros, covariance), covariance.unseen
    if unseen is None or given is None:
        return given if unseen is None else Zeros(unseen)
    pairs = (given.pairs != 0) > (unseen != 0) if given.inverted else given.pairs + unseen
    return Zeros(sparse.csr_array(pairs, dtype=float), given.inverted)


def _given_zeros(zeros: Any, covariance: Covariance) -> Zeros | None:
    """Return the caller's zeros, from pairs or from a dense or sparse mask."""
    if zeros is None or isinstance(zeros, Zeros):
        return zeros
    names, p = covariance.names, len(covariance.names)
    if sparse.issparse(zeros):
        if zeros.shape != (p, p):
            raise ValueError(f"zeros must be {p} x {p}; its shape is {zeros.shape}.")
        return _from_positions(zeros.nonzero(), p)
    if not isinstance(zeros, pd.DataFrame | np.ndarray):
        if isinstance(zeros, str) or not np.iterable(zeros):
            raise TypeError(f"zeros must be pairs of variables or a boolean mask, not {zeros!r}.")
        zeros = list(zeros)
    if not _is_mask(zeros):
        return _from_positions(_locate_pairs(zeros, names), p)

    mask = as_square(zeros, names, covariance.labelled, "zeros") != 0
    mask = mask | mask.T
    inverted = bool(mask.sum() > p * p / 2)
    return _from_positions(np.nonzero(mask != inverted), p, inverted)


def _is_mask(zeros: Any) -> bool:
    if isinstance(zeros, list):
        first = zeros[0] if zeros and np.iterable(zeros[0]) else []
        return isinstance(next(iter(first), None), bool | np.bool_)
    return all(pd.api.types.is_bool_dtype(d) for d in getattr(zeros, "dtypes", [None])) or (
        getattr(zeros, "dtype", None) == np.bool_
    )


def _locate_pairs(pairs: Any, names: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of pairs that are given by name or by position."""
    position = {name: k for k, name in enumerate(names)}

    def locate(variable: Any) -> int:
        if variable in position:
            return position[variable]
        if isinstance(variable, Integral) and 0 <= int(variable) < len(names):
            return int(variable)
        raise ValueError(
            f"zeros mentions {listing([variable])}, which is neither a column name nor an index "
            f"below {len(names)}."
        )

    located = []
    for pair in pairs.to_numpy() if isinstance(pairs, pd.DataFrame) else pairs:
        if isinstance(pair, str) or not np.iterable(pair) or len(pair := list(pair)) != 2:
            raise ValueError(
                "zeros must be a list of pairs, such as [('a', 'b')], or a mask of dtype bool; "
                f"it holds {pair!r:.60}."
            )
        i, j = map(locate, pair)
        if i == j:
            raise ValueError(
                f"zeros pairs {listing([names[i]])} with itself, which cannot be zero."
            )
        located.append((i, j))
    rows, columns = np.array(located, dtype=np.int64).reshape(-1, 2).T
    return rows, columns


def _from_positions(positions: tuple[np.ndarray, ...], p: int, inverted: bool = False) -> Zeros:
    rows, columns = positions
    off = rows != columns
    half = sparse.csr_array((np.ones(off.sum()), (rows[off], columns[off])), shape=(p, p))
    return Zeros(sparse.csr_array(half + half.T), inverted)


def only_edges_of(precision: sparse.csr_array) -> Zeros:
    """Return zeros everywhere but on the estimate's graph."""
    return _from_positions(precision.nonzero(), precision.shape[0], inverted=True)


def weight_matrix(alpha: Alpha, zeros: Zeros | None, p: int, diagonal: bool) -> Floats:
    weights = np.full((p, p), alpha, order="F")
    if not diagonal:
        np.fill_diagonal(weights, 0.0)
    if zeros is not None:
        weights[zeros.mask()] = np.inf
    return weights


def core_penalty(alpha: Alpha, zeros: Zeros | None, p: int, diagonal: bool) -> _core.Penalty:
    """Return the penalty as the core takes it, with no dense matrix unless alpha is one."""
    if isinstance(alpha, np.ndarray):
        weights = alpha if zeros is None else weight_matrix(alpha, zeros, p, diagonal)
        return _core.Penalty(np.asfortranarray(weights))
    on_diagonal = np.full(p, alpha if diagonal else 0.0)
    if zeros is None:
        return _core.Penalty(alpha, on_diagonal, None)
    usual, listed = (np.inf, alpha) if zeros.inverted else (alpha, np.inf)
    starts, rows, _ = compressed(zeros.pairs)
    return _core.Penalty(usual, on_diagonal, (starts, rows, np.full(len(rows), listed)))
