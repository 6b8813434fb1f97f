"""Small biases that a tall table has the samples to mistake for edges."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from covsel._model.settings import Settings
from covsel._prepare.state import Group, Preparation
from covsel._prepare.totals import has_fixed_total
from covsel._prepare.working_table import WorkingTable
from covsel._solve.covariance import from_table
from covsel._stats.censoring import loses_information
from covsel._stats.correlation import correlation_matrix, pair_counts
from covsel._support.messages import Notes
from covsel._support.sparse import symmetric
from covsel._support.wording import counted
from covsel._tables.covariance import Covariance, describe_unseen, smallest_eigenvalue
from covsel._tables.table import Floats, Table


def covariance_for(
    preparation: Preparation, table: WorkingTable, n: int, settings: Settings, notes: Notes
) -> Covariance:
    """Return the corrected covariance of some rows of a prepared table, which count as n
    samples.
    """
    plain = Table(table.values, table.names, table.labelled, table.samples)
    covariance = replace(from_table(plain, settings), n_samples=n)
    covariance = _for_missing_values(covariance, table, notes)
    return _for_fixed_total(covariance, notes) if preparation.is_compositional else covariance


def lost_directions(preparation: Preparation, group: Group) -> Floats:
    """Return the directions along which that group's samples no longer vary, as columns."""
    if preparation.is_compositional:
        values = preparation.table.values[group.rows]
        if (total := _direction_of_total(values.T @ values)) is not None:
            return np.column_stack([group.removed, total])
    return group.removed


def _for_missing_values(covariance: Covariance, table: WorkingTable, notes: Notes) -> Covariance:
    """Return the covariance corrected for missing values, and note how they were treated.

    If they are not modelled as censored scores, each pair is correlated over its complete samples
    where that is reliable. Otherwise they stay at the mean, which attenuates the variable's edges.
    """
    values, missing = table.values, table.missing
    if not missing.any():
        return covariance
    if table.bounds is not None:
        treatment = "The gaps were taken to say nothing about the values that they hide."
    elif (pairwise := _over_complete_pairs(covariance, values, missing)) is not None:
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
    if table.bounds is None and not loses_information(1 - missing.mean(axis=0), len(missing)).any():
        treatment = "That is too few to matter."
    notes.add(
        f"The table has {counted(missing.sum(), 'value')} ({missing.mean():.1%}) missing, in "
        f"{counted(missing.any(axis=0).sum(), 'variable')}. {treatment}"
    )
    if (unseen := _never_observed_together(missing)).nnz == 0:
        return covariance
    notes.add(describe_unseen(unseen, covariance.names))
    return replace(covariance, unseen=unseen)


def _over_complete_pairs(
    covariance: Covariance, values: Floats, missing: np.ndarray
) -> Covariance | None:
    """Return the pairwise-complete correlations, or None if they would not be reliable."""
    n, p = values.shape
    if n <= 2 * p:
        return None
    seen = np.where(missing, np.nan, values)
    counts, matrix = pair_counts(seen), correlation_matrix(seen, "pearson")
    is_even = counts.min() > np.median(counts) / 2
    if not (is_even and np.isfinite(matrix).all() and smallest_eigenvalue(matrix) > 0):
        return None
    size = round(covariance.sample_size * np.quantile(counts, 0.1) / n)
    return replace(covariance, numbers=np.asfortranarray(matrix), n_samples=size)


def _never_observed_together(missing: np.ndarray) -> sparse.csr_array:
    """Return the pairs of variables for which no sample has both values."""
    p = missing.shape[1]
    patchy = np.flatnonzero(missing.mean(axis=0) >= 0.5)  # one of such a pair must be
    seen = (~missing).astype(np.float32)
    blocks = [
        sparse.csr_array(seen[:, part].T @ seen == 0)
        for part in np.array_split(patchy, 1 + len(patchy) // 500)
    ]
    rows, columns = sparse.vstack(blocks).nonzero()
    return symmetric((patchy[rows], columns), np.ones(len(rows)), p)


def fixed_total_would_show(n: int, p: int) -> bool:
    """Return whether n samples are enough to show the effect of a fixed total on p variables.

    A fixed total correlates all pairs by about -1 / p, beside an error of 1 / sqrt(n).
    """
    return bool(p >= 3 and np.sqrt(n) >= p / 4)


def is_compositional(values: Floats) -> bool:
    """Return whether every sample has the same total, and the table is tall enough for that to
    show.
    """
    return fixed_total_would_show(*values.shape) and has_fixed_total(np.nan_to_num(values))


def _direction_of_total(matrix: Floats) -> Floats | None:
    """Return how much dividing by a fixed total moves each variable, or None if that is unclear."""
    # The total is the direction with no variance, and weighs each variable by its former scale.
    scale = linalg.eigh(matrix, subset_by_index=[0, 0])[1][:, 0]
    scale *= np.sign(scale.sum())
    # Scales are positive, so many negative entries mean that this is some other direction. The
    # floor keeps a poorly estimated scale from dominating.
    return None if (scale < 0).mean() > 0.1 else 1 / np.maximum(scale, np.median(scale) / 3)


def _for_fixed_total(covariance: Covariance, notes: Notes) -> Covariance:
    """Return the covariance after adding back the variance that a fixed total took away.

    Centring p unrelated variables on their mean gives each pair a correlation of -1 / (p - 1).
    With equal scales every loading is sqrt(p), so the added term cancels that exactly.
    """
    matrix = covariance.dense()
    p, loading = len(matrix), _direction_of_total(matrix)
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
