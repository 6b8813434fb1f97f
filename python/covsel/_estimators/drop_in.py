"""The cross-validation that scikit-learn's GraphicalLassoCV does, with our solver.

Unlike `covsel.select`, it centres every fold on its own means, tries a fixed number of alphas, and
ends its results with the score of the unpenalised estimate.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from covsel._estimators.cross_validation import CrossValidation
from covsel._selection.resampling import Resampler, Split
from covsel._solve.paths import check_grid, default_grid, warn_about_unconverged
from covsel._solve.problem import Problem
from covsel._support.messages import warn
from covsel._support.progress import ProgressBar
from covsel._tables.table import Floats, Table

_SPAN = 0.01  # scikit-learn's: a grid with no alpha below it reaches down by this ratio


def cross_validate(
    table: Table,
    problem: Problem,
    splits: Sequence[Split],
    bar: ProgressBar,
    *,
    alphas: Any,
    n_rounds: int,
    n_jobs: int | None,
) -> CrossValidation:
    """Return the chosen fit, the alphas that were tried, and each fold's score at each of them."""
    if any(test is not None and len(test) == 1 for _, test in splits):
        warn(
            "A test fold has one sample. Centred on its own mean, as in scikit-learn, it always "
            "favours the smallest alpha. Use fewer folds, or covsel.select."
        )
    free = np.ndim(alphas) == 0
    grid = default_grid(problem, alphas, _SPAN) if free else check_grid(alphas, problem)
    centred = problem.with_settings(center=True)
    resampler = Resampler(table, centred, splits, n_jobs, bar, own_means=True)
    scores: dict[float, list[float]] = {}
    tried: list[float] = []  # from the largest down; a round may repeat an alpha
    for _ in range(n_rounds if free and grid[0] > 0 else 1):
        new = sorted(set(grid.tolist()) - scores.keys(), reverse=True)
        by_fold = [[-refit.loss for refit in refits] for refits in resampler.fit(new)]
        scores.update(zip(new, np.transpose(by_fold).tolist(), strict=True))
        tried = sorted([*tried, *grid.tolist()], reverse=True)
        best = max(reversed(tried), key=lambda alpha: np.mean(scores[alpha]))  # ties: the smallest
        if free and best > 0:
            grid = _around(best, tried, len(grid))
    resampler.warn_about_unconverged()

    chosen = problem.solve(best, None, bar.iteration)
    warn_about_unconverged([chosen], problem)
    unpenalised = [_unpenalised_score(table.values[a], table.values[b]) for a, b in splits]
    return chosen, np.array([*tried, 0]), np.array([*map(scores.get, tried), unpenalised])


def _around(best: float, tried: Sequence[float], count: int) -> Floats:
    """Return a grid strictly between the best alpha's neighbours.

    A repeat of it is not a neighbour.
    """
    others = [alpha for alpha in tried if not np.isclose(alpha, best, rtol=1e-12, atol=0)]
    above = min((alpha for alpha in others if alpha > best), default=best)
    below = max((alpha for alpha in others if alpha < best), default=None)
    ends = (best, _SPAN * best) if below is None else (above, below)
    return np.geomspace(*ends, count + 2)[1:-1]


def _unpenalised_score(training: Floats, test: Floats) -> float:
    """Return the mean log-likelihood under the training rows' mean and covariance, if that is
    regular.
    """
    (n, p), mean = training.shape, training.mean(axis=0)
    if n <= p:
        return -np.inf
    centred = training - mean
    try:
        factor = linalg.cholesky(centred.T @ centred / n, lower=True)
    except linalg.LinAlgError:
        return -np.inf
    distance = np.sum(linalg.solve_triangular(factor, (test - mean).T, lower=True) ** 2) / len(test)
    return -float(distance + 2 * np.log(factor.diagonal()).sum() + p * np.log(2 * np.pi)) / 2
