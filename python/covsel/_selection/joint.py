"""Choosing the joint graphical lasso's penalties. docs/groups.md explains the criterion.

A score is the deviance of the graphs refitted without the penalty, plus the length of their
description: which pairs are linked, in which groups, and with how many different values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from covsel._model.joint import Weights
from covsel._results.joint import JointFit
from covsel._solve.joint import Estimates, JointProblem
from covsel._stats.regression import regress_on_neighbours
from covsel._support.progress import ProgressBar
from covsel._support.sparse import values_by_pair
from covsel._tables.table import Floats

_RATIOS = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)  # of the coupling to alpha
_STEP = 0.92  # from one alpha to the next
_DEEPEST = 1e-3  # as a share of the first alpha
_PATIENCE = 2  # steps past the best that have clearly more edges than it has
_LOOSE_TOL = 1e-4
_PRICE = 2.0  # of a free value, as in Akaike's criterion


def criterion(fit: JointFit, problem: JointProblem, inflations: Sequence[float]) -> float:
    """Return the criterion of a fit. Less is better, and the empty graph has 0.

    Each group's sample size is divided by its entry of `inflations`.
    """
    (rows, columns), entries = values_by_pair(list(fit.precisions.values()))
    deviance, refitted, weights = 0.0, np.empty_like(entries), np.empty_like(entries)
    for k, (label, covariance) in enumerate(problem.covariances.items()):
        refit = regress_on_neighbours(covariance, fit.precisions[label], problem.settings.threads)
        n = covariance.sample_size
        # Bartlett's factor. A variable with too many neighbours fits anything, and earns nothing.
        df = np.where(refit.degree < n / 2, n - 2 - refit.degree / 2, 0) / inflations[k]
        # An edge shows at both its ends.
        deviance += float(df @ np.log(refit.unexplained / refit.variance)) / 2
        correlation = refit.partial_correlations(rows, columns)
        units = np.sqrt(refit.unexplained[rows] * refit.unexplained[columns])
        refitted[:, k] = correlation / units
        weights[:, k] = (df[rows] + df[columns]) / 2 * units**2 / (1 + correlation**2)

    # Each entry is named by the first group that has its value, and a zero by -1.
    patterns = (entries[:, :, None] == entries[:, None, :]).argmax(axis=2)
    patterns[entries == 0] = -1
    return float(
        deviance
        + _misfit_of_ties(patterns, refitted, weights)
        + _description(patterns, len(fit.names))
    )


def _misfit_of_ties(patterns: np.ndarray, refitted: Floats, weights: Floats) -> float:
    """Return Wald's statistic for the entries that the fit ties, which the refit leaves free."""
    total = 0.0
    for k in range(patterns.shape[1]):
        tied = np.where(patterns == k, weights, 0)
        mean = (tied * refitted).sum(axis=1) / np.maximum(tied.sum(axis=1), 1e-300)
        total += (tied * (refitted - mean[:, None]) ** 2).sum()
    return total


def _description(patterns: np.ndarray, p: int) -> float:
    n_pairs, counts = p * (p - 1) // 2, np.unique(patterns, axis=0, return_counts=True)[1]
    with_unlinked = np.append(counts, n_pairs - len(patterns))
    placements = special.gammaln(n_pairs + 1) - special.gammaln(with_unlinked + 1).sum()
    n_values = np.count_nonzero(patterns == np.arange(patterns.shape[1]))
    return float(2 * placements + np.log(counts + 1).sum() + _PRICE * n_values)


class PenaltySearch:
    """Fits a path of alphas for each of a few couplings. What the caller gave stays fixed."""

    def __init__(
        self, problem: JointProblem, inflations: Sequence[float], bar: ProgressBar
    ) -> None:
        loose = replace(problem.settings, tol=max(problem.settings.tol, _LOOSE_TOL))
        self._problem = JointProblem(problem.covariances, loose)
        self._inflations, self._bar = inflations, bar
        self._rows: list[tuple[float, float, int, float]] = []

    def scores(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["alpha", "coupling", "n_edges", "score"])

    def best(
        self, kind: Weights, alpha: float | None, coupling: float | None, init: Estimates
    ) -> JointFit:
        """Return the fit at the best penalties, solved to a loose tolerance."""
        first = self._problem.alpha_max() if alpha is None else alpha
        n_steps = int(np.log(_DEEPEST) / np.log(_STEP)) if alpha is None else 1
        alphas = first * _STEP ** np.arange(n_steps)
        paths = (
            [
                replace(kind, alpha=a, coupling=ratio * a if coupling is None else coupling)
                for a in alphas
            ]
            for ratio in (_RATIOS if coupling is None else _RATIOS[:1])
        )
        scored = (each for steps in paths for each in self._fits_along(steps, init))
        return min(scored, key=lambda each: each[0])[1]

    def _fits_along(
        self, steps: list[Weights], start: Estimates
    ) -> Iterator[tuple[float, JointFit]]:
        """Yield the criterion and the fit at each step, until the criterion is well past
        its best.
        """
        least, edges_at_least, n_past = np.inf, 0, 0
        for weights in steps:
            self._bar.expect(1)
            fit = self._problem.solve(weights, start, self._bar.iteration)
            value, n_edges = criterion(fit, self._problem, self._inflations), fit.n_edges
            self._rows.append((fit.alpha, fit.coupling, n_edges, value))
            self._bar.advance()
            yield value, fit
            if value < least:
                least, edges_at_least, n_past = value, n_edges, 0
            # A tight cluster can fill with weak edges before the other variables have had any.
            n_past += n_edges > 1.2 * edges_at_least + len(fit.names)
            if n_past == _PATIENCE or 2 * n_edges == len(fit.names) * (len(fit.names) - 1):
                return
            start = list(fit.precisions.values())
