"""A large network for the report to show, with no fit behind it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

import covsel

_MODULE_SIZE = 200

NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def planted_network(p: int, n_edges: int) -> covsel.Network:
    """A network of this size with no fit behind it. Nine edges in ten lie within a module."""
    rng = np.random.default_rng(0)
    first = rng.integers(p, size=2 * n_edges)
    nearby = first - first % _MODULE_SIZE + rng.geometric(0.02, len(first)) % _MODULE_SIZE
    second = np.where(rng.random(len(first)) < 0.9, nearby, rng.integers(p, size=len(first)))
    pairs = np.unique(np.sort([first, second], axis=0)[:, first != second], axis=1)
    pairs = pairs[:, np.sort(rng.permutation(pairs.shape[1])[:n_edges])]
    values = rng.uniform(0.05, 0.4, n_edges) * rng.choice([1, 1, 1, -1], n_edges)
    half = sparse.csr_array((-values, tuple(pairs)), (p, p))
    small = covsel.network(rng.standard_normal((300, 3)))
    fit = replace(
        small.fit,
        precision=sparse.csr_array(half + half.T + sparse.eye_array(p)),
        names=pd.Index([f"gene{k}" for k in range(p)]),
    )
    return replace(
        small,
        fit=fit,
        notes=[],
        _correlations=values,
        _q_values=rng.integers(1, 21, n_edges) / 200,
        _intervals=values[:, None] + [-0.1, 0.1],
        _probability=None,
        _modules=1 + np.arange(p) // _MODULE_SIZE,
        _membership=None,
        _predictability=None,
        _factors=rng.standard_normal((300, 20)),
        _loadings=rng.uniform(-0.3, 0.3, (p, 20)),
    )
