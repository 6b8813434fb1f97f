"""The alphas tried so far with their scores, and the rules for which to try next."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from covsel._results.fit import Fit
from covsel._selection.fdr import FalseEdgeCounts
from covsel._solve.paths import fits_along
from covsel._solve.problem import Problem
from covsel._support import _core
from covsel._support.messages import warn
from covsel._support.progress import ProgressBar
from covsel._support.wording import counted, option

Criterion = Callable[[Sequence[Fit]], list[dict[str, float]]]

_DEEPEST = 1e-4  # how far below its first alpha a grid is extended
_NEAR = 1.05  # alphas within this ratio of each other are not refined further
_LARGE = 5000  # variables
_CRITERIA = ("ebic", "bic")
_PATIENCE = 5  # alphas
_EXTENSION = 0.75  # each extension takes a grid down by about this ratio, or by one step


class AlphaSearch:
    """The fits so far, each with the values of the criterion that is to choose among them."""

    def __init__(self, problem: Problem, criterion: Criterion, bar: ProgressBar) -> None:
        self.fits: list[Fit] = []  # from the largest alpha down
        self.is_large = problem.size > _LARGE
        self._memo, self._last = _core.Memo(), np.inf  # and the alpha that left it
        self._problem, self._criterion, self._bar = problem, criterion, bar
        self._scores: dict[float, dict[str, float]] = {}

    @property
    def alphas(self) -> np.ndarray:
        return np.array([fit.alpha for fit in self.fits])

    def evaluate(self, alphas: Iterable[float]) -> None:
        """Fit and score those of `alphas` that are new."""
        new = sorted(set(map(float, alphas)) - self._scores.keys(), reverse=True)
        if not new:
            return
        above = [fit for fit in self.fits if fit.alpha > new[0]]
        self._bar.expect(len(new))
        fits = []
        start = above[-1] if above else None
        if start is None or start.alpha != self._last:
            self._memo = _core.Memo()
        self._last = new[-1]
        for fit in fits_along(self._problem, new, start, self._bar.iteration, self._memo):
            fits.append(fit)
            self.fits.insert(int((self.alphas > fit.alpha).sum()), fit)
            self._bar.advance()
        self._scores.update(zip(new, self._criterion(fits), strict=True))

    def rescore(self, scores: pd.DataFrame) -> None:
        """Replace the scores, with one row per fit."""
        self._scores = dict(zip(map(float, self.alphas), scores.to_dict("records"), strict=True))

    def scores(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"alpha": fit.alpha, "n_edges": fit.n_edges, "converged": fit.converged}
            | self._scores[float(fit.alpha)]
            for fit in self.fits
        )

    def can_go_deeper(self) -> bool:
        p, last = self._problem.size, self.fits[-1]
        return last.n_edges < p * (p - 1) // 2 and bool(last.alpha > _DEEPEST * self.alphas[0])


def _step_of(grid: np.ndarray) -> float:
    return float(grid[1] / grid[0]) if len(grid) > 1 else 0.7


def _is_past_its_best(search: AlphaSearch, column: str) -> bool:
    """Return whether the criterion has clearly passed its minimum.

    A criterion can rise over the first edges and then fall, as when it starts in a cluster.
    """
    scores = search.scores()[column].to_numpy()
    if len(scores) - 1 - scores.argmin() < _PATIENCE:
        return False
    # Once there is an edge for every two variables, a rise that still steepens does not come back.
    rises, last = np.diff(scores[-4:]), search.fits[-1]
    clearly = 2 * last.n_edges > len(last.names) and rises[0] > 0
    return search.is_large or bool(clearly and (np.diff(rises) > 0).all())


def minimise(search: AlphaSearch, column: str, grid: np.ndarray, free: bool) -> int:
    """Return the position of the lowest score.

    If the grid is `free`, an optimum at its end extends it.
    """
    if free and (search.is_large or column in _CRITERIA):
        for alpha in grid:  # the densest fits cost the most, so stop once well past the best
            search.evaluate([alpha])
            if _is_past_its_best(search, column):
                break
    else:
        search.evaluate(grid)
    while (best := int(search.scores()[column].argmin())) == len(search.fits) - 1:
        if not (free and search.can_go_deeper()):
            break
        step = _step_of(grid)
        count = np.clip(np.log(_EXTENSION) // np.log(step), 1, len(grid))
        search.evaluate(search.alphas[-1] * step ** np.arange(1, count + 1))
    at_an_end = best == len(search.fits) - 1 or (best == 0 and search.fits[0].n_edges > 0)
    if not free and len(grid) > 2 and at_an_end:
        warn(
            f"The best alpha, {search.alphas[best]:.4g}, is at an end of the grid, so a better one "
            f"may lie beyond it. Widen {option('alphas')}, or omit it."
        )
    return best


def before_the_runaway(search: AlphaSearch, column: str) -> int:
    """Return the position of the lowest score before the scores' last, endless descent begins."""
    scores = search.scores()[column].to_numpy()
    lowest = int(scores.argmin())
    # It begins where the score rises the most or, failing that, falls the least.
    turn = 1 + int(np.diff(scores[1 : lowest + 1]).argmax()) if lowest > 1 else lowest
    return int(scores[: turn + 1].argmin())


def descend_to(
    search: AlphaSearch, column: str, level: float, grid: np.ndarray, near: float
) -> None:
    """Walk down the default grid, and past it, until `column` exceeds `level`; then bisect."""

    def first_above() -> int | None:
        above = np.flatnonzero(search.scores()[column] > level)
        return int(above[0]) if len(above) else None

    for alpha in grid:
        search.evaluate([alpha])
        if first_above() is not None:
            break
    while first_above() is None and search.can_go_deeper():
        search.evaluate([search.alphas[-1] * _step_of(grid)])
    while first_above() == 0 and 0 < search.alphas[0] < grid[0] / _DEEPEST:
        search.evaluate([search.alphas[0] / _step_of(grid)])
    while crossing := first_above():
        before, after = search.alphas[crossing - 1 : crossing + 1]
        if before <= near * after or search.scores()[column][crossing - 1] == level:
            break
        search.evaluate([np.sqrt(before * after)])


def last_within_fdr(
    search: AlphaSearch, false_edges: FalseEdgeCounts, fdr: float, grid: np.ndarray, free: bool
) -> int:
    """Return the position of the densest fit that passes at that level.

    If the grid is `free`, only its first alpha is used, and the rule chooses its own steps.
    """
    for alpha in false_edges.alphas(grid[0], fdr) if free else np.unique(grid)[::-1]:
        search.evaluate([alpha])
        false_edges.add(alpha, search.fits[-1].precision)
    search.rescore(false_edges.scores())
    best = false_edges.chosen(fdr)
    if false_edges.q_values()[best] > fdr:
        warn(f"Even the first alpha gives too many false edges. Add larger {option('alphas')}.")
    elif not free and search.fits[best].n_edges == search.fits[-1].n_edges:
        warn(
            f"Even the last alpha passes, so more edges may. Widen {option('alphas')}, or omit it."
        )
    return best


def last_stable(search: AlphaSearch, threshold: float, grid: np.ndarray, free: bool) -> int:
    """Return the position of the last alpha before the instability first exceeds `threshold`."""
    if free:
        descend_to(search, "instability", threshold, grid, _NEAR)
    else:
        search.evaluate(grid)
    above = np.flatnonzero(search.scores()["instability"] > threshold)
    if len(above) == 0 and not free:
        warn(f"The instability stays below {threshold:g} on this grid. Add smaller alphas.")
    elif len(above) and above[0] == 0:
        warn(f"The instability is above {threshold:g} even at the first alpha. Add larger ones.")
    return max(int(above[0]) - 1, 0) if len(above) else len(search.fits) - 1


def closest_size(search: AlphaSearch, n_edges: int, grid: np.ndarray, free: bool) -> int:
    """Return the position of the fit whose number of edges is nearest to `n_edges`."""
    if free:
        descend_to(search, "n_edges", n_edges, grid, 1 + 1e-6)
    else:
        search.evaluate(grid)
    best = int((search.scores()["n_edges"] - n_edges).abs().argmin())
    if free and abs(search.fits[best].n_edges - n_edges) > max(2, 0.05 * n_edges):
        warn(
            f"No alpha gave {counted(n_edges, 'edge')}; the nearest has "
            f"{search.fits[best].n_edges:,}."
        )
    return best
