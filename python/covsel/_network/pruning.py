"""Removing the edges of a penalised fit that only stand in for a path through other variables.

The penalty shrinks a variable's strong edges, and what they then leave unexplained links it to its
neighbours' neighbours. Around a hub, those links can even displace the hub's own. Least squares
tells them apart, provided that the real edge is among the regressors.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsel._results.fit import Fit
from covsel._support import _core
from covsel._support.sparse import (
    Pairs,
    compressed,
    entries_at,
    graph_of,
    row_of_each_entry,
    upper_pairs,
)
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_ROUNDS = 2  # the second reaches those of a hub's targets that were more than two steps from it


class Pruned(NamedTuple):
    """The edges that backward elimination leaves."""

    pairs: Pairs
    p_values: Floats  # the least cutoff at which each survives
    closest: Floats  # the size of its correlation, if one end is the other's closest partner; or 0


@serial_blas
def prune(
    covariance: Covariance,
    fit: Fit,
    n: float,
    cutoff: float,
    execution: _core.Execution,
    memo: _core.Memo | None = None,
) -> Pruned:
    """Return the edges that survive at this p-value cutoff, for an effective sample size of n.

    A variable correlates more with a neighbour than with anything beyond it. So each is first
    linked to its closest partner, if their correlation passes alpha, and the other edges are judged
    with those held in place.
    """
    p, pairs = len(fit.names), upper_pairs(fit.precision)
    themselves, closest = np.arange(p), sparse.csr_array((p, p))
    for _ in range(_ROUNDS):
        graph = compressed(graph_of(pairs, p))
        partner, size = _core.closest_partners(covariance.core, graph, execution)
        closest = closest.maximum(sparse.csr_array((size, (themselves, partner)), (p, p)))
        protected = np.where(size > fit.alpha, partner, themselves)
        pairs, _ = survivors(covariance, pairs, n, cutoff, execution, memo, protected)
    pairs, p_values = survivors(covariance, pairs, n, cutoff, execution, memo)
    return Pruned(pairs, p_values, entries_at(closest.maximum(closest.T), *pairs))


@serial_blas
def survivors(
    covariance: Covariance,
    pairs: Pairs,
    n: float,
    cutoff: float,
    execution: _core.Execution,
    memo: _core.Memo | None = None,
    protected: np.ndarray | None = None,
) -> tuple[Pairs, Floats]:
    """Return the pairs that backward elimination leaves at this cutoff, and the p-value of each.

    That p-value is the least cutoff at which the pair is left. `protected` gives each variable one
    partner whose edge is never removed, and the p-values are then not worked out.
    """
    themselves = np.arange(len(covariance.names))
    protected, floor = (themselves, 0.0) if protected is None else (protected, cutoff)
    graph = graph_of((np.r_[pairs[0], themselves], np.r_[pairs[1], protected]), len(themselves))
    p_values = _core.eliminate(
        covariance.core, compressed(graph), protected, n, floor, memo, execution
    )
    rows = row_of_each_entry(graph)
    kept = (rows < graph.indices) & (p_values <= cutoff)
    return (rows[kept], graph.indices[kept]), p_values[kept]
