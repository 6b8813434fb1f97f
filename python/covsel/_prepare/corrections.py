"""Small biases that a tall table has the samples to mistake for edges."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from covsel._prepare.scored import Scored
from covsel._support.messages import Notes
from covsel._support.sparse import symmetric
from covsel._support.wording import counted
from covsel._tables.correlation import correlation_matrix, pair_counts
from covsel._tables.covariance import Covariance, describe_unseen, smallest_eigenvalue
from covsel._tables.intervals import is_coarse
from covsel._tables.table import Floats
from covsel._tables.totals import has_fixed_total


def for_gaps(covariance: Covariance, table: Scored, notes: Notes) -> Covariance:
    """If the gaps are not intervals, correlate each pair over its own samples where that is safe.

    Elsewhere they stay at the mean. That weakens a variable, so that it no longer accounts for all
    that its neighbours share.
    """
    values, gaps = table.values, table.gaps
    if not gaps.any():
        return covariance
    if table.intervals is not None:
        treatment = "The gaps were taken to say nothing about the values that they hide."
    elif (pairwise := _over_complete_pairs(covariance, values, gaps)) is not None:
        covariance = pairwise
        treatment = (
            "Each pair was correlated over the samples that have both, which for most pairs is "
            f"{covariance.sample_size:,} or more."
        )
    else:
        treatment = (
            "Each gap counts as an average value, which weakens the partial correlations by about "
            "that share."
        )
    if table.intervals is None and not is_coarse(1 - gaps.mean(axis=0), len(gaps)).any():
        treatment = "That is too few to matter."
    notes.add(
        f"The table has {counted(gaps.sum(), 'value')} ({gaps.mean():.1%}) missing, in "
        f"{counted(gaps.any(axis=0).sum(), 'variable')}. {treatment}"
    )
    if (unseen := _never_together(gaps)).nnz == 0:
        return covariance
    notes.add(describe_unseen(unseen, covariance.names))
    return replace(covariance, unseen=unseen)


def _over_complete_pairs(
    covariance: Covariance, values: Floats, gaps: np.ndarray
) -> Covariance | None:
    """Return the pairwise-complete correlations, or None if they would not be reliable."""
    n, p = values.shape
    if n <= 2 * p:
        return None
    seen = np.where(gaps, np.nan, values)
    counts, matrix = pair_counts(seen), correlation_matrix(seen, "pearson")
    is_even = counts.min() > np.median(counts) / 2
    if not (is_even and np.isfinite(matrix).all() and smallest_eigenvalue(matrix) > 0):
        return None
    size = round(covariance.sample_size * np.quantile(counts, 0.1) / n)
    return replace(covariance, numbers=np.asfortranarray(matrix), n_samples=size)


def _never_together(gaps: np.ndarray) -> sparse.csr_array:
    p, patchy = gaps.shape[1], np.flatnonzero(gaps.mean(axis=0) >= 0.5)  # one of a pair must be
    seen = (~gaps).astype(np.float32)
    blocks = [
        sparse.csr_array(seen[:, part].T @ seen == 0)
        for part in np.array_split(patchy, 1 + len(patchy) // 500)
    ]
    rows, columns = sparse.vstack(blocks).nonzero()
    return symmetric((patchy[rows], columns), np.ones(len(rows)), p)


def would_show_closure(n: int, p: int) -> bool:
    """A fixed total correlates all pairs by about -1 / p, beside an error of 1 / sqrt(n)."""
    return bool(p >= 3 and np.sqrt(n) >= p / 4)


def is_closed(values: Floats) -> bool:
    """Whether every sample has the same total, and the table is tall enough for that to show."""
    return would_show_closure(*values.shape) and has_fixed_total(np.nan_to_num(values))


def direction_of_total(matrix: Floats) -> Floats | None:
    """Return how much dividing by a fixed total moves each variable, or None if that is unclear."""
    # The total is the direction with no variance, and weighs each variable by its former scale.
    scale = linalg.eigh(matrix, subset_by_index=[0, 0])[1][:, 0]
    scale *= np.sign(scale.sum())
    return None if (scale < 0).mean() > 0.1 else 1 / np.maximum(scale, np.median(scale) / 3)


def for_closure(covariance: Covariance, notes: Notes) -> Covariance:
    """Give back the variance that a fixed total removed, as if the variables were unrelated."""
    matrix = covariance.dense()
    p, loading = len(matrix), direction_of_total(matrix)
    if loading is None:
        notes.add("Every sample has the same total, which by itself makes some edges negative.")
        return covariance
    matrix = matrix + np.outer(loading, loading) / (p * (p - 1))
    deviation = np.sqrt(matrix.diagonal())
    notes.add(
        "Every sample has the same total, which by itself would link all the variables. The "
        "correlations were raised to offset that, but weak edges deserve caution."
    )
    numbers = np.asfortranarray(matrix / np.outer(deviation, deviation))
    return replace(covariance, numbers=numbers, stored=True)
