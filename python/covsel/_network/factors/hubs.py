"""Telling a measured hub, such as a regulator of many genes, from a hidden factor.

Both give the table a large principal component. The hub belongs in the graph, so the factors are
searched for with the hubs regressed out. That also takes away the part of each factor that acts on
a hub, and `restore_hub_parts` puts it back.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from covsel._network.factors.loadings import loadings_on
from covsel._tables.table import Floats, Rows

# Each variable has a signal-to-noise ratio along a candidate's component. Call the candidate's own
# `own`, the largest of the others' `lead`, and the sum of the others' `total`. It is a hub if
#     own > _LEAD * lead                          no other variable comes close to it;
#     total > _LEAST_TARGETS * lead               many variables follow it; and
#     own > min(_SHARE * total, _NEARLY_PERFECT)  together they say little more than it does.
_LEAD, _LEAST_TARGETS = 5, 10
_SHARE, _NEARLY_PERFECT = 0.25, 20
# The widths of the robust regression, in standard errors. Narrowing it avoids poor local optima.
_WIDTHS = np.geomspace(4, 2, 15)
_SUBSETS = 500


def find_hubs(components: Floats, values: Floats, groups: Sequence[Rows]) -> Floats:
    """Return the values of the variables that are themselves one of those components, as columns.

    A variable may be a hub in only one group of rows, so its column is zero in the others.
    """
    columns = [np.empty((len(values), 0))]
    for rows in groups if components.size else ():
        hubs = _hubs(linalg.orth(components[rows]), values[rows])
        columns.append(np.zeros((len(values), len(hubs))))
        columns[-1][rows] = values[:, hubs][rows]
    return np.hstack(columns)


def _hubs(basis: Floats, values: Floats) -> list[int]:
    """Return the variables that follow some mixture of the components far better than any other."""
    n, count = basis.shape
    if n <= 2 * count:  # any variable would fit
        return []
    loadings, found = loadings_on(basis, values), []
    explained = (loadings**2).sum(axis=1)
    noise = np.maximum(1 - explained, 1e-6) * n / (n - count)
    candidates = np.flatnonzero(explained > _LEAD * noise)
    for some in np.array_split(candidates, 1 + len(candidates) // 32):
        ratios = (loadings[some] @ loadings.T) ** 2 / noise
        ratios[np.arange(len(some)), some] = 0
        lead, total = (x / explained[some] for x in (ratios.max(axis=1), ratios.sum(axis=1)))
        own = explained[some] / noise[some]
        least = np.maximum(_LEAD * lead, np.minimum(_SHARE * total, _NEARLY_PERFECT))
        found += some[(own > least) & (total > _LEAST_TARGETS * lead)].tolist()
    return found


def restore_hub_parts(basis: Floats, hubs: Floats, values: Floats) -> Floats:
    """Return the factors with their parts along the hubs, given a basis that lacks those parts.

    A missing part makes a hub seem to act on every variable, in proportion to its loadings. A hub
    really acts on only some, so a robust regression of its effects on the loadings finds that part.
    """
    design = np.hstack([hubs / np.linalg.norm(hubs, axis=0), basis])
    coefficients = linalg.lstsq(design, values)[0]
    errors = (values - design @ coefficients).std(axis=0)
    informative = errors > 1e-6  # which the hubs themselves are not
    effects, loadings = np.split(
        coefficients[:, informative] / errors[informative], [hubs.shape[1]]
    )
    parts = np.array([_robust_slopes(loadings.T, own) for own in effects])
    return np.asarray(linalg.polar(basis + design[:, : len(parts)] @ parts)[0])


def _robust_slopes(x: Floats, y: Floats) -> Floats:
    """Return the slopes that fit the most points, if their errors have unit variance.

    It minimises Welsch's loss by reweighted least squares, from several starts. A hub's targets
    mostly lie on one side of the other variables, so two of the starts each fit one side.
    """
    starts = [np.zeros(x.shape[1]), _fit_to_lower_half(x, y), -_fit_to_lower_half(x, -y)]
    candidates = []
    for slopes in (*starts, *_best_fits_to_few(x, y)):
        for width in _WIDTHS:
            weights = np.exp(-(((y - x @ slopes) / width) ** 2) / 2)
            slopes = linalg.lstsq((x.T * weights) @ x, (x.T * weights) @ y)[0]
        candidates.append((weights.sum(), slopes))
    return np.asarray(max(candidates, key=lambda candidate: candidate[0])[1])


def _best_fits_to_few(x: Floats, y: Floats) -> Floats:
    """Return the few best of many regressions on small subsets, some of which have no target."""
    draws = np.random.default_rng(0).integers(len(y), size=(_SUBSETS, x.shape[1] + 1))
    subsets = np.argsort(y)[draws]  # which do not depend on the order of the variables
    slopes = (np.linalg.pinv(x[subsets]) @ y[subsets, None])[..., 0]
    fitting = np.exp(-(((y - slopes @ x.T) / _WIDTHS[-1]) ** 2) / 2).sum(axis=1)
    return np.asarray(slopes[np.argsort(-fitting)[:3]])


def _fit_to_lower_half(x: Floats, y: Floats) -> Floats:
    """Return the slopes of a regression that is refitted to the lower half of its residuals."""
    slopes = linalg.lstsq(x, y)[0]
    for _ in range(10):
        lower = np.argsort(y - x @ slopes)[: (len(y) + 1) // 2]
        slopes = linalg.lstsq(x[lower], y[lower])[0]
    return np.asarray(slopes)
