"""The graph itself."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import check_count, require_module
from covsel.plot._style import GREY, INK, NEGATIVE, POSITIVE, axes, label, module_colours, nodes_of

_LABEL_ALL_UP_TO = 40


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
    n_labels : int, optional
        How many hubs to name. The default is 15, or every node of a small graph.
    max_nodes, max_edges : int
        A larger graph is cut to its top hubs and their strongest edges, and the title says so.
        Nodes with no edge in the picture are left out of it.
    random_state : int
        The seed of the layout.
    """
    nodes = nodes_of(fit)
    check_count("max_nodes", max_nodes)
    check_count("max_edges", max_edges)
    ax = axes(ax, 9, 8.5)
    ax.set_axis_off()
    hubs, edges = nodes.head(max_nodes), fit.edges()
    edges = edges[edges["source"].isin(hubs.index) & edges["target"].isin(hubs.index)]
    edges = _strongest(edges, max_edges)
    hubs = hubs[hubs.index.isin(edges["source"]) | hubs.index.isin(edges["target"])]
    title = f"{fit.n_edges:,} edges among {len(nodes):,} variables"
    if len(edges) < fit.n_edges:
        title += f"; showing {len(edges):,} of the strongest, among {len(hubs):,}"
    ax.set_title(title)
    if edges.empty:
        return ax

    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ends = np.column_stack([hubs.index.get_indexer(edges[side]) for side in ("source", "target")])
    correlation = edges["partial_correlation"].to_numpy()
    weight = np.minimum(np.abs(correlation) / np.quantile(np.abs(correlation), 0.97), 1)
    xy = _layout(len(hubs), ends, weight, random_state)
    small = len(hubs) <= _LABEL_ALL_UP_TO
    lines = LineCollection(
        list(xy[ends]),
        colors=np.where(correlation > 0, POSITIVE, NEGATIVE).tolist(),
        linewidths=0.5 + (3.5 if small else 1.8) * weight,
        zorder=1,
    )
    lines.set_alpha(0.4 + 0.55 * weight)
    ax.add_collection(lines)

    n_labels = min(len(hubs), (len(hubs) if small else 15) if n_labels is None else n_labels)
    degree = hubs["degree"].to_numpy() / hubs["degree"].max()
    colours = np.where(np.arange(len(hubs)) < n_labels, "#f4b400", GREY)
    if "module" in hubs:
        colours = module_colours(hubs["module"].to_numpy())
    sizes = (60 if small else 14) + 130 * degree**2
    ax.scatter(
        *xy[::-1].T, s=sizes[::-1], c=colours[::-1], edgecolors="white", linewidths=0.4, zorder=2
    )
    ax.margins(0.05)
    ax.set_aspect("equal")
    _name_nodes(ax, xy, hubs.index[:n_labels])
    handles = [Line2D([], [], color=POSITIVE), Line2D([], [], color=NEGATIVE)]
    names = ["positive partial correlation", "negative"]
    ax.legend(handles, names, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return ax


def _strongest(edges: pd.DataFrame, count: int) -> pd.DataFrame:
    """Each node's strongest edge, so that no hub goes missing, and then the strongest others."""
    ends = pd.concat([edges["source"], edges["target"]]).sort_index(kind="stable")
    is_first = edges.index.isin(ends.drop_duplicates().index)
    return edges.iloc[np.sort(np.argsort(~is_first, kind="stable")[:count])]


def _layout(n_nodes: int, ends: np.ndarray, weight: np.ndarray, seed: int) -> np.ndarray:
    """Each connected component in a disc whose area is its size, packed around the largest."""
    networkx = require_module("networkx", "plot")
    graph = networkx.empty_graph(n_nodes)
    graph.add_weighted_edges_from(zip(*ends.T.tolist(), 0.2 + weight, strict=True))
    components = sorted(map(sorted, networkx.connected_components(graph)), key=len, reverse=True)

    turns = np.arange(20 * n_nodes + 200)  # candidate centres, on a sunflower spiral
    spots = 0.6 * np.sqrt(turns) * np.exp(2.39996j * turns)
    room = np.full(len(spots), np.inf)  # from each to the nearest node placed so far
    positions = np.zeros(n_nodes, dtype=complex)
    for nodes in components:
        steps = 150 if len(nodes) < 500 else 40  # networkx changes method there, to a slower one
        part = networkx.spring_layout(graph.subgraph(nodes), iterations=steps, seed=seed)
        z = np.array([complex(*part[node]) for node in nodes])
        radius = np.sqrt(len(nodes)) - 0.8
        z *= radius / np.quantile(np.abs(z), 0.95)
        if len(nodes) > _LABEL_ALL_UP_TO / 4:
            z = _spread(z)
        centre = spots[np.argmax(room > np.abs(z).max() + 1.4)]
        room = np.minimum(room, np.abs(spots[:, None] - centre - z).min(axis=1))
        positions[nodes] = centre + z
    positions /= np.abs(positions).max()
    return np.column_stack([positions.real, positions.imag])


def _spread(z: np.ndarray) -> np.ndarray:
    """Push apart the nodes that the springs have drawn into a clump."""
    for _ in range(80):
        offsets = z[:, None] - z
        distances = np.abs(offsets) + 1e-9
        z = z + (offsets / distances * np.maximum(1.3 - distances, 0)).sum(axis=1) / 4
    return z


def _name_nodes(ax: Any, xy: np.ndarray, names: pd.Index) -> None:
    """Put each label at the nearest spot that covers no other label and no named node."""
    taken = [(x, y, 0.015) for x, y in xy[: len(names)]]  # centre and half-width
    for (x, y), name in zip(xy, names, strict=False):
        half = 0.012 * len(label(name)) + 0.01
        spots = [
            (x + reach * across * (half + 0.03), y + reach * up * 0.06)
            for reach in (1, 2, 3)
            for across, up in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
        ]
        overlaps = [
            sum(abs(u - a) < half + w and abs(v - b) < 0.055 for a, b, w in taken) for u, v in spots
        ]
        spot = spots[int(np.argmin(overlaps))]
        taken.append((*spot, half))
        ax.annotate(
            label(name),
            (x, y),
            spot,
            ha="center",
            va="center",
            fontsize=9,
            color=INK,
            bbox={
                "boxstyle": "round,pad=0.15",
                "facecolor": "white",
                "linewidth": 0,
                "alpha": 0.85,
            },
            arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.5, "shrinkA": 0},
        )
