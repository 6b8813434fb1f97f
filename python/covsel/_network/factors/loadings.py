"""What a factor's loadings say: how to read it, and whether it belongs in the graph instead.

A basis has orthonormal columns over the samples. The tables are standardised.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from covsel._tables.table import Floats

# A factor is really a module if the top tenth of the variables have 78% of the sum of its squared
# loadings. They would have 44% if the loadings were Gaussian, and all of it if it were a module.
_CORE, _MOST_IN_CORE = 0.1, 0.78
# It is also a module if the top 12 variables have 97% of that sum, as a scale's items have. In a
# small table only the top half is counted, which would have 93% if the loadings were Gaussian.
_FEW, _MOST_IN_FEW = 12, 0.97
# A rotation ends when a turn gains this share. One that only serves the reader can end sooner.
_SETTLED, _READABLE = 1e-6, 3e-5
_MANY_LOADINGS = 100_000


class _Turning(NamedTuple):
    """The settings of the varimax iteration."""

    precision: type[np.floating]
    momentum: float  # each turn starts this far past the last
    most_turns: int


# Single precision can move a loading by 1e-3. Momentum halves the turns of a slow rotation, but
# would make a quick one swing.
_CAREFUL, _QUICK = _Turning(np.float64, 0, 200), _Turning(np.float32, 0.5, 100)


def loadings_on(basis: Floats, values: Floats) -> Floats:
    """Return each variable's correlation with each column of the basis."""
    return np.asarray(values.T @ basis / np.sqrt(len(values)))


def varimax(loadings: Floats, settled: float) -> Floats:
    """Return the rotation that leaves each column a few large entries and many small
    (Kaiser 1958).
    """
    precision, momentum, most_turns = _QUICK if loadings.size > _MANY_LOADINGS else _CAREFUL
    loadings = np.asfortranarray(loadings / np.abs(loadings).max(), precision)
    rotation = earlier = np.eye(loadings.shape[1])
    reached = 0.0
    for _ in range(most_turns):
        turned = (rotation + momentum * (rotation - earlier)).T.astype(precision) @ loadings.T
        slope = turned * turned
        slope -= slope.mean(axis=1, keepdims=True)
        slope *= turned
        left, sizes, right = np.linalg.svd((slope @ loadings).T.astype(np.float64))
        earlier, rotation = rotation, left @ right
        if abs(sizes.sum() - reached) <= reached * settled:
            break
        reached = sizes.sum()
    return rotation


def readable(basis: Floats, values: Floats) -> Floats:
    """Return the rotation to simple loadings, strongest first, with the large loadings positive."""
    loadings = loadings_on(basis, values)
    rotation = varimax(loadings, _READABLE)
    loadings = loadings @ rotation
    signs = np.where((loadings**3).sum(axis=0) < 0, -1, 1)
    return np.asarray((rotation * signs)[:, np.argsort(-(loadings**2).sum(axis=0), kind="stable")])


def strongest_first(basis: Floats, values: Floats) -> Floats:
    """Return a basis of the same space: the principal components of the table's part in it."""
    loadings = loadings_on(basis, values)
    return np.asarray(basis @ np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1])


def broad_part(basis: Floats, values: Floats, n: int) -> Floats:
    """Return a basis of the factors that reach most variables. The others are modules.

    Modules may correlate with each other and with the rest, so the rotation that separates them is
    oblique: varimax is applied to an orthonormal basis of the loadings, not to the loadings.
    """
    p, count = values.shape[1], basis.shape[1]
    if count == 0:
        return basis
    loadings = loadings_on(basis, values)
    patterns, triangle = linalg.qr(loadings, mode="economic")
    rotation = varimax(patterns, _SETTLED)
    squares = np.sort((patterns @ rotation) ** 2, axis=0)

    # Sampling error adds this much to every square, which would make a weak module look broad.
    unexplained = max(1 - (loadings**2).sum() / p, 0)
    error = (linalg.lstsq(triangle, rotation)[0] ** 2).sum(axis=0) * unexplained / (n - count)

    def is_spread_beyond(core: int, most: float) -> np.ndarray:
        beyond = squares[: p - core].sum(axis=0) - (p - core) * error
        return np.asarray(beyond > (1 - most) * (1 - p * error))

    broad = is_spread_beyond(max(int(_CORE * p), 1), _MOST_IN_CORE)
    broad &= is_spread_beyond(min(_FEW, p // 2), _MOST_IN_FEW)
    return np.asarray(np.linalg.qr(basis @ triangle.T @ rotation[:, broad])[0])
