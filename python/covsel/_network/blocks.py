"""The weights and intervals of a wide table's edges, from the posterior of blocks of its variables.

Weak edges cannot be found among thousands of variables, and least squares would give their share to
the edges that were found. Within a block the prior can learn how common they are. A block has some
core variables, with all their neighbours and the variables that correlate most with them. Each
linked variable is in the core of one block, so each edge is seen from both its ends. Only a hub
with more neighbours than a block holds leaves some of its edges to their other ends.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from covsel._model.settings import Settings
from covsel._network.marginals import Marginals
from covsel._network.posterior import Posterior, canonical_order, run
from covsel._solve.driver import Driver
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, graph_of, pair_codes, row_of_each_entry, symmetric
from covsel._support.tasks import Check
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

# Larger blocks and more companions cost time, and change the weights by a few percent at most.
_BLOCK_SIZE, _COMPANIONS = 80, 6
# The sweeps that are left out and those that count. With many ties or missing values there are
# twice as many.
_BURN_IN, _KEPT = 8, 24
# A block cannot see the weak edges to the rest of the table. So its intervals allow for a further
# error, of this share of the correction that it made to least squares.
_UNSEEN = 0.5


class _Block(NamedTuple):
    """Some variables that one chain runs on."""

    variables: np.ndarray  # the large hubs from other blocks, the core, and then the rest
    n_core: int  # how many are in the first two parts, which the chain updates most often
    edges: Pairs  # from the core, as positions in the block
    seed: int


def weigh(
    posterior: Posterior,
    covariance: Covariance,
    pairs: Pairs,
    estimates: Floats,
    seed: int,
    settings: Settings,
) -> tuple[Floats, Floats]:
    """Return the posterior means and the intervals of these edges, which are in sorted order.

    `estimates` are their partial correlations by least squares.
    """
    if len(estimates) == 0:
        return np.empty(0), np.empty((0, 2))
    graph = graph_of(pairs, len(covariance.names))
    with ProgressBar(settings.progress, "weights", 0, unit="block") as bar:
        execution = _core.Execution(settings.threads, progress=bar.iteration)
        blocks = _blocks(graph, covariance, seed, execution)
        driver = Driver(posterior, settings.client, settings.threads, bar)
        results = list(driver.map(_sample_block, blocks))
    moments = _by_edge(blocks, results, _is_large_hub(graph), covariance)
    # Least squares counts as one more draw, so that no edge is left with a weight of exactly zero.
    one_draw = [estimates > 0, estimates < 0, np.ones(len(estimates)), estimates, estimates**2]
    found = Marginals(*(moments + (np.array(one_draw) - moments) / (2 * _KEPT + 1)))
    return found.mean, found.intervals(_UNSEEN * (estimates - found.mean_if_linked()))


def _blocks(
    graph: sparse.csr_array, covariance: Covariance, seed: int, execution: _core.Execution
) -> list[_Block]:
    """Divide the linked variables among blocks, in a way that does not depend on their order."""
    order = canonical_order(covariance)
    needs = _neighbours_that_fit(sparse.csr_array(graph[order][:, order]))
    needs = sparse.csr_array(needs + _companions(covariance, execution)[order][:, order])
    blocks, is_large_hub = [], _is_large_hub(graph)[order]
    for k, (core, rest) in enumerate(_cover(needs, np.diff(graph.indptr)[order] > 1)):
        # Hubs are updated first. Otherwise their targets would link to each other in the first
        # sweep, and a chain this short would not undo that.
        hubs = [member for member in rest if is_large_hub[member]]
        variables = order[hubs + core + [member for member in rest if not is_large_hub[member]]]
        first, second = graph[order[core]][:, variables].nonzero()
        first += len(hubs)
        edges = first[first != second], second[first != second]
        blocks.append(_Block(variables, len(hubs) + len(core), edges, seed + k))
    return blocks


def _is_large_hub(graph: sparse.csr_array) -> np.ndarray:
    return np.asarray(np.diff(graph.indptr) > _BLOCK_SIZE)


def _neighbours_that_fit(graph: sparse.csr_array) -> sparse.csr_array:
    """Return the graph with each large hub's row cut down to other such hubs and half a block."""
    graph.sort_indices()
    rows, is_large = row_of_each_entry(graph), _is_large_hub(graph)
    is_early = np.arange(graph.nnz) - graph.indptr[rows] < _BLOCK_SIZE // 2
    kept = ~is_large[rows] | is_large[graph.indices] | is_early
    return sparse.csr_array((graph.data[kept], (rows[kept], graph.indices[kept])), graph.shape)


def _companions(covariance: Covariance, execution: _core.Execution) -> sparse.csr_array:
    """Return a matrix whose row i marks the few variables that correlate most with variable i.

    They must pass the threshold that one unrelated variable in the table would pass by chance.
    """
    p = len(covariance.names)
    threshold = np.tanh(-special.ndtri(0.5 / p) / np.sqrt(max(covariance.sample_size - 3, 1)))
    codes = _core.companions(covariance.core, threshold, _COMPANIONS, execution)
    return sparse.csr_array((np.ones(len(codes)), divmod(codes, p)), (p, p))


def _cover(needs: sparse.csr_array, linked: np.ndarray) -> list[tuple[list[int], list[int]]]:
    """Return each block's core and its other members, given the variables that each one needs.

    A block grows greedily, by taking into its core the members that need the fewest new ones.
    """
    wanted = [set(row.tolist()) for row in np.split(needs.indices, needs.indptr[1:-1])]
    waiting = set(np.flatnonzero(linked).tolist())
    blocks: list[tuple[list[int], set[int]]] = [([], set())]
    for first in np.argsort(-np.diff(needs.indptr), kind="stable").tolist():
        if first not in waiting:
            continue
        if blocks[-1][0] and len(blocks[-1][1] | wanted[first]) > _BLOCK_SIZE:
            blocks.append(([], set()))
        (core, members), cheapest, size = blocks[-1], [first], -1
        while len(core) > size:
            size = len(core)
            for k in cheapest:
                new = wanted[k] - members
                if k == first or not new or len(members) + len(new) <= _BLOCK_SIZE:
                    members |= new
                    core.append(k)
                    waiting.remove(k)
            costs = sorted((len(wanted[k] - members), k) for k in members & waiting)
            cheapest = [k for cost, k in costs if cost <= costs[0][0] + 1]
    return [(core, sorted(members.difference(core))) for core, members in blocks]


def _sample_block(posterior: Posterior, block: _Block, check: Check) -> tuple[Floats, Floats]:
    """Return the moments of the block's edges, and the diagonal of its precision matrix."""
    chain = posterior.chain(block.variables, block.seed, block.n_core)
    length = 2 if posterior.loses_information(block.variables) else 1
    run(length * _BURN_IN, chain, check)
    moments = run(length * _KEPT, chain, check)
    return moments[:, *block.edges], Marginals(*moments.diagonal(0, 1, 2)).mean_if_linked()


def _by_edge(
    blocks: list[_Block],
    results: list[tuple[Floats, Floats]],
    is_large_hub: np.ndarray,
    covariance: Covariance,
) -> Floats:
    """Return each edge's moments, averaged over the ends from which it was seen.

    A variable that lacks some of its neighbours in a block has too small a diagonal entry there. So
    its edges are rescaled by the entry that it has in its own block. A large hub lacks neighbours
    even there, and its entry comes from the likelihood equation (S P)_ii = 1.
    """
    p = len(is_large_hub)
    diagonal = np.ones(p)
    for block, (_, own) in zip(blocks, results, strict=True):
        diagonal[block.variables[: block.n_core]] = own[: block.n_core]
    ends = np.hstack([block.variables[np.array(block.edges)] for block in blocks])
    in_block = np.hstack(
        [own[np.array(b.edges)] for b, (_, own) in zip(blocks, results, strict=True)]
    )
    moments = np.hstack([own for own, _ in results])
    codes, edge = np.unique(pair_codes((ends[0], ends[1]), p), return_inverse=True)

    def mean_by_edge(values: Floats) -> Floats:
        return np.asarray(np.bincount(edge, values) / np.bincount(edge))

    if is_large_hub.any():
        entries = mean_by_edge(-Marginals(*moments).mean * np.sqrt(in_block.prod(axis=0)))
        rest = covariance.diagonal_with(symmetric(divmod(codes, p), entries, p))
        diagonal[is_large_hub] = np.maximum(diagonal, 1 - rest)[is_large_hub]
    factor = np.sqrt(np.minimum(in_block / diagonal[ends], 1).prod(axis=0))
    moments[-2:] *= [factor, factor**2]
    return np.array([mean_by_edge(moment) for moment in moments])
