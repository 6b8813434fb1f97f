"""The matrix of partial correlations."""

from typing import Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import check_count
from covsel._support.wording import counted
from covsel.plot._style import axes, label, nodes_of

_LABEL_UP_TO = 60


def heatmap(fit: Fit | Network, ax: Any = None, *, max_nodes: int = 200) -> Any:
    """Draw the matrix of partial correlations, with variables that share neighbours side by side.

    Parameters
    ----------
    fit : Network or Fit
        The result to draw.
    ax : Axes, optional
        Where to draw. By default it makes a new figure.
    max_nodes : int
        A larger graph is cut to this many of its hubs, and the title says so.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    nodes = nodes_of(fit)
    check_count("max_nodes", max_nodes)
    ax = axes(ax, 8, 7)
    if isinstance(fit, Network):
        variables, correlation = fit.fit.names, fit._matrix()
    else:
        variables, correlation = fit.names, fit.partial_correlation
    shown = variables.get_indexer(nodes.index[:max_nodes])
    matrix = correlation[shown][:, shown].toarray()
    np.fill_diagonal(matrix, 1)
    if len(shown) > 2:
        reach = np.linalg.matrix_power(np.abs(matrix), 3)
        tree = hierarchy.linkage(
            pdist(np.sqrt(reach), "cosine").clip(0), "average", optimal_ordering=True
        )
        order = hierarchy.leaves_list(tree)
        shown, matrix = shown[order], matrix[np.ix_(order, order)]
    np.fill_diagonal(matrix, 0)

    sizes = np.abs(matrix[matrix != 0])
    limit = np.quantile(sizes, 1 if len(shown) <= _LABEL_UP_TO else 0.9) if sizes.size else 1
    image = ax.imshow(matrix, cmap="RdBu", vmin=-limit, vmax=limit, interpolation="nearest")
    saturated = "both" if (sizes > limit).any() else "neither"
    ax.figure.colorbar(image, ax=ax, label="partial correlation", shrink=0.7, extend=saturated)
    names = [label(name) for name in variables[shown]] if len(shown) <= _LABEL_UP_TO else []
    ax.set_xticks(range(len(names)), names, rotation=90, fontsize=7)
    ax.set_yticks(range(len(names)), names, fontsize=7)
    part = f"The top {len(shown):,} hubs of " if len(shown) < len(variables) else ""
    ax.set_title(f"{part}{counted(len(variables), 'variable')}, clustered")
    return ax
