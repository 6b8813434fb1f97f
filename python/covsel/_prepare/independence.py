"""Signs that the samples are not independent, which no edge can be trusted without."""

import numpy as np
import pandas as pd
from scipy import linalg

from covsel._metadata.sheets import FEW_LEVELS
from covsel._prepare.recipe import Recipe
from covsel._prepare.state import Preparation
from covsel._stats.columns import some_columns, standardized
from covsel._stats.correlation import normal_scores
from covsel._support.messages import Notes
from covsel._support.threads import serial_blas
from covsel._support.wording import option
from covsel._tables.table import Floats

_SERIAL = 0.2  # a mean correlation of neighbouring samples that makes chance edges twice as likely
_TWINS = 0.1  # by how much a typical sample's best match may exceed its worst one's opposite
_MOST_ROWS, _LEAST_COLUMNS = 500, 15


@serial_blas
def flag_dependence(preparation: Preparation, recipe: Recipe, notes: Notes) -> None:
    """Note if neighbouring samples are alike, or if most samples have a near twin.

    It looks at the prepared table, since covariates and factors may have removed the dependence.
    """
    unit = standardized(some_columns(preparation.table.values))
    previous = preparation.info.previous()
    later = (previous >= 0) & (preparation.design.strata == preparation.design.strata[previous])
    serial = np.mean(unit[later] * unit[previous[later]]) if later.any() else 0.0
    remedies = {
        "time_series": f"the rows are in time order, pass {option('time_series', True)}",
        "subjects": f"some samples come from one subject, pass {option('subjects')}",
    }
    if not recipe.time_series and serial > max(_SERIAL, 4 / np.sqrt(len(unit) * _width(unit))):
        sign = f"neighbouring samples are alike (their mean correlation is {serial:.2f})"
    elif recipe.subjects is None and _has_twins(unit[:, _is_fine(preparation)]):
        sign = "most samples closely resemble another"
        del remedies["time_series"]
    else:
        return
    if recipe.subjects is not None:
        del remedies["subjects"]
    notes.lead_with(
        f"The edges cannot be trusted: {sign}, and samples were taken as independent. If "
        f"{'; if '.join(remedies.values())}."
    )


def _width(unit: Floats) -> float:
    """Return the effective number of independent variables in a standardised table."""
    gram = unit @ unit.T if len(unit) < unit.shape[1] else unit.T @ unit
    return float(gram.trace() ** 2 / (gram**2).sum())


def _is_fine(preparation: Preparation) -> np.ndarray:
    """Return which of the sampled columns have few ties.

    On a coarse scale, unrelated samples often have the same values.
    """
    table = preparation.table
    if table.bounds is None:
        return np.ones(some_columns(table.values).shape[1], dtype=bool)
    widths = some_columns(table.bounds.high) - some_columns(table.bounds.low)
    return np.asarray(((widths > 1) & ~some_columns(table.missing)).mean(axis=0) < 0.4)


def _has_twins(unit: Floats) -> bool:
    """Return whether most samples closely resemble another.

    Among independent samples, one is as likely to mirror another as to resemble it.
    """
    unit = unit[:, pd.DataFrame(unit[:_MOST_ROWS]).nunique().to_numpy() > FEW_LEVELS]
    if unit.shape[1] < _LEAST_COLUMNS or len(unit) < 20:
        return False
    unit = standardized(normal_scores(unit))  # skewed values would resemble more than they mirror
    directions = unit / np.maximum(linalg.norm(unit, axis=1, keepdims=True), 1e-9)
    some = np.arange(0, len(unit), -(-len(unit) // _MOST_ROWS))
    cosines = directions[some] @ directions.T
    cosines[np.arange(len(some)), some] = 0
    return bool(np.median(cosines.max(axis=1) + cosines.min(axis=1)) > _TWINS)
