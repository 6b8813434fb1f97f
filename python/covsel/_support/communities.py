"""Groups of variables that are linked more among themselves than to others."""

import numpy as np
from scipy import sparse


def communities(weights: sparse.csr_array, seed: int, density: float | None = None) -> np.ndarray:
    """Return each node's Leiden community (Traag et al. 2019), given symmetric positive weights.

    They maximise the modularity, or have at least this mean weight over their pairs.
    """
    from graspologic_native import leiden_csr

    p = weights.shape[0]
    if weights.nnz == 0:
        return np.arange(p)
    arrays = weights.indptr.astype(np.int64), weights.indices.astype(np.int32), weights.data
    aim = {} if density is None else {"resolution": density, "use_modularity": False}
    labels = leiden_csr(*arrays, p, iterations=2, seed=seed, **aim)[1]
    # This numbers them by their first nodes, whatever numbers the library gave.
    return connected_parts(weights, np.array([labels[node] for node in range(p)]))


def connected_parts(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return the components that are left when the edges between different labels are cut."""
    rows, columns = graph.nonzero()
    within = labels[rows] == labels[columns]
    inside = sparse.coo_array((np.ones(within.sum()), (rows[within], columns[within])), graph.shape)
    return np.asarray(sparse.csgraph.connected_components(inside, directed=False)[1])
