"""A network's communities, and one summary of each over the samples."""

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._support.communities import communities
from covsel._tables.covariates import leading_components
from covsel._tables.table import Floats

_LEAST_SIZE = 3  # a lone pair is an edge, and no more


def find_modules(correlation: sparse.csr_array, seed: int) -> np.ndarray:
    """Communities, numbered from 1 by size. 0 is no module."""
    weights = abs(correlation - sparse.diags_array(correlation.diagonal()))
    weights.eliminate_zeros()
    labels = communities(weights, seed)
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


def communities_of(m, c, seed):
    return _fm(m, seed)


_fm = find_modules


def find_modules(m, scores, seed):
    x = _fm(m, seed)
    return x, eigengenes(scores.values, x, scores.samples).to_numpy()
