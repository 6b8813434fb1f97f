"""A certified CONCORD fit whose edges are exactly the given ones."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from covsel._results.fit import Fit
from covsel._solve.penalty import only_edges_of
from covsel._solve.problem import Problem
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, graph_of

# Shares of the first alpha, tried until the penalty removes none of the edges.
_LOWERINGS = 0.25 ** np.array([0, 1, 2, 4, 6, 9])


def fit_with_only(
    pairs: Pairs,
    problem: Problem,
    first_alpha: float,
    start: sparse.csr_array,
    memo: _core.Memo,
    bar: ProgressBar,
) -> Fit:
    """Return the fit with all other pairs held at zero, at an alpha that keeps all of these.

    If the table is so degenerate that this fit cannot be certified, alpha is raised until it can,
    and some pairs are lost. There is nothing to scan, and so no work for a cluster.
    """
    zeros = only_edges_of(graph_of(pairs, problem.size))
    restricted = Problem(problem.covariance, replace(problem.settings, zeros=zeros, client=None))
    alphas, estimate = (first_alpha * _LOWERINGS).tolist(), start
    for step, alpha in enumerate(alphas, 1):
        loose = restricted.with_settings(tol=max(alpha / 10, restricted.settings.tol), loose=True)
        fit = loose.solve(alpha, estimate, bar.iteration, memo)
        if fit.n_edges == len(pairs[0]) or step == len(alphas):
            fit = restricted.solve(alpha, fit.precision, bar.iteration, memo)
            if fit.n_edges == len(pairs[0]):
                break
        estimate = fit.precision
    for alpha in reversed(alphas):
        if alpha > fit.alpha and not fit.converged:
            fit = restricted.solve(alpha, start, bar.iteration, memo)
    return fit
