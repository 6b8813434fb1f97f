"""Rank correlations, missing values, and the repair of the indefinite matrices that they give."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from covsel._stats.columns import column_blocks
from covsel._support.tasks import Check, run_in_threads
from covsel._tables.table import Floats

_ENTRIES_PER_BLOCK = 1 << 22


def ranks(values: Floats) -> Floats:
    """Return the ranks within each column, with ties averaged and NaN kept."""
    result = np.empty(values.shape, order="F")
    for block in column_blocks(values):
        rows = np.ascontiguousarray(values[:, block].T)
        order = np.argsort(rows, axis=1)
        ordered = np.take_along_axis(rows, order, axis=1)
        starts = np.ones(rows.shape, dtype=bool)  # of each run of equal values
        starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        first = np.flatnonzero(starts)
        length = np.diff(first, append=starts.size)
        middle = np.repeat(first % len(values) + (length + 1) / 2, length).reshape(rows.shape)
        middle[np.isnan(ordered)] = np.nan
        np.put_along_axis(result[:, block].T, order, middle, axis=1)
    return result


def normal_scores(values: Floats, threads: int = 1) -> Floats:
    """Return the nonparanormal transform, as in huge's default (Liu, Lafferty and Wasserman
    2009).
    """
    n, scores = len(values), np.empty(values.shape, order="F")
    by_twice_the_rank = special.ndtri(np.arange(2 * n + 1) / (2 * n + 2))

    def fill(block: slice, check: Check) -> None:
        own, counts = ranks(values[:, block]), np.isfinite(values[:, block]).sum(axis=0)
        if (counts < n).any():
            scores[:, block] = special.ndtri(own / (counts + 1))
        else:
            scores[:, block] = by_twice_the_rank[(2 * own).astype(np.intp)]

    is_small = values.size < _ENTRIES_PER_BLOCK // 16
    list(run_in_threads(1 if is_small else threads, fill, [], list(column_blocks(values))))
    return scores


def pair_counts(values: Floats) -> Floats:
    seen = np.isfinite(values).astype(np.float64)
    return seen.T @ seen


def correlation_matrix(values: Floats, kind: str) -> Floats:
    """Return each pair's correlation over the rows that have both; NaN where that is undefined.

    The sine transforms make Spearman's and Kendall's coefficients estimate the correlation of
    underlying Gaussian variables (Liu et al. 2012).
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        if kind == "kendall":
            matrix = np.sin(np.pi / 2 * _kendall(values))
        elif kind == "spearman":
            complete = np.isfinite(values).all()  # if not, each pair's rows are ranked anew
            rho = _pearson(ranks(values)) if complete else pd.DataFrame(values).corr("spearman")
            matrix = 2 * np.sin(np.pi / 6 * np.asarray(rho))
        else:
            matrix = _pearson(normal_scores(values) if kind == "npn" else values)
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)


def _pearson(values: Floats) -> Floats:
    """Return Pearson's correlation of each pair, over the rows that have both."""
    seen = np.isfinite(values)
    x = np.where(seen, values, 0)
    x = np.where(seen, x - x.sum(axis=0) / seen.sum(axis=0), 0)
    both = seen.astype(np.float64)
    counts, sums, squares = both.T @ both, x.T @ both, (x * x).T @ both
    spread = squares - sums**2 / counts
    spread[spread <= 1e-12 * squares] = np.nan  # constant on the rows that the pair shares
    return np.asarray((x.T @ x - sums * sums.T / counts) / np.sqrt(spread * spread.T))


def _kendall(values: Floats) -> Floats:
    """Return Kendall's tau-b: the cosine between two variables' signs of pairwise differences."""
    n, p = values.shape
    if n > 100 * p + 500:  # sorting each pair of columns is then the cheaper way
        from scipy.stats import kendalltau

        tau = np.eye(p)
        for i, j in combinations(range(p), 2):
            pair = values[:, [i, j]]
            tau[i, j] = tau[j, i] = kendalltau(*pair[np.isfinite(pair).all(axis=1)].T).statistic
        return tau

    order, complete = ranks(values).astype(np.float32), np.isfinite(values).all()
    agreement, untied = np.zeros((p, p)), np.zeros((p, p))
    step = max(1, _ENTRIES_PER_BLOCK // (n * p))
    for first in range(1, n, step):
        lags = range(first, min(first + step, n))
        signs = np.sign(np.concatenate([order[lag:] - order[:-lag] for lag in lags]))
        if complete:
            untied += np.count_nonzero(signs, axis=0)[:, None]
        else:
            seen, signs = np.isfinite(signs).astype(np.float32), np.nan_to_num(signs)
            untied += np.abs(signs).T @ seen
        agreement += signs.T @ signs  # whole numbers, which single precision holds exactly
    return np.asarray(agreement / np.sqrt(untied * untied.T))


def completed(matrix: Floats) -> Floats:
    """Return the matrix with each NaN replaced by its strongest correlation through a third
    variable.

    Zero would claim that the pair is unrelated, which takes an edge to explain.
    """
    result, known = matrix.copy(), np.nan_to_num(matrix)
    for i in np.flatnonzero(np.isnan(matrix).any(axis=1)):
        missing = np.flatnonzero(np.isnan(matrix[i]))
        through = known[missing] * known[i]
        result[i, missing] = through[np.arange(len(missing)), np.abs(through).argmax(axis=1)]
    return result
