"""A certified CONCORD fit whose edges are exactly the given ones."""

from dataclasses import replace

import numpy as np

from covsel._results.fit import Fit
from covsel._solve.penalty import only_edges_of
from covsel._solve.problem import Problem
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, graph_of

# Shares of the start's alpha, tried until the penalty removes none of the edges.
_LOWERINGS = 0.25 ** np.array([0, 1, 2, 4, 6, 9])


def fit_with_only(
    pairs: Pairs,
    problem: Problem,
    start: Fit,
    memo: _core.Memo,
    bar: ProgressBar,
) -> Fit:
    """Return the fit with all other pairs held at zero, at an alpha that keeps all of these.

    If the table is so degenerate that this fit cannot be certified, alpha is raised until it can,
    and some pairs are lost. With the others at zero there is nothing to scan, and so no work for a
    cluster.
    """
    zeros = only_edges_of(graph_of(pairs, problem.size))
    restricted = Problem(problem.covariance, replace(problem.settings, zeros=zeros, client=None))
    fit, tol = start, restricted.settings.tol
    for alpha in start.alpha * _LOWERINGS:
        is_last = alpha == start.alpha * _LOWERINGS[-1]
        loose = restricted.with_settings(tol=max(alpha / 10, tol), rough=True)
        fit = loose.solve(float(alpha), fit.precision, bar.iteration, memo)
        if fit.n_edges == len(pairs[0]) or is_last:
            fit = restricted.solve(float(alpha), fit.precision, bar.iteration, memo)
            if fit.n_edges == len(pairs[0]):
                break
    for alpha in start.alpha * _LOWERINGS[::-1]:
        if alpha <= fit.alpha or fit.converged:
            continue
        fit = restricted.solve(float(alpha), fit.precision, bar.iteration, memo)
    return fit
