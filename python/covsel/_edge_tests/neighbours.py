"""What to hold fixed in testing a pair: the likely neighbours of either variable.

Given all the true neighbours of either one, an unlinked pair is independent.
"""

import numpy as np
from scipy import sparse, special

from covsel._model.settings import Settings
from covsel._solve.problem import Problem, shortfall
from covsel._support.messages import Notes
from covsel._support.progress import ProgressBar
from covsel._support.sparse import row_of_each_entry
from covsel._support.wording import counted
from covsel._tables.covariance import Covariance

# Per variable. With fewer, small samples miss true neighbours. With more, the fit picks variables
# that flatter its own edges. Both add false edges; this was chosen by simulation.
_CHANCE_NEIGHBOURS = 0.5


def likely_graph(covariance: Covariance, settings: Settings, notes: Notes) -> sparse.csr_array:
    """Return the partial correlations of a CONCORD fit that lets a few chance edges in."""
    problem = Problem(covariance, settings)
    deviate = -special.ndtri(_CHANCE_NEIGHBOURS / 2 / max(problem.size, 20))
    with ProgressBar(settings.progress, "neighbours") as bar:
        fit = problem.solve(deviate / np.sqrt(covariance.sample_size), None, bar.iteration)
    if not fit.converged:
        notes.warn(
            f"The fit that chose what to hold fixed stopped early: {shortfall(fit, problem)}"
        )
    return fit.partial_correlation


def strongest_neighbours(graph: sparse.csr_array, n: int, notes: Notes) -> sparse.csr_array:
    """Return a graph whose row i has variable i and its strongest neighbours.

    They are few enough for any two rows together to use up at most half of the n samples.
    """
    most, rows = (n - 2) // 4, row_of_each_entry(graph)
    if crowded := np.count_nonzero(np.diff(graph.indptr) - 1 > most):
        notes.add(
            f"With {counted(n, 'sample')}, a test can hold fixed only the {most:,} strongest "
            f"neighbours of each variable. That cuts the list of {counted(crowded, 'variable')}."
        )
    order = np.lexsort((-np.abs(graph.data), rows != graph.indices, rows))
    kept = order[np.arange(graph.nnz) - graph.indptr[rows] <= most]
    return sparse.csr_array((np.ones(len(kept)), (rows[kept], graph.indices[kept])), graph.shape)
