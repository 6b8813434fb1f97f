"""Taking known covariates, and leading principal components, out of a table."""

import numpy as np
import pandas as pd
from scipy import linalg

from covsel._support.messages import Notes, listing
from covsel._support.wording import either
from covsel._tables.correlation import column_blocks
from covsel._tables.table import Floats

_FEW_LEVELS = 12  # up to this many whole numbers may well be codes for categories
FILLING_ROUNDS = 30  # each leaves about the share of gaps of the last one's error
_SHUFFLES, _LEVEL = 20, 0.1  # as in Buja and Eyuboglu (1992) and R's sva


def _is_number(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float")
    return column.dtype.kind in "iuf"


def covariate_basis(sheet: pd.DataFrame, notes: Notes) -> Floats:
    """Orthonormal, centred columns that span the covariates. The sheet has no gaps."""
    columns, described = [], []
    for title, column in sheet.items():
        n_levels = column.nunique()
        if n_levels == 1:
            notes.add(f"The covariate {title!r} is the same in every sample, so it has no effect.")
        elif _is_number(column):
            columns.append(_numbers(column, notes))
            described.append(f"{title!r} (a number)")
        else:
            _require_categories(column)
            columns.append(pd.get_dummies(column.astype(str)).to_numpy(float))
            described.append(f"{title!r} ({n_levels} categories)")
    if not columns:
        return np.empty((len(sheet), 0))
    notes.add(f"Regressed out {', '.join(described)}.")
    design = np.column_stack(columns)
    return np.asarray(linalg.orth((design - design.mean(axis=0)) / design.std(axis=0), 1e-9))


def _numbers(column: pd.Series, notes: Notes) -> Floats:
    values = column.to_numpy(np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"The covariate {column.name!r} has infinite values. Replace them.")
    if 2 < column.nunique() <= min(_FEW_LEVELS, len(column) / 3) and not (values % 1).any():
        remedy = either(python="convert it to text", command="name it in --categorical")
        notes.add(
            f"The covariate {column.name!r} has only {column.nunique()} whole values, and was "
            f"taken as a quantity. If they stand for categories, {remedy}."
        )
    return np.asarray(values)


def _require_categories(column: pd.Series) -> None:
    if 2 * column.nunique() > len(column):
        raise ValueError(
            f"The covariate {column.name!r} has {column.nunique()} categories among {len(column)} "
            f"samples, such as {listing(column.unique(), 3)}, which would leave little to "
            "analyse. Leave it out, or make it numeric if it is a quantity."
        )


def regress_out(values: Floats, basis: Floats) -> None:
    """Leave the residuals on a constant and `basis`, in place. A gap's residual is zero."""
    for block in column_blocks(values):
        columns = values[:, block]
        gaps = np.isnan(columns)
        columns -= np.nanmean(columns, axis=0) if gaps.any() else columns.mean(axis=0)
        # Fitting the residuals again, with the gaps at zero, tends to the fit without the gaps.
        for _ in range(FILLING_ROUNDS if gaps.any() and basis.size else 1):
            columns[gaps] = 0
            if basis.size:
                columns -= basis @ (basis.T @ columns) + columns.mean(axis=0)


def standardize_residuals(values: Floats, basis: Floats) -> Floats:
    """In place. Returns their deviations, with 0 for a variable that has nothing left."""
    spread = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
    values /= np.where(spread > 0, spread, 1)
    regress_out(values, basis)
    deviation = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    explained = deviation < 1e-7
    values /= np.where(explained, np.inf, deviation)
    return np.where(explained, 0, deviation * spread)


def basis_within(design: Floats) -> Floats:
    """Orthonormal, centred columns that span some rows of a larger orthonormal basis."""
    if design.size == 0:
        return design
    vectors, sizes, _ = linalg.svd(design - design.mean(axis=0), full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-8])


def _gram(values: Floats) -> Floats:
    """The smaller of the two products, which share their eigenvalues."""
    return np.asarray(values @ values.T if len(values) <= values.shape[1] else values.T @ values)


def leading_components(values: Floats, count: int) -> tuple[Floats, Floats]:
    """The first left singular vectors, and the share of the variance that each explains."""
    gram = _gram(values)
    sizes, vectors = linalg.eigh(gram, subset_by_index=[len(gram) - count, len(gram) - 1])
    if len(vectors) != len(values):
        vectors = values @ vectors
    vectors /= np.linalg.norm(vectors, axis=0)
    return vectors[:, ::-1], sizes[::-1] / gram.trace()


def spectrum(values: Floats) -> tuple[Floats, Floats]:
    """All the left singular vectors that have any variance, and those variances, largest first."""
    sizes, vectors = np.linalg.eigh(_gram(values))
    kept = np.flatnonzero(sizes > 1e-10 * sizes[-1])[::-1]
    sizes, vectors = sizes[kept], vectors[:, kept]
    if len(vectors) != len(values):
        vectors = values @ (vectors / np.sqrt(sizes))
    return vectors, sizes / len(values)


def leading_share(values: Floats, least: float) -> float:
    """Of the variance, for the first component; or 0 if it is plainly below `least`."""
    gram = _gram(values)
    if np.linalg.norm(gram) < least * gram.trace():
        return 0.0
    return float(linalg.eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0] / gram.trace())


def count_components(values: Floats, basis: Floats, rng: np.random.Generator) -> int:
    """How many leading components explain more than they do once each column is shuffled."""

    def shares(table: Floats) -> Floats:
        sizes = linalg.eigvalsh(_gram(table))[::-1]
        return np.asarray(sizes / sizes.sum())

    observed, shuffled = shares(values), np.empty_like(values)
    reached = np.zeros(len(observed))
    for _ in range(_SHUFFLES):
        rng.permuted(values, axis=0, out=shuffled)
        regress_out(shuffled, basis)
        reached += shares(shuffled) >= observed
    return int(np.argmax(np.append(reached > _LEVEL * _SHUFFLES, True)))
