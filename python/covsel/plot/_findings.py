"""What goes with the samples' traits, and which variables are central."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._findings.traits import PASSING, grid, title_of
from covsel._results.network import Network
from covsel._support.messages import check_count, no_such, require_module
from covsel.plot._style import POSITIVE, axes, label

_MEASURES = ("strength", "expected_influence", "closeness", "betweenness", "bridge_strength")


def traits(table: pd.DataFrame, ax: Any = None, *, max_rows: int = 25) -> Any:
    """Draw a heat map of modules and factors against traits.

    An effect is written out if its q-value is 0.05 or less.

    Parameters
    ----------
    table : DataFrame
        What `Network.traits` returns.
    ax : Axes, optional
        Where to draw. By default it makes a new figure.
    max_rows : int
        How many modules and factors to show, surest first.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if not isinstance(table, pd.DataFrame) or not {"summary", "trait", "effect"} <= set(table):
        raise TypeError("This plot takes the table that Network.traits(sheet) returns.")
    check_count("max_rows", max_rows)
    effects, q_values = grid(table, max_rows)
    ax = axes(ax, 3.5 + 0.6 * effects.shape[1], 2.2 + 0.3 * len(effects))
    if effects.empty:
        ax.set_title("There is no module or factor")
        ax.set_axis_off()
        return ax
    values = effects.to_numpy().clip(-1, 1)
    image = ax.imshow(values, cmap="RdBu", vmin=-1, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="effect", shrink=0.7)
    for row, column in zip(*np.nonzero(q_values.to_numpy() <= PASSING), strict=True):
        ink = "white" if abs(values[row, column]) > 0.6 else "black"
        text = f"{effects.iat[row, column]:.2f}"
        ax.text(column, row, text, ha="center", va="center", fontsize=8, color=ink)
    ax.set_xticks(range(effects.shape[1]), list(map(label, effects)), rotation=45, ha="right")
    ax.set_yticks(range(len(effects)), list(map(title_of, effects.index)))
    ax.set_title(f"Figures mark q ≤ {PASSING}")
    return ax


def centralities(
    result: Network | pd.DataFrame, axes: Any = None, *, measures: Any = None, max_rows: int = 30
) -> Any:
    """Draw the most central variables, with a panel for each measure.

    Parameters
    ----------
    result : Network, or what its `centralities` returns
        The network, or the table of its centralities.
    axes : sequence of Axes, optional
        One for each measure.
    measures : list of str, optional
        Columns of that table. The first chooses the variables and their order.
    max_rows : int
        How many variables to show.

    Returns
    -------
    ndarray of Axes
        One for each measure.
    """
    table = result.centralities() if isinstance(result, Network) else result
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"This plot takes a Network or its centralities, not a {type(result).__name__}."
        )
    check_count("max_rows", max_rows)
    measures = [measures] if isinstance(measures, str) else list(measures or _MEASURES)
    if absent := [name for name in measures if name not in table]:
        raise ValueError(f"The table has {no_such('measure', absent, table)}")
    top = table.sort_values(measures[0], ascending=False, kind="stable").head(max_rows)
    if axes is None:
        size = (1.5 + 2 * len(measures), 1.3 + 0.22 * len(top))
        pyplot = require_module("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(1, len(measures), figsize=size, layout="constrained")[1]
    axes, rows = np.ravel(axes), np.arange(len(top))
    if len(axes) != len(measures):
        raise ValueError(f"There are {len(measures)} measures, and {len(axes)} axes.")
    for k, (ax, name) in enumerate(zip(axes, measures, strict=True)):
        ax.plot(top[name].to_numpy(), rows, "o", color=POSITIVE, markersize=4)
        ax.set_yticks(rows, [label(x) if k == 0 else "" for x in top.index], fontsize=8)
        ax.set_ylim(len(top) - 0.5, -0.5)
        ax.set_title(str(name).replace("_", " "), fontsize=10)
        ax.locator_params(axis="x", nbins=3)
        ax.grid(color="#e4e4e4")
    if len(top) < len(table):
        axes[0].set_ylabel(f"the top {len(top):,} of {len(table):,} variables")
    return axes
