"""Symmetric sparse matrices on their way to and from the core."""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

Compressed = tuple[np.ndarray, np.ndarray, np.ndarray]  # indptr, indices, data
Pairs = tuple[np.ndarray, np.ndarray]  # the first and the second variable of each


def compressed(matrix: sparse.csr_array) -> Compressed:
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@lru_cache(maxsize=8)
def _empty(p: int) -> sparse.csr_array:
    return sparse.csr_array((p, p))


def frozen_matrix(parts: Compressed) -> sparse.csr_array:
    """Return a read-only square matrix, with 32-bit indices where they fit: most libraries want
    them.
    """
    starts, rows, values = parts
    index = np.int32 if len(values) < 2**31 else np.int64
    # The constructor's checks take as long as a small fit, so an empty matrix is copied and filled.
    matrix = copy(_empty(len(starts) - 1))
    matrix.data, matrix.indices, matrix.indptr = values, rows.astype(index), starts.astype(index)
    matrix.has_canonical_format = True
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def row_of_each_entry(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def entries_at(matrix: sparse.csr_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return ``matrix[rows, columns]``, which SciPy would make a sparse matrix if there are
    none.
    """
    return np.asarray(matrix[rows, columns]) if len(rows) else np.empty(0)


def upper_pairs(matrix: sparse.csr_array) -> Pairs:
    """Return the rows and columns of the entries above the diagonal, in the order that they are
    stored.
    """
    rows = row_of_each_entry(matrix)
    upper = rows < matrix.indices
    return rows[upper], matrix.indices[upper]


def symmetric(pairs: Pairs, values: np.ndarray, p: int) -> sparse.csr_array:
    """Return the symmetric matrix that has those values at those pairs."""
    half = sparse.csr_array((values, pairs), (p, p))
    return sparse.csr_array(half + half.T)


def graph_of(pairs: Pairs, p: int) -> sparse.csr_array:
    """Return a symmetric matrix that is positive at those pairs and on the diagonal."""
    links = symmetric(pairs, np.ones(len(pairs[0])), p)
    graph = sparse.csr_array(links + sparse.eye_array(p, format="csr"))
    graph.sum_duplicates()
    return graph


def pair_codes(pairs: Pairs, p: int) -> np.ndarray:
    """Return one number for each pair, in either order.

    ``divmod(codes, p)`` gives the pairs back.
    """
    return np.asarray(np.minimum(*pairs).astype(np.int64) * p + np.maximum(*pairs))


def values_by_pair(matrices: Sequence[sparse.csr_array]) -> tuple[Pairs, np.ndarray]:
    """Return the pairs that any of the matrices links, and their entries, with a column per
    matrix.
    """
    pairs = upper_pairs(sum(map(abs, matrices[1:]), abs(matrices[0])))
    return pairs, np.column_stack([entries_at(matrix, *pairs) for matrix in matrices])


def require_sound(matrix: Any, name: str) -> None:
    """Raise an error if a compressed sparse matrix has an index outside it.

    SciPy does not check that, and would then write to memory that is not the matrix's.
    """
    if matrix.format not in ("csr", "csc") or matrix.ndim != 2:
        return
    n_lines, length = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    starts = matrix.indptr
    is_sound = len(starts) == n_lines + 1 and starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
    is_sound = is_sound and starts[-1] <= min(len(matrix.indices), len(matrix.data))
    if not is_sound or ((used := matrix.indices[: starts[-1]]) < 0).any() or (used >= length).any():
        raise ValueError(f"the sparse {name} is damaged: it has an index outside its shape.")
