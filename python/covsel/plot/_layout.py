"""Which edges to draw, and where the nodes and their names go."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._support.messages import require_module
from covsel.plot._style import INK, label

LABEL_ALL_UP_TO = 40


def strongest(edges: pd.DataFrame, count: int) -> pd.DataFrame:
    """Each node's strongest edge, so that no hub goes missing, and then the strongest others."""
    ends = pd.concat([edges["source"], edges["target"]]).sort_index(kind="stable")
    is_first = edges.index.isin(ends.drop_duplicates().index)
    return edges.iloc[np.sort(np.argsort(~is_first, kind="stable")[:count])]


def layout(n_nodes: int, ends: np.ndarray, weight: np.ndarray, seed: int) -> np.ndarray:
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
        if len(nodes) > LABEL_ALL_UP_TO / 4:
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


def name_nodes(ax: Any, xy: np.ndarray, names: pd.Index, crowding: float = 1) -> None:
    """Put each label at the nearest spot that covers no other label and no named node.

    `crowding` is how many times smaller the picture is than one of nine inches.
    """
    taken = [(x, y, 0.015) for x, y in xy[: len(names)]]  # centre and half-width
    for (x, y), name in zip(xy, names, strict=False):
        half = crowding * (0.012 * len(label(name)) + 0.01)
        spots = [
            (x + reach * across * (half + 0.03), y + reach * up * 0.06 * crowding)
            for reach in (1, 2, 3)
            for across, up in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
        ]
        overlaps = [
            sum(abs(u - a) < half + w and abs(v - b) < 0.055 * crowding for a, b, w in taken)
            for u, v in spots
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
