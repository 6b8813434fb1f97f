"""Groups of variables that are linked more among themselves than to others."""

import numpy as np
from scipy import sparse


def communities(weights: sparse.csr_array, seed: int) -> np.ndarray:
    """Each node's Louvain community (Blondel et al. 2008), given symmetric positive weights."""
    from sknetwork.clustering import Louvain

    if weights.nnz == 0:
        return np.arange(weights.shape[0])
    louvain = Louvain(
        modularity="newman",
        shuffle_nodes=True,
        random_state=seed,
        return_probs=False,
        return_aggregate=False,
    )
    # Louvain can leave a community in pieces, with no edge between them.
    return connected_parts(weights, louvain.fit_predict(sparse.csr_matrix(weights)))


def connected_parts(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """The components that are left when the edges between different labels are cut."""
    rows, columns = graph.nonzero()
    within = labels[rows] == labels[columns]
    inside = sparse.coo_array((np.ones(within.sum()), (rows[within], columns[within])), graph.shape)
    return np.asarray(sparse.csgraph.connected_components(inside, directed=False)[1])
