"""Where the names in a still picture go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from covsel.plot._style import INK, label, shortened

LABEL_ALL_UP_TO = 40
_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))


def label_spots(xy: np.ndarray, texts: Sequence[str], crowding: float = 1) -> np.ndarray:
    """Return for each of the first nodes the nearest spot that covers no other label or named node.

    `crowding` is how many times smaller the picture is than one of nine inches.
    """
    unit = np.abs(xy).max()
    nodes = xy[: len(texts)] / unit
    taken = [(x, y, 0.015) for x, y in nodes]  # centre and half-width
    for (x, y), text in zip(nodes, texts, strict=True):
        half = crowding * (0.012 * len(text) + 0.01)
        spots = [
            (x + reach * across * (half + 0.03), y + reach * up * 0.06 * crowding)
            for reach in (1, 2, 3)
            for across, up in _DIRECTIONS
        ]
        overlaps = [
            sum(abs(u - a) < half + w and abs(v - b) < 0.055 * crowding for a, b, w in taken)
            for u, v in spots
        ]
        taken.append((*spots[int(np.argmin(overlaps))], half))
    return np.asarray(unit * np.array(taken).reshape(-1, 3)[len(nodes) :, :2])


def name_nodes(ax: Any, xy: np.ndarray, names: pd.Index, crowding: float = 1) -> None:
    """Write the names of the first nodes beside them."""
    spots = label_spots(xy, [shortened(name) for name in names], crowding)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
    for name, node, spot in zip(names, xy, spots, strict=False):
        ax.annotate(
            label(name),
            tuple(node),
            tuple(spot),
            ha="center",
            va="center",
            fontsize=9,
            color=INK,
            bbox=box,
            arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.5, "shrinkA": 0},
        )
