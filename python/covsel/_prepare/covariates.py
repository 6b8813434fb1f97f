"""A sheet of covariates as the columns to regress out."""

import numpy as np
import pandas as pd

from covsel._files.cells import looks_numeric
from covsel._metadata.sheets import FEW_LEVELS, flag_spellings, is_quantity, with_dates_as_days
from covsel._stats.correlation import normal_scores
from covsel._support.messages import Notes, listing
from covsel._support.wording import either, option
from covsel._tables.table import Floats

_MOST_SPLINE_DF = 4  # columns for a number's curve, beside its straight line
_SAMPLES_PER_COLUMN = 10  # curves get only the columns that this leaves


def covariate_columns(sheet: pd.DataFrame, n: int, notes: Notes) -> Floats:
    """Return the design columns for a sheet with no missing value: splines and dummy variables.

    The splines get the degrees of freedom that n samples can spare, so with n = 0 they are straight
    lines.
    """
    numbers, categories, described = [], [], []
    for colname, column in sheet.items():
        column, n_levels = with_dates_as_days(column, notes), column.nunique()
        if n_levels == 1:
            notes.add(
                f"The covariate {colname!r} is the same in every sample, so it has no effect."
            )
        elif is_quantity(column):
            numbers.append(_numbers(column, notes))
            described.append(f"{colname!r} (a number)")
        else:
            _require_categories(column)
            flag_spellings(column, f"The categories of {colname!r}", notes)
            categories.append(pd.get_dummies(column.astype(str), drop_first=True).to_numpy(float))
            described.append(f"{colname!r} ({n_levels} categories)")
    spline_df = spline_df_for(n, len(numbers), sum(x.shape[1] for x in categories))
    curves = [curve(x, spline_df) for x in numbers]
    if described:
        curved = any(x.shape[1] > 1 for x in curves)
        notes.add(f"Regressed out {', '.join(described)}{', allowing for curves' * curved}.")
    return np.hstack([np.empty((len(sheet), 0)), *curves, *categories])


def spline_df_for(n: int, n_numbers: int, n_other_columns: int) -> int:
    spare = n // _SAMPLES_PER_COLUMN - n_other_columns - n_numbers
    return int(np.clip(spare // max(n_numbers, 1), 0, _MOST_SPLINE_DF))


def curve(values: Floats, spline_df: int) -> Floats:
    """Return columns for the number as it is, and for a natural cubic spline in its normal
    scores.
    """
    scores = normal_scores(values[:, None])[:, 0]
    levels = np.unique(scores)
    if (spline_df := min(spline_df, len(levels) - 2)) < 1:
        return values[:, None]
    from scipy.interpolate import CubicSpline

    knots = np.quantile(levels, np.linspace(0, 1, spline_df + 1))
    spline = CubicSpline(knots, np.eye(spline_df + 1)[:, 1:], bc_type="natural")
    return np.column_stack([values, spline(scores)])


def _numbers(column: pd.Series, notes: Notes) -> Floats:
    """Return a numeric covariate's values, and note if they could be codes for categories."""
    values = column.to_numpy(np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"The covariate {column.name!r} has infinite values. Replace them.")
    if 2 < column.nunique() <= min(FEW_LEVELS, len(column) / 3) and not (values % 1).any():
        remedy = either(python="convert it to text", command="name it in --categorical")
        notes.add(
            f"The covariate {column.name!r} has only {column.nunique()} whole values, and was "
            f"taken as a quantity. If they stand for categories, {remedy}."
        )
    return np.asarray(values)


def _require_categories(column: pd.Series) -> None:
    """Raise an error if the column looks like numbers with typing errors, or like identifiers."""
    levels = pd.Series(column.unique()).astype(str)
    words = levels[~levels.map(looks_numeric).astype(bool)]
    if (
        len(words)
        and len(levels) > max(4 * len(words), FEW_LEVELS / 2)
        and column.dtype != "category"
    ):
        raise ValueError(
            f"The covariate {column.name!r} has numbers, but also {listing(words, 3)}. Correct "
            "that, or leave it empty. If they are all categories, "
            + either(python="convert it to a categorical.", command="name it in --categorical.")
        )
    if 2 * column.nunique() > len(column):
        raise ValueError(
            f"The covariate {column.name!r} has {column.nunique()} categories among {len(column)} "
            f"samples, such as {listing(column.unique(), 3)}, which would leave little to "
            "analyse. Leave it out, make it numeric if it is a quantity, or pass it as "
            f"{option('subjects')} if it says who each sample came from."
        )
