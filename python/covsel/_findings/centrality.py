"""How central each variable is. The definitions are those of R's qgraph and networktools."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from covsel._support.messages import hint, listing
from covsel._support.sparse import row_of_each_entry
from covsel._tables.table import Floats

_ENTRIES_PER_BLOCK = 1 << 22
_TIED = 1e-10  # the share by which two paths' lengths may differ, and both be the shortest


def centralities(partial: sparse.csr_array, communities: np.ndarray) -> dict[str, Floats]:
    """Return each measure of centrality, with an entry for each variable.

    `partial` has the edges' partial correlations, and `communities` each variable's code.
    """
    bridges = partial.copy()
    bridges.data *= communities[row_of_each_entry(partial)] != communities[partial.indices]
    closeness, betweenness = _by_paths(partial)
    return {
        "strength": abs(partial).sum(axis=1),
        "expected_influence": partial.sum(axis=1),
        "closeness": closeness,
        "betweenness": betweenness,
        "bridge_strength": abs(bridges).sum(axis=1),
        "bridge_expected_influence": bridges.sum(axis=1),
    }


def community_codes(given: Any, names: pd.Index) -> np.ndarray:
    """Return each variable's community as a number, from labels or from lists of members."""
    if isinstance(given, Mapping):
        lists = all(isinstance(x, Iterable) and not isinstance(x, str) for x in given.values())
        pairs = [(x, k) for k, own in given.items() for x in own] if lists else [*given.items()]
        index = pd.Index([name for name, _ in pairs], tupleize_cols=False)
        given = pd.Series([label for _, label in pairs], index, dtype=object)
    if isinstance(given, pd.Series):
        if given.index.has_duplicates:
            raise ValueError(
                f"communities repeats {listing(given.index[given.index.duplicated()])}."
            )
        labels = given.reindex(names)
    elif np.shape(given) == (len(names),):
        labels = pd.Series(given, names)
    else:
        raise ValueError(
            f"communities needs a label for each of the {len(names):,} variables of the network. "
            "Pass a Series or a dict, which is matched by name."
        )
    if len(absent := names[labels.isna().to_numpy()]):
        offered = getattr(given, "index", None)
        question = hint(absent, offered.difference(names)) if isinstance(offered, pd.Index) else ""
        raise ValueError(f"communities has no label for {listing(absent)}.{question}")
    return np.asarray(pd.factorize(labels)[0])


def _by_paths(partial: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return closeness, which only the largest component has, and betweenness."""
    lengths = abs(partial)
    lengths.eliminate_zeros()
    lengths.data = 1 / lengths.data
    component = csgraph.connected_components(lengths, directed=False)[1]
    sizes = np.bincount(component)
    farness, betweenness = np.zeros((2, len(component)))
    for k in np.flatnonzero(sizes > 1):
        own = np.flatnonzero(component == k)
        farness[own], betweenness[own] = _of_component(lengths[own][:, own])
    in_largest = (component == sizes.argmax()) & (farness > 0)
    return 1 / np.where(in_largest, farness, np.nan), betweenness


def _of_component(lengths: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return each node's summed distance, and the pairs whose shortest path it is on.

    A tree that hangs from the rest has one way in. So it is folded into its root, which then counts
    for all its nodes, and only what is left needs a search.
    """
    n = lengths.shape[0]
    mass, below, between = np.ones(n), np.zeros(n), np.zeros(n)
    folded = _leaves_first(lengths)
    for leaf, parent, length in folded:
        between[parent] += mass[leaf] * (mass[parent] - 1)
        below[parent] += below[leaf] + length * mass[leaf]
        mass[parent] += mass[leaf]
    between += (mass - 1) * (n - mass)

    core = np.setdiff1d(np.arange(n), [leaf for leaf, _, _ in folded])
    farness, rest = np.full(n, below[core].sum()), lengths[core][:, core]
    rest.indices, rest.indptr = rest.indices.astype(np.int32), rest.indptr.astype(np.int32)
    n_blocks = 1 + len(core) * rest.nnz // _ENTRIES_PER_BLOCK
    for sources in np.array_split(np.arange(len(core)), n_blocks) if len(core) > 1 else ():
        distance, before = csgraph.dijkstra(rest, indices=sources, return_predecessors=True)
        farness[core[sources]] += distance @ mass[core]
        between[core] += mass[core[sources]] @ _beyond(rest, distance, before, mass[core]) / 2
    for leaf, parent, length in reversed(folded):
        farness[leaf] = farness[parent] + length * (n - 2 * mass[leaf])
    return farness, between


def _leaves_first(lengths: sparse.csr_array) -> list[tuple[int, int, float]]:
    """Return each node of a hanging tree, with its parent and the distance to it, from the tips
    inward.
    """
    degree, folded = np.diff(lengths.indptr), []
    leaves = np.flatnonzero(degree == 1).tolist()
    for leaf in leaves:  # which grows
        if degree[leaf] == 0:  # the last of a component that is a tree
            continue
        start, end = lengths.indptr[leaf : leaf + 2]
        at = start + np.argmax(degree[lengths.indices[start:end]] > 0)
        parent = lengths.indices[at]
        folded.append((leaf, parent, lengths.data[at]))
        degree[leaf], degree[parent] = 0, degree[parent] - 1
        if degree[parent] == 1:
            leaves.append(parent)
    return folded


def _beyond(
    lengths: sparse.csr_array, distance: Floats, before: np.ndarray, mass: Floats
) -> Floats:
    """Return for each source and node the mass that shortest paths reach through it
    (Brandes 2001).
    """
    count, n = distance.shape
    # Each round doubles the number of steps over which descendants have been gathered.
    above = np.where(before < 0, count * n, before + n * np.arange(count)[:, None]).ravel()
    above, gathered = np.append(above, count * n), np.append(np.tile(mass, count), 0)
    while (above < count * n).any():
        gathered = gathered + np.bincount(above, gathered, len(above))
        above = above[above]
    beyond = gathered[:-1].reshape(count, n) - mass

    tails, heads = row_of_each_entry(lengths), lengths.indices
    is_tight = distance[:, tails] + lengths.data <= distance[:, heads] * (1 + _TIED)
    for k in np.flatnonzero(is_tight.sum(axis=1) >= n):  # some paths are tied, and share
        own = is_tight[k] & (distance[k, tails] < distance[k, heads])
        steps = sparse.csc_array((np.ones(own.sum()), (tails[own], heads[own])), (n, n))
        onward = sparse.eye_array(n, format="csc") - steps
        n_paths = spsolve(onward.T, 1.0 * (before[k] < 0))
        beyond[k] = n_paths * spsolve(onward, mass / n_paths) - mass
    return np.where(before < 0, 0, beyond)
