"""Taking covariates and principal components out of a table, at the cost of some samples."""

import numpy as np
import pandas as pd

from covsel._support.messages import Notes
from covsel._support.wording import option
from covsel._tables.covariates import (
    count_components,
    covariate_basis,
    leading_components,
    standardize_residuals,
)
from covsel._tables.table import Floats

LEAST_SAMPLES = 5  # once covariates and components have taken theirs


def adjust(
    values: Floats,
    sheet: pd.DataFrame,
    remove_pcs: int | str,
    rng: np.random.Generator,
    notes: Notes,
) -> tuple[int, np.ndarray]:
    """Standardise in place, without the covariates and components.

    Returns the sample size that is left, and which variables have nothing left.
    """
    basis = covariate_basis(sheet, notes)
    n = len(values) - basis.shape[1]
    if n < LEAST_SAMPLES:
        raise ValueError(
            f"The covariates use up {basis.shape[1]} of the {len(values)} samples, which leaves "
            "too few. Use fewer covariates, or merge small categories."
        )
    explained = standardize_residuals(values, basis) == 0
    components = components_to_remove(values, basis, remove_pcs, rng, notes)
    if components.size:
        explained |= standardize_residuals(values, components) == 0
    return n - components.shape[1], explained


def components_to_remove(
    values: Floats, basis: Floats, remove_pcs: int | str, rng: np.random.Generator, notes: Notes
) -> Floats:
    """`values` are standardised residuals on `basis`."""
    n = len(values) - basis.shape[1]
    count, p = remove_pcs, values.shape[1]
    if isinstance(count, str):
        count = min(count_components(values, basis, rng), _room(n, p))
        notes.add(f"{count} principal components explain more than they do in shuffled data.")
    require_room("remove_pcs", count, n, p)
    if count == 0:
        return np.empty((len(values), 0))
    components, shares = leading_components(values, count)
    notes.add(f"Regressed out {count} principal components ({shares.sum():.0%} of the variance).")
    return components


def _room(n: int, p: int) -> int:
    return max(min(n - LEAST_SAMPLES, p // 2), 0)


def require_room(keyword: str, count: int, n: int, p: int) -> None:
    """For taking that many components or factors out of a table."""
    if count > _room(n, p):
        raise ValueError(
            f"{option(keyword)} can be at most {_room(n, p)} with {n} samples and {p} variables, "
            f"not {count}."
        )
