"""The graph itself."""

from typing import Any

import numpy as np

from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import check_count
from covsel._support.wording import counted
from covsel.plot._drawing import Drawing
from covsel.plot._labels import name_nodes
from covsel.plot._style import GREY, NEGATIVE, POSITIVE, axes


def network(
    fit: Fit | Network,
    ax: Any = None,
    *,
    n_labels: int | None = None,
    max_nodes: int = 700,
    max_edges: int = 900,
    random_state: int = 0,
) -> Any:
    """Draw the graph, with edges coloured by sign and nodes sized by degree.

    Parameters
    ----------
    fit : Network or Fit
        A network's nodes are coloured by module.
    ax : Axes, optional
        Where to draw. By default it makes a new figure.
    n_labels : int, optional
        How many hubs to name. The default is 15, or every node of a small graph.
    max_nodes, max_edges : int
        A larger graph is cut to its top hubs and their strongest edges, and the title says so.
        Nodes with no edge in the picture are left out of it.
    random_state : int
        The seed of the layout.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    check_count("max_nodes", max_nodes)
    check_count("max_edges", max_edges)
    drawing = Drawing.of(fit, max_nodes, max_edges, random_state)
    hubs, xy, n_shown = drawing.nodes, drawing.xy, len(drawing.ends)
    ax = axes(ax, 9, 8.5)
    ax.set_axis_off()
    names = fit.fit.names if isinstance(fit, Network) else fit.names
    title = f"{counted(fit.n_edges, 'edge')} among {counted(len(names), 'variable')}"
    if n_shown < fit.n_edges:
        title += f"; showing {n_shown:,} of the strongest, among {len(hubs):,}"
    ax.set_title(title)
    if n_shown == 0:
        return ax

    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    weight, small = drawing.weight, drawing.is_small
    lines = LineCollection(
        list(xy[drawing.ends]),
        colors=np.where(drawing.correlation > 0, POSITIVE, NEGATIVE).tolist(),
        linewidths=0.5 + (3.5 if small else 1.8) * weight,
        zorder=1,
    )
    lines.set_alpha((0.4 + 0.55 * weight) * np.where(drawing.is_faint, 0.35, 1))
    ax.add_collection(lines)

    n_labels = min(len(hubs), drawing.n_labels if n_labels is None else n_labels)
    degree = hubs["degree"].to_numpy() / hubs["degree"].max()
    colours = np.where(np.arange(len(hubs)) < n_labels, "#f4b400", GREY)
    if "module" in hubs:
        colours = drawing.colours
    sizes = (60 if small else 14) + 130 * degree**2
    ax.scatter(
        *xy[::-1].T, s=sizes[::-1], c=colours[::-1], edgecolors="white", linewidths=0.4, zorder=2
    )
    ax.margins(0.05)
    ax.set_aspect("equal")
    name_nodes(ax, xy, hubs.index[:n_labels])
    handles = [Line2D([], [], color=POSITIVE), Line2D([], [], color=NEGATIVE)]
    signs = ["positive partial correlation", "negative"]
    ax.legend(handles, signs, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return ax
