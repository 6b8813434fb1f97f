"""Several groups' networks, side by side."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._results.comparison import Comparison
from covsel._support.messages import check_count, require_module
from covsel._support.wording import counted
from covsel.plot._drawing import full_weight, weights
from covsel.plot._labels import LABEL_ALL_UP_TO, name_nodes
from covsel.plot._layout import layout
from covsel.plot._style import GREY, INK, MARK, NEGATIVE, POSITIVE, label

_PANEL, _PANELS_PER_ROW = 6.0, 3  # inches on a side
_ENDS = ["source", "target"]


def comparison(
    result: Comparison,
    axes: Any = None,
    *,
    n_labels: int | None = None,
    max_edges: int = 450,
    random_state: int = 0,
) -> Any:
    """Draw each group's network on one layout, with the edges that differ marked in all of them.

    Parameters
    ----------
    result : Comparison
        What `compare_groups` returns.
    axes : sequence of Axes, optional
        One for each group.
    n_labels : int, optional
        How many variables to name, those of the surest differences first. The default is 12, or
        every node of a small graph.
    max_edges : int
        How many pairs to draw: the differences, then the edges that touch them, and then the
        strongest others. A title says if some are left out.
    random_state : int
        The seed of the layout.

    Returns
    -------
    ndarray of Axes
        One for each group.
    """
    if not isinstance(result, Comparison):
        raise TypeError(f"This plot takes a Comparison, not a {type(result).__name__}.")
    check_count("max_edges", max_edges)
    if axes is None:
        pyplot = require_module("matplotlib.pyplot", "plot")
        axes = _panels(pyplot.figure(layout="constrained"), len(result.networks))
    axes = np.ravel(axes)
    if len(axes) != len(result.networks):
        raise ValueError(f"There are {len(result.networks)} groups, and {len(axes)} axes.")

    pairs = all_pairs(result).head(max_edges)
    positions, nodes = pd.factorize(pairs[_ENDS].to_numpy().ravel())
    ends, differs = positions.reshape(-1, 2), pairs["differs"].to_numpy()
    values = pairs[list(range(len(axes)))].to_numpy()
    for ax, name, net in zip(axes, result._titles(), result.networks.values(), strict=True):
        ax.set_axis_off()
        title = (
            f"{label(name, 40)}\n{counted(len(net.eigengenes), 'sample')}, "
            f"{counted(net.n_edges, 'edge')}"
        )
        shown = pairs[_ENDS].merge(net.edges()[_ENDS])
        ax.set_title(title + ("" if len(shown) == net.n_edges else f"; showing {len(shown):,}"))
    if pairs.empty:
        return axes

    sizes = np.abs(values).max(axis=1)
    scale = full_weight(sizes)
    xy = layout(len(nodes), ends, weights(sizes), random_state)
    if n_labels is None:
        n_labels = len(nodes) if len(nodes) <= LABEL_ALL_UP_TO else 12
    for ax, own in zip(axes, values.T, strict=True):
        _draw(ax, xy, ends, np.clip(own / scale, -1, 1), differs)
        name_nodes(ax, xy, pd.Index(nodes[:n_labels], tupleize_cols=False), crowding=1.5)
    _legend(axes[0], differs.sum(), len(result.differences()))
    return axes


def _panels(figure: Any, count: int) -> list[Any]:
    """Size the figure for this many groups, and give each its axes."""
    columns = min(count, _PANELS_PER_ROW)
    rows = -(-count // columns)
    figure.set_size_inches(_PANEL * columns, _PANEL * rows + 0.8)
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def all_pairs(result: Comparison) -> pd.DataFrame:
    """Return every edge and difference, in the order to draw them, with column k for group k's
    value.
    """
    differences, groups = result.differences(), list(range(len(result.networks)))
    changed = differences.iloc[:, :-2].set_axis([*_ENDS, *groups], axis=1).assign(differs=True)
    changed[groups] = changed[groups].fillna(0)
    own = (net.edges().set_index(_ENDS)["partial_correlation"] for net in result.networks.values())
    edges = pd.concat(own, axis=1, keys=groups).fillna(0).reset_index()
    touching = edges[_ENDS].isin(set(differences[_ENDS].to_numpy().ravel())).any(axis=1)
    edges = edges.iloc[np.lexsort((-edges[groups].abs().sum(axis=1), ~touching))]
    tables = [table for table in (changed, edges.assign(differs=False)) if len(table)]
    return pd.concat(tables or [changed]).drop_duplicates(_ENDS)


def differing_first(result: Comparison) -> pd.DataFrame:
    """Return the nodes, with the ends of the differences ahead, so that a picture keeps and names
    them.
    """
    nodes = result._nodes()
    ends = nodes.index.get_indexer(result._any_network.fit.names[result._pairs.ravel()])
    return nodes.iloc[pd.unique(np.r_[ends, np.arange(len(nodes))])]


def _draw(
    ax: Any, xy: np.ndarray, ends: np.ndarray, values: np.ndarray, differs: np.ndarray
) -> None:
    """Draw one group's nodes and edges, with a mark behind each edge that differs."""
    from matplotlib.collections import LineCollection

    small, size = len(xy) <= LABEL_ALL_UP_TO, np.abs(values)
    width = 3.0 if small else 1.8
    marks = LineCollection(
        list(xy[ends[differs]]), colors=MARK, linewidths=width + 5, zorder=0, capstyle="round"
    )
    lines = LineCollection(
        list(xy[ends]),
        colors=np.where(values > 0, POSITIVE, NEGATIVE).tolist(),
        linewidths=np.where(differs, 1.5 * width * size, 0.4 + width * size),
        zorder=1,
    )
    lines.set_alpha(np.where(differs, 1, (size > 0) * (0.3 + 0.4 * size)).tolist())
    ax.add_collection(marks)
    ax.add_collection(lines)
    colours = np.where(np.isin(np.arange(len(xy)), ends[differs]), INK, GREY)
    ax.scatter(
        *xy.T, s=60 if small else 12, c=colours, edgecolors="white", linewidths=0.4, zorder=2
    )
    ax.margins(0.08)
    ax.set_aspect("equal")


def _legend(ax: Any, n_marked: int, n_differences: int) -> None:
    from matplotlib.lines import Line2D

    count = f"{n_marked:,}" + ("" if n_marked == n_differences else f" of {n_differences:,}")
    handles = [Line2D([], [], color=colour) for colour in (POSITIVE, NEGATIVE)]
    handles.append(Line2D([], [], color=MARK, linewidth=6))
    names = ["positive", "negative", f"differs between groups ({count})"]
    ax.legend(handles, names, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
