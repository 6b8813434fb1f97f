"""Small biases that a tall table has the samples to mistake for edges."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from covsel._model.settings import Settings
from covsel._prepare.state import Group, Preparation
from covsel._prepare.working_table import WorkingTable
from covsel._solve.covariance import from_table
from covsel._stats.censoring import loses_information
from covsel._stats.columns import is_constant
from covsel._stats.correlation import correlation_matrix, pair_counts
from covsel._support.messages import Notes
from covsel._support.sparse import symmetric
from covsel._support.wording import counted
from covsel._tables.covariance import Covariance, describe_unseen, smallest_eigenvalue
from covsel._tables.table import Floats, Table

# If the variables that were kept have this share of the whole's variance, they still add up to a
# nearly constant total.
_NEARLY_WHOLE = 0.95
_NO_VARIANCE = 0.05  # as a share of the mean; normal scores leave a fixed total a little


def covariance_for(
    preparation: Preparation, table: WorkingTable, n: int, settings: Settings, notes: Notes
) -> Covariance:
    """Return the corrected covariance of some rows of a prepared table, which count as n
    samples.
    """
    plain = Table(table.values, table.names, table.labelled, table.samples)
    covariance = replace(from_table(plain, settings), n_samples=n)
    covariance = _for_missing_values(covariance, table, notes)
    if preparation.part_sizes is None:
        return covariance
    return _for_fixed_total(covariance, preparation.part_sizes, notes)


def lost_directions(preparation: Preparation, group: Group) -> Floats:
    """Return the directions along which that group's samples no longer vary, as columns."""
    if (sizes := preparation.part_sizes) is not None:
        values, names = preparation.table.values[group.rows], preparation.table.names
        if (total := _effect_of_total(values.T @ values, names, sizes)) is not None:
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


def part_sizes_of(table: Table) -> pd.Series | None:
    """Return each variable's standard deviation, scaled so that their squares add up to 1.

    Returns None if the samples are too few for a fixed total to show. Among p variables it
    correlates all pairs by about -1 / p, beside a sampling error of 1 / sqrt(n).
    """
    varying = ~is_constant(table.values)
    if varying.sum() < 3 or np.sqrt(len(table.values)) < varying.sum() / 4:
        return None
    deviations = np.nanstd(table.values[:, varying], axis=0)
    return pd.Series(deviations / np.linalg.norm(deviations), table.names[varying])


def _effect_of_total(matrix: Floats, names: pd.Index, sizes: pd.Series) -> Floats | None:
    """Return the vector v such that a fixed total took about v v' from the correlation matrix.

    Returns None if that is unclear. `sizes` are those of all P parts of the total, of which
    `names` were kept. Centring unrelated parts on their mean lowers the covariance of i and j by
    about (size_i^2 + size_j^2 - 1 / P) / (P - 1). With equal sizes that is a correlation of
    -1 / (P - 1), however few of them were kept.
    """
    own = sizes.reindex(names, fill_value=sizes.min()).to_numpy()
    kept_share, n_parts = (own**2).sum(), len(sizes)
    if kept_share > _NEARLY_WHOLE:
        # The total is then the direction with no variance, which gives the sizes as they are after
        # all the adjustments. Removed components have none either, and the first sizes tell it
        # from those. Many negative entries mean that this is some other direction.
        variances, axes = linalg.eigh(matrix)
        axes = axes[:, variances <= max(variances[0], _NO_VARIANCE * variances.mean())]
        own = axes @ (axes.T @ own)
        own *= np.sqrt(kept_share) / max(linalg.norm(own), 1e-300)
        if (own <= 0).mean() > 0.1:
            return None
    lost = max(2 * kept_share / len(names) - 1 / n_parts, 0) / (n_parts - 1)
    # The floor keeps a poorly estimated size from dominating.
    return np.asarray(np.sqrt(lost) / np.maximum(own, np.median(own) / 3)) if lost else None


def _for_fixed_total(covariance: Covariance, sizes: pd.Series, notes: Notes) -> Covariance:
    """Return the covariance after adding back the variance that a fixed total took away."""
    matrix = covariance.dense()
    loading = _effect_of_total(matrix, covariance.names, sizes)
    if loading is None:
        notes.add("Every sample has the same total, which by itself makes some edges negative.")
        return covariance
    matrix = matrix + np.outer(loading, loading)
    deviation = np.sqrt(matrix.diagonal())
    notes.add(
        "Every sample has the same total, which by itself would link all the variables. The "
        "correlations were raised to offset that, but weak edges deserve caution."
    )
    numbers = np.asfortranarray(matrix / np.outer(deviation, deviation))
    return replace(covariance, numbers=numbers, stored=True)
