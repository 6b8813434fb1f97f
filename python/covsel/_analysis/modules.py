"""A network's communities, and one summary of each over the samples."""

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._tables.covariates import leading_components
from covsel._tables.table import Floats

_LEAST_SIZE = 3  # a lone pair is an edge, and no more


def find_modules(correlation: sparse.csr_array, seed: int) -> np.ndarray:
    """Louvain communities (Blondel et al. 2008), numbered from 1 by size. 0 is no module."""
    from sknetwork.clustering import Louvain

    weights = sparse.csr_matrix(abs(correlation - sparse.diags_array(correlation.diagonal())))
    weights.eliminate_zeros()
    if weights.nnz == 0:
        return np.zeros(weights.shape[0], dtype=np.int64)
    louvain = Louvain(
        modularity="newman",
        shuffle_nodes=True,
        random_state=seed,
        return_probs=False,
        return_aggregate=False,
    )
    labels = louvain.fit_predict(weights)
    # Louvain can leave a community in pieces, with no edge between them.
    rows, columns = weights.nonzero()
    within = labels[rows] == labels[columns]
    inside = sparse.coo_array(
        (np.ones(within.sum()), (rows[within], columns[within])), weights.shape
    )
    labels = sparse.csgraph.connected_components(inside, directed=False)[1]
    sizes = np.bincount(labels)
    numbers = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    return np.asarray(np.where(sizes >= _LEAST_SIZE, numbers, 0)[labels])


def eigengenes(values: Floats, modules: np.ndarray, samples: pd.Index) -> pd.DataFrame:
    """Each module's first component (Langfelder and Horvath 2008), signed like its mean."""
    result = np.empty((len(values), modules.max()))
    groups = np.split(np.argsort(modules, kind="stable"), np.cumsum(np.bincount(modules))[:-1])
    for column, group in zip(result.T, groups[1:], strict=True):
        members = values[:, group]
        first = leading_components(members, 1)[0][:, 0]
        column[:] = first * np.copysign(np.sqrt(len(values)), first @ members.mean(axis=1))
    return pd.DataFrame(result, samples, pd.RangeIndex(1, modules.max() + 1, name="module"))
