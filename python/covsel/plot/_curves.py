"""Curves over alpha and over iterations."""

from typing import Any

import numpy as np

from covsel._results.fit import Fit
from covsel._results.path import Path
from covsel._results.selection import SCORE_COLUMNS, Selection
from covsel._support.messages import check_count
from covsel._support.wording import counted
from covsel.plot._style import GREY, INK, NEGATIVE, POSITIVE, axes, label, require_type

_SCORE_TITLES = {
    "ebic": "EBIC",
    "bic": "BIC",
    "cv": "held-out loss",
    "stars": "instability",
    "fdr": "least fdr that reaches it",
}


def _alpha_axis(ax: Any, alphas: np.ndarray) -> None:
    """Make the x axis show alpha, falling from left to right."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    if alphas.min() > 0:
        ax.set_xscale("log")
        steps = np.arange(1, 10) if alphas.max() < 12 * alphas.min() else (1, 2, 5)
        ax.xaxis.set_major_locator(LogLocator(subs=tuple(map(float, steps))))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("alpha")
    ax.spines[["top", "right"]].set_visible(False)


def path(path: Path, ax: Any = None, *, max_edges: int = 300, n_labels: int = 6) -> Any:
    """Draw each edge's partial correlation against alpha.

    Parameters
    ----------
    path : Path
        The fits.
    ax : Axes, optional
        Where to draw. By default it makes a new figure.
    max_edges : int
        How many of the last fit's strongest edges to draw.
    n_labels : int
        How many of those to name.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    require_type(path, Path)
    check_count("max_edges", max_edges)
    if len(path) == 0:
        raise ValueError("The path has no fits to draw.")
    ax = axes(ax, 8, 4.5)
    edges, names = path[-1].edges().head(max_edges), path[-1].names
    if len(edges):
        rows, columns = (names.get_indexer(edges[side]) for side in ("source", "target"))
        curves = np.array([fit.partial_correlation[rows, columns] for fit in path])
        ax.plot(path.alphas, curves, color=GREY, linewidth=0.5, alpha=0.35)
        if named := list(edges[["source", "target"]].head(n_labels).itertuples(index=False)):
            lines = ax.plot(path.alphas, curves[:, : len(named)], linewidth=1.6)
            # The leading space keeps matplotlib from hiding a name that starts with "_".
            pairs = [f" {label(source)} ~ {label(target)}" for source, target in named]
            ax.legend(
                lines, pairs, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            )
    ax.axhline(0, color=INK, linewidth=0.6)
    _alpha_axis(ax, path.alphas)
    ax.set(ylabel="partial correlation", title=f"The {len(edges):,} strongest edges along the path")
    return ax


def selection(selection: Selection, ax: Any = None) -> Any:
    """Draw the score against alpha, and mark the choice.

    Parameters
    ----------
    selection : Selection
        What `select` returns.
    ax : Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    require_type(selection, Selection)
    ax, scores = axes(ax, 6, 4), selection.scores
    score = scores[SCORE_COLUMNS[selection.method]]
    ax.plot(scores["alpha"], score, ".-", color=POSITIVE)
    if "cv_se" in scores:
        band = (score - scores["cv_se"], score + scores["cv_se"])
        ax.fill_between(scores["alpha"], *band, color=POSITIVE, alpha=0.15, linewidth=0)
    ax.axvline(selection.alpha, color=NEGATIVE, linestyle="--")
    _alpha_axis(ax, selection.path.alphas)
    ax.set_ylabel(_SCORE_TITLES.get(selection.method, "edges"))
    ax.set_title(
        f"Chosen: alpha {selection.alpha:.3g}, with {counted(selection.fit.n_edges, 'edge')}"
    )
    return ax


def convergence(fit: Fit, ax: Any = None) -> Any:
    """Draw the solver's residual at each iteration.

    Parameters
    ----------
    fit : Fit
        The result to draw.
    ax : Axes, optional
        Where to draw. Pass the same axes again to compare fits.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    require_type(fit, Fit)
    from matplotlib.ticker import MaxNLocator

    ax = axes(ax, 6, 4)
    worst = fit.history.groupby("iteration")["residual"].max()  # over the components
    (line,) = ax.semilogy(worst.index, worst.clip(lower=1e-16), label=fit.solver)
    ax.semilogy(fit.n_iter, max(fit.kkt_residual, 1e-16), "o", color=line.get_color())
    ax.axhline(fit._settings["tol"], color=GREY, linestyle=":")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="iteration", ylabel="residual", title="Convergence; the dot is the certificate")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax
