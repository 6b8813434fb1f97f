"""Where a graph's nodes go.

Each cluster of nodes is settled by springs on its own, and becomes a disc whose area is its size.
The discs are then packed, each near those that it is linked to. The work grows with the number of
edges, where that of the usual libraries grows with the square of the nodes. Points are complex
numbers, and two nodes are seldom closer than 1.
"""

import numpy as np
from scipy import sparse, spatial

from covsel._support.communities import communities, connected_parts

_LARGEST_WHOLE = 120  # a larger component is clearer as its modules
_MARGIN = 2.0  # between two discs
_ELBOW_ROOM = 1.6  # between two nodes
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def layout(
    n_nodes: int, ends: np.ndarray, weight: np.ndarray, seed: int, modules: np.ndarray | None = None
) -> np.ndarray:
    """Return each node's x and y. An edge has a row of `ends`, and a `weight` from 0 to 1."""
    half = sparse.csr_array((0.02 + weight**2, tuple(ends.T)), (n_nodes, n_nodes))
    graph = sparse.csr_array(half + half.T)
    rng = np.random.default_rng(seed)
    cluster = _clusters(graph, modules, int(rng.integers(2**31)))
    order = np.argsort(cluster, kind="stable")
    graph, cluster = sparse.coo_array(graph[order][:, order]), cluster[order]
    z = _as_discs(_settled(graph, cluster, rng), cluster)
    z = _spread(_packed(z, graph, cluster))[np.argsort(order)]
    xy = np.column_stack([z.real, z.imag])
    return np.asarray(xy - (xy.min(axis=0) + xy.max(axis=0)) / 2)


def _clusters(graph: sparse.csr_array, modules: np.ndarray | None, seed: int) -> np.ndarray:
    component = sparse.csgraph.connected_components(graph, directed=False)[1]
    is_large = np.bincount(component)[component] > _LARGEST_WHOLE
    if not is_large.any():
        return np.asarray(component)
    labels = communities(graph, seed) if modules is None else modules
    return connected_parts(graph, np.where(is_large, labels, -1))


def _sums(at: np.ndarray, z: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(at, z.real, count) + 1j * np.bincount(at, z.imag, count)


def _settled(graph: sparse.coo_array, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the positions that Fruchterman and Reingold's (1991) forces give, in every cluster at
    once.

    `cluster` is sorted. At each step, a node is pushed by only a sample of the others in its
    cluster.
    """
    n, within = len(cluster), cluster[graph.row] == cluster[graph.col]
    rows, columns, stiffness = graph.row[within], graph.col[within], graph.data[within]
    first, size = np.searchsorted(cluster, cluster), np.bincount(cluster)[cluster]
    n_pushes, n_steps = int(np.clip(30_000 // n, 8, 40)), int(np.clip(10**6 // n, 100, 300))
    rank, stride = np.arange(n) - first, (size - 1) / n_pushes
    z = np.sqrt(size) * (rng.standard_normal(n) + 1j * rng.standard_normal(n))
    for heat in np.geomspace(0.6, 0.004, n_steps):
        shifts = 1 + ((np.arange(n_pushes)[:, None] + rng.random()) * stride).astype(np.intp)
        apart, along = z - z[first + (rank + shifts) % size], z[columns] - z[rows]
        force = stride * (apart / (apart.real**2 + apart.imag**2 + 0.01)).sum(axis=0)
        force += _sums(rows, stiffness * np.abs(along) * along, n)
        z += force * np.minimum(heat * np.sqrt(size) / (np.abs(force) + 1e-9), 1)
    return np.asarray(z)


def _as_discs(z: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return each cluster as a disc about zero, with its outlying nodes drawn in."""
    sizes = np.bincount(cluster)
    z = z - (_sums(cluster, z, len(sizes)) / sizes)[cluster]
    spread = np.sqrt(np.bincount(cluster, np.abs(z) ** 2) / sizes)
    z /= spread[cluster] + 1e-9
    z /= (1 + (np.abs(z) / 1.5) ** 4) ** 0.25
    return np.asarray(z * (0.85 * np.sqrt(sizes) - 0.4)[cluster])


def _packed(z: np.ndarray, graph: sparse.coo_array, cluster: np.ndarray) -> np.ndarray:
    """Return the positions once the discs have been placed side by side."""
    radii = np.zeros(cluster.max() + 1)
    np.maximum.at(radii, cluster, np.abs(z))
    between = cluster[graph.row] != cluster[graph.col]
    rows, columns, weight = graph.row[between], graph.col[between], graph.data[between]
    links = sparse.csr_array((weight, (cluster[rows], cluster[columns])), (len(radii),) * 2)
    centres = _centres(radii + _MARGIN / 2, links)
    # Each disc turns so that its edges to others are short.
    towards = centres[cluster[columns]] - centres[cluster[rows]]
    turn = np.angle(_sums(cluster[rows], weight * towards * z[rows].conj(), len(radii)))
    return np.asarray(centres[cluster] + z * np.exp(1j * turn)[cluster])


def _centres(radii: np.ndarray, links: sparse.csr_array) -> np.ndarray:
    """Return the centre of each disc.

    Largest first, each disc takes the best free spot on a sunflower's spiral.
    """
    turns = np.arange(min(2000 + 150 * len(radii), 60_000))
    reach = 1.5 * np.linalg.norm(radii) + radii.max()
    spots = reach * np.sqrt(turns / len(turns)) * np.exp(1j * _GOLDEN_ANGLE * turns)
    finder = spatial.KDTree(np.column_stack([spots.real, spots.imag]))
    room = np.full(len(spots), np.inf)  # from each spot to the nearest disc
    centres = np.full(len(radii), np.nan, dtype=complex)
    for k in np.argsort(-radii, kind="stable"):
        free, own = room >= min(radii[k], room.max()), slice(*links.indptr[k : k + 2])
        others = centres[links.indices[own]]
        if (placed := ~np.isnan(others)).any():
            target = np.average(others[placed], weights=links.data[own][placed])
            options = spots[free]
            centres[k] = options[np.argmin(np.abs(options - target) + 1.5 * np.abs(options))]
        else:
            centres[k] = spots[np.argmax(free)]
        near = finder.query_ball_point([centres[k].real, centres[k].imag], 2 * radii[k])
        room[near] = np.minimum(room[near], np.abs(spots[near] - centres[k]) - radii[k])
    return centres


def _spread(z: np.ndarray) -> np.ndarray:
    """Push apart the nodes that the springs have drawn into a clump."""
    for _ in range(30):
        finder = spatial.KDTree(np.column_stack([z.real, z.imag]), balanced_tree=False)
        first, second = finder.query_pairs(_ELBOW_ROOM, output_type="ndarray").T
        apart = z[first] - z[second]
        push = np.exp(1j * np.angle(apart)) * (_ELBOW_ROOM - np.abs(apart)) / 3
        z = z + _sums(first, push, len(z)) - _sums(second, push, len(z))
    return z
