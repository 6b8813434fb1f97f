"""From the caller's data or matrix to the covariance that a problem is posed on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from covsel._model.settings import Settings
from covsel._solve.nearest import nearest_correlation
from covsel._stats.columns import is_constant
from covsel._stats.correlation import completed, correlation_matrix, normal_scores, pair_counts
from covsel._support import _core
from covsel._support.memory import require_memory
from covsel._support.messages import check_count, listing, warn
from covsel._support.threads import serial_blas, serial_blas_for
from covsel._support.wording import counted, either, option
from covsel._tables.covariance import Covariance, describe_unseen, smallest_eigenvalue
from covsel._tables.table import (
    Floats,
    Table,
    align_square,
    as_table,
    looks_like_a_covariance,
    require_finite,
)

_LARGEST_STORED = 256 << 20  # bytes; beyond this, wide data stands in for its covariance
_WIDE, _MANY = 8, 2000  # variables per sample, and in all
_MOST_FROM_ROUNDING = 0.2  # no eigenvalue further below zero is put down to rounding
_USABLE_DEVIATION = (1e-15, 1e15)  # variances must stay well inside single precision


def covariance_of(X: Any, cov: Any, n_samples: int | None, settings: Settings) -> Covariance:
    """Return the checked covariance of either the samples `X` or the matrix `cov`."""
    if (X is None) == (cov is None):
        raise TypeError("Pass either data as X, or a covariance matrix as cov=, and not both.")
    if n_samples is not None:
        check_count("n_samples", n_samples)
    if X is None:
        if (settings.correlation, settings.missing) != ("pearson", "raise"):
            remedy = either(python="Pass X in place of cov.", command="A matrix has none.")
            raise ValueError(
                f"{option('correlation')} and {option('missing')} act on samples. {remedy}"
            )
        return _from_matrix(cov, n_samples, settings)
    table = as_table(X)
    if n_samples not in (None, len(table.values)):
        raise ValueError(
            f"n_samples is {n_samples}, but X has {counted(len(table.values), 'row')}. Omit it."
        )
    _warn_if_covariance(table.values)
    return from_table(table, settings)


def _warn_if_covariance(values: Floats) -> None:
    if looks_like_a_covariance(values):
        warn(
            "X is a symmetric square matrix, and is being read as samples in rows. If it is a "
            "covariance or correlation matrix, pass it as cov= instead."
        )


def _advice_on_missing() -> str:
    return f"Pass {option('missing', 'drop')} or {option('missing', 'pairwise')}, or impute them."


def usable_rows(values: Floats, settings: Settings) -> np.ndarray:
    if settings.missing != "drop":
        return np.arange(len(values))
    return np.flatnonzero(~np.isnan(values).any(axis=1))


def from_table(table: Table, settings: Settings, resample: bool = False) -> Covariance:
    """Return the covariance of a table, with its missing values and its correlation as set.

    A `resample` is repaired without a word, since the whole table has had its say.
    """
    if settings.missing == "drop":
        rows = usable_rows(table.values, settings)
        if len(rows) < min(2, len(table.values)):
            raise ValueError(
                f"Only {len(rows)} of {len(table.values)} rows have no missing value. Use "
                f"{option('missing', 'pairwise')}, or drop the columns with the most gaps."
            )
        table = replace(table, values=table.values[rows], samples=table.sample_names[rows])
    has_missing = settings.missing == "pairwise" and np.isnan(table.values).any()
    if settings.correlation == "pearson" and not has_missing:
        return _from_complete_rows(table, settings, resample)

    filled = np.where(np.isnan(table.values), 0, table.values) if has_missing else table.values
    require_finite(replace(table, values=filled), remedy=_advice_on_missing())
    if settings.correlation == "npn" and not has_missing:
        scores = replace(table, values=normal_scores(table.values))
        return _from_complete_rows(scores, replace(settings, standardize=True), resample)
    return _from_pairs(table, settings, resample)


def _from_pairs(table: Table, settings: Settings, resample: bool) -> Covariance:
    """Return a rank or pairwise-complete correlation matrix, made positive semidefinite."""
    values, names = table.values, table.names
    p = len(names)
    _require_varying(is_constant(values), names)
    require_memory(
        64.0 * p * p,
        f"Correlating {counted(p, 'variable')} pair by pair",
        f"On complete rows, {option('correlation', 'pearson', 'npn')} needs no dense matrix.",
    )
    matrix = correlation_matrix(values, settings.correlation)
    unseen = None
    if (undefined := np.isnan(matrix)).any():
        unseen, matrix = sparse.csr_array(undefined, dtype=float), completed(matrix)
        if not resample:
            warn(describe_unseen(unseen, names))
    if not _is_semidefinite(matrix, 1e-10, settings):
        raw, matrix = matrix, nearest_correlation(matrix)
        if not resample:
            warn(
                f"The correlation matrix is indefinite (smallest eigenvalue "
                f"{smallest_eigenvalue(raw):.3g}), and was moved to the nearest correlation "
                f"matrix: by {linalg.norm(matrix - raw):.3g} in Frobenius norm, and at most "
                f"{np.abs(matrix - raw).max():.3g} in any entry."
            )
    if settings.correlation == "pearson" and not settings.standardize:
        deviation = np.nanstd(values, axis=0)
        require_usable_scale(deviation, names, settings)
        matrix *= np.outer(deviation, deviation)
    counts = pair_counts(values)
    n = round(counts[np.triu_indices(p, 1)].mean() if p > 1 else counts[0, 0])
    return Covariance(np.asfortranarray(matrix), True, names, table.labelled, max(n, 1), unseen)


def _require_varying(constant: np.ndarray, names: pd.Index) -> None:
    if constant.any():
        raise ValueError(
            f"X has constant columns: {listing(names[constant])}. With no variance they say "
            "nothing about the others; drop them."
        )


def _from_complete_rows(table: Table, settings: Settings, resample: bool) -> Covariance:
    """Return the sample covariance, either stored or implied by the scaled data."""
    n, p = table.values.shape
    if n < 2 and settings.center:
        raise ValueError("X has 1 sample, and a covariance needs at least 2. Samples go in rows.")
    stored = _should_store(n, p, settings)
    require_memory(
        8.0 * n * p + (8.0 * p * p if stored else 20.0 * n * p),
        f"The covariance of {counted(n, 'sample')} on {counted(p, 'variable')}",
        "Keep fewer variables, or use the default solver, which works from the data.",
    )
    execution = _core.Execution(settings.threads_for(n, p))
    x, deviation = _core.prepare_samples(
        table.values, settings.center, settings.standardize, execution
    )
    low, high = _usable_range(settings)
    if not low < deviation.min() <= deviation.max() < high:
        require_finite(table, remedy=_advice_on_missing())
        _require_varying(deviation == 0, table.names)
        require_usable_scale(deviation, table.names, settings)
    if stored:
        with serial_blas_for(n, p):
            x = _core.gram_matrix(x, execution)
    return Covariance(x, stored, table.names, table.labelled, n, source=None if resample else table)


def _should_store(n: int, p: int, settings: Settings) -> bool:
    """Return whether the solver is better served by the covariance than by the data."""
    if settings.traits.covariance == "stored":
        return True
    if settings.loose and settings.traits.sketches and 2 * n < p:
        return False
    if settings.traits.covariance == "smaller" or settings.client is not None:  # less to send
        return p <= n
    if settings.sparse and p > max(_WIDE * n, _MANY):
        return False
    return 8 * p * p <= _LARGEST_STORED or p <= 2 * n


def _usable_range(settings: Settings) -> tuple[float, float]:
    return (0, np.inf) if settings.standardize else _USABLE_DEVIATION


def require_usable_scale(deviation: Floats, names: pd.Index, settings: Settings) -> None:
    low, high = _usable_range(settings)
    if not (usable := (deviation > low) & (deviation < high)).all():
        raise ValueError(
            f"The scale of {listing(names[~usable])} is too extreme to compute with. Rescale "
            f"them, or pass {option('standardize', True)}."
        )


def _from_matrix(cov: Any, n_samples: int | None, settings: Settings) -> Covariance:
    """Check the caller's matrix, and return it made exactly symmetric."""
    table = as_table(cov, "cov")
    p, names = table.values.shape[1], table.names
    if len(table.values) != p:
        raise ValueError(
            f"cov must be square; its shape is {table.values.shape}. Pass samples as X instead."
        )
    require_memory(32.0 * p * p, f"Checking a {p:,} x {p:,} covariance", "Start from the samples.")
    if isinstance(cov, pd.DataFrame) and not cov.index.equals(cov.columns):
        table = as_table(align_square(cov, names, "cov"), "cov")
    require_finite(table, _cov(), "Drop those variables, or start from the samples.")
    variance = table.values.diagonal()
    if (bad := variance <= 0).any():
        raise ValueError(
            f"{_cov()} has a zero or negative variance for {listing(names[bad])}. Drop constant "
            "variables, and check how the matrix was computed."
        )
    deviation = np.sqrt(variance)
    require_usable_scale(deviation, names, settings)

    # What is put down to rounding depends on the precision that the matrix came in.
    single = np.array_equal(table.values[0], table.values[0].astype(np.float32))
    rounding = 1e-6 if single else 1e-9
    correlation = table.values / np.outer(deviation, deviation)
    _require_symmetric(correlation, table, 10 * rounding)
    correlation = (correlation + correlation.T) / 2
    np.fill_diagonal(correlation, 1.0)
    matrix = correlation if settings.standardize else (table.values + table.values.T) / 2
    if not _is_semidefinite(correlation, rounding * np.sqrt(p), settings):
        matrix = _without_rounding(correlation, table.values)
        matrix *= 1 if settings.standardize else np.outer(deviation, deviation)
    return Covariance(np.asfortranarray(matrix.T), True, names, table.labelled, n_samples)


def _without_rounding(correlation: Floats, given: Floats) -> Floats:
    """Return the nearest correlation matrix, if rounding `given` to its decimals explains the
    defect.
    """
    least, p = smallest_eigenvalue(correlation), len(given)
    places = next((k for k in range(2, 9) if np.allclose(given.round(k), given, 0, 1e-12)), None)
    # Errors of up to e in each entry move an eigenvalue by at most p e, and typically sqrt(p) e.
    error = 0 if places is None else 0.5 * 10.0**-places / given.diagonal().min()
    if least < -min(min(p, 3 * np.sqrt(p)) * error, _MOST_FROM_ROUNDING):
        samples = either(python="the data as X", command="the samples themselves")
        raise ValueError(
            f"{_cov()} is indefinite: as a correlation matrix, its smallest eigenvalue is "
            f"{least:.3g}. Replace it with the nearest positive semidefinite matrix, add to its "
            f"diagonal, or pass {samples}, with {option('missing', 'pairwise')} if there are gaps."
        )
    nearest = nearest_correlation(correlation)
    warn(
        f"{_cov()} is indefinite by no more than rounding to {places} places explains. Its "
        f"correlations were moved by at most {np.abs(nearest - correlation).max():.1g}."
    )
    return nearest


def _cov() -> str:
    return either(python="cov", command="The matrix")


def _require_symmetric(correlation: Floats, table: Table, tolerance: float) -> None:
    """Raise an error that names the pair whose two entries differ the most, if they differ."""
    difference = np.abs(correlation - correlation.T)
    i, j = divmod(int(difference.argmax()), len(difference))
    if difference[i, j] > tolerance:
        raise ValueError(
            f"{_cov()} is not symmetric: it gives {listing(table.names[[i, j]])} both "
            f"{table.values[i, j]:.6g} and {table.values[j, i]:.6g}. "
            + either(
                python="If that is rounding, pass (cov + cov.T) / 2; if these are samples, pass "
                "them as X.",
                command="Correct it; or, if these are samples, omit --n-samples.",
            )
        )


def _is_semidefinite(correlation: Floats, tolerance: float, settings: Settings) -> bool:
    shifted = correlation.copy()
    np.fill_diagonal(shifted, 1 + tolerance)
    with serial_blas:
        return _core.is_positive_definite(shifted.T, _core.Execution(settings.threads))
