"""Each variable's least-squares regression on its neighbours: a graph without its penalty."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsel._stats.columns import scale_to_unit_length
from covsel._support import _core
from covsel._support.sparse import Pairs, compressed, entries_at, row_of_each_entry
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


@dataclass(frozen=True)
class Regressions:
    """The regression of every variable on its neighbours."""

    coefficients: sparse.csr_array  # row i predicts variable i
    losses: (
        sparse.csr_array
    )  # the share by which its residual variance grows without each neighbour
    variance: Floats
    unexplained: Floats  # the residual variances
    quadratic: Floats  # w' S w, for each row w of the penalised estimate
    own: Floats  # (S w)_i, for row i

    @property
    def degree(self) -> np.ndarray:
        return np.asarray(np.diff(self.coefficients.indptr) - 1)

    def t_statistics(self, n: float) -> Floats:
        """Return the size of each edge's, as the mean over its two ends."""
        df = np.repeat(np.maximum(n - 1 - self.degree, 0), self.degree + 1)
        sizes = np.sqrt(self.losses.data * df)
        # The pattern is symmetric, so transposing puts each entry where its twin was.
        twins = sparse.csr_array((sizes, self.losses.indices, self.losses.indptr)).tocsc().data
        return np.asarray((sizes + twins)[row_of_each_entry(self.losses) < self.losses.indices] / 2)

    def partial_correlations(self, rows: np.ndarray, columns: np.ndarray) -> Floats:
        """Return the signed geometric mean of each pair's two coefficients.

        On a complete graph that is the sample partial correlation. On another, the two come from
        different regressions, so they can disagree in sign or overshoot.
        """
        ratio = np.sqrt(self.variance[columns] / self.variance[rows])
        forward = entries_at(self.coefficients, rows, columns) * ratio
        back = entries_at(self.coefficients, columns, rows) / ratio
        mean, product = (forward + back) / 2, forward * back
        values = np.where(product > 0, np.copysign(np.sqrt(np.abs(product)), mean), mean)
        multiple = np.sqrt(np.maximum(1 - self.unexplained / self.variance, 0))
        limit = np.maximum(multiple[rows], multiple[columns])
        return np.asarray(np.clip(values, -limit, limit))


def regress_on_neighbours(
    covariance: Covariance,
    estimate: sparse.csr_array,
    n_threads: int,
    memo: _core.Memo | None = None,
) -> Regressions:
    """Regress each variable on its neighbours in the estimate's graph.

    The `memo` of a fit on this covariance saves computing its entries again.
    """
    values, growths, unexplained, quadratic, own = _core.regress_on_neighbours(
        covariance.core, compressed(estimate), memo, _core.Execution(n_threads)
    )
    coefficients, losses = (
        sparse.csr_array((entries, estimate.indices, estimate.indptr), estimate.shape)
        for entries in (values, growths)
    )
    return Regressions(coefficients, losses, covariance.variance, unexplained, quadratic, own)


def unit_residuals(values: Floats, regressions: Regressions) -> Floats:
    """Return each column's residuals, at unit length; zero if it has none."""
    residuals = values - (regressions.coefficients @ values.T).T
    return scale_to_unit_length(np.asfortranarray(residuals))


class Conditioned(NamedTuple):
    """Pairs of variables, once some others are held fixed."""

    correlation: Floats  # NaN where those determine one of the two
    first_variance: Floats
    second_variance: Floats
    n_given: Floats


def given_neighbours(
    covariance: Covariance,
    neighbours: sparse.csr_array,
    pairs: Pairs,
    execution: _core.Execution,
    of_both: bool = True,
) -> Conditioned:
    """Return the pairs' partial correlations, given the neighbours of both variables or of the
    first.
    """
    graph = compressed(neighbours)
    return Conditioned(
        *_core.partial_correlations(covariance.core, graph, of_both, *pairs, execution)
    )
