"""The picture of a report: a still one, and the data for the script that replaces it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from covsel._report import markup, svg
from covsel._report.tables import has_values
from covsel._results.export import printable
from covsel._results.network import Network
from covsel._support.wording import counted
from covsel.plot._drawing import Drawing, full_weight, positions
from covsel.plot._style import GREY, MARK, MODULES, NEGATIVE, POSITIVE

SCRIPTS = ("graph.js", "view.js", "panel.js", "explorer.js")
MOST_EDGES, MOST_PLACED = 250_000, 25_000  # which keep the page under 10 MB
_STILL_NODES, _STILL_EDGES = 2500, 4000
_STOPS = 10  # of the slider
_MOST_LOADINGS, _LEAST_LOADING = 5, 0.1  # for each variable


class Explorer:
    """The picture of these nodes and edges. Both tables start with what is most worth drawing."""

    def __init__(self, nodes: pd.DataFrame, edges: pd.DataFrame) -> None:
        self._nodes, self._n_edges = nodes, len(edges)
        self.edges = edges.head(MOST_EDGES)
        self._drawing = Drawing.of_tables(nodes, self.edges, MOST_PLACED, MOST_EDGES)
        self.still = self._drawing.cut(_STILL_NODES, _STILL_EDGES)

    def html(self, more: Mapping[str, Any], pictures: str | None = None, key: str = "") -> str:
        """Return the picture's HTML, with the data for its script.

        graph.js describes the fields of `more`. `pictures` stand in for the usual still one.
        """
        # With no "<" in it, no name can end the element that holds the data.
        data = json.dumps(self._data() | dict(more), separators=(",", ":"), allow_nan=False)
        has_edges = len(self.still.ends) > 0
        parts = {
            "still": pictures or svg.still(self.still)
            if has_edges
            else "<p>There is no edge to draw.</p>",
            "still_extent": extent(self.still, self._n_edges),
            "key": svg.key() + " Dots are coloured by module." * ("module" in self._nodes) + key,
            "omissions": self._omissions(),
            "data": data.replace("<", "\\u003c"),
        }
        return markup.fill("explorer.html", parts)

    def _omissions(self) -> str:
        """Return sentences on what the picture leaves out."""
        sentences, n_linked = [], np.count_nonzero(self._nodes["degree"])
        if n_linked < len(self._nodes):
            sentences.append("Variables with no edge are not drawn, but the search finds them.")
        if unplaced := n_linked - len(self._drawing.nodes):
            sentences.append(
                f"The picture also leaves out {counted(unplaced, 'variable')} with few edges."
            )
        if self._n_edges > MOST_EDGES:
            sentences.append(
                f"This page holds only the {MOST_EDGES:,} strongest of the "
                f"{counted(self._n_edges, 'edge')}."
            )
        return " ".join(sentences)

    def _data(self) -> dict[str, Any]:
        """Return the fields that every picture's script needs."""
        nodes, correlation = self._nodes, self.edges["partial_correlation"].to_numpy(float)
        source, target = positions(self.edges, nodes).T
        colours = {"positive": POSITIVE, "negative": NEGATIVE, "none": GREY, "mark": MARK}
        return {
            "names": list(map(printable, nodes.index)),
            "degree": nodes["degree"].tolist(),
            "placed": nodes.index.get_indexer(self._drawing.nodes.index).tolist(),
            "xy": self._drawing.xy.round(2).ravel().tolist(),
            "source": source.tolist(),
            "target": target.tolist(),
            "correlation": rounded(correlation),
            "fullWeight": full_weight(correlation),
            "colours": colours | {"modules": MODULES},
        }


def extent(drawing: Drawing, n_edges: int) -> str:
    if len(drawing.ends) == n_edges:
        return ""
    return (
        f"This picture has {len(drawing.ends):,} of the {counted(n_edges, 'edge')}: strong "
        f"ones among {len(drawing.nodes):,} of the best-connected variables."
    )


def rounded(values: Any) -> list[float]:
    return [float(f"{value:.3g}") for value in values]


def about_variables(net: Network, nodes: pd.DataFrame) -> dict[str, Any]:
    """Return the script's fields for modules, loadings and the variables that were left out."""
    reason, reasons = pd.factorize(net.left_out)
    order = net.fit.names.get_indexer(nodes.index)
    return {
        "module": nodes["module"].tolist(),
        "loadings": _largest_loadings(net.loadings.to_numpy()[order]),
        "leftOut": list(map(printable, net.left_out.index)),
        "reason": reason.tolist(),
        "reasons": list(map(printable, reasons)),
    }


def about_edges(edges: pd.DataFrame, fdr: float) -> dict[str, Any]:
    """Return the script's fields for the edges' q-values, intervals and stability."""
    level, q_values = pd.factorize(edges["q_value"])
    data = {
        "level": level.tolist(),
        "qValues": q_values.tolist(),
        "stops": [float(f"{fdr * k / _STOPS:.6g}") for k in range(1, _STOPS)] + [fdr],
    }
    for column in ("ci_low", "ci_high", "probability", "stability"):
        if has_values(edges, column):
            data[column] = np.rint(100 * edges[column]).astype(int).tolist()
    return data


def _largest_loadings(loadings: np.ndarray) -> list[list[list[int]]]:
    """Return each variable's largest loadings, as pairs of a factor's number and a percentage."""
    if loadings.size == 0:
        return []
    factors = np.argsort(-np.abs(loadings), axis=1)[:, :_MOST_LOADINGS]
    percent = np.rint(100 * np.take_along_axis(loadings, factors, axis=1)).astype(int)
    pairs = np.stack([factors + 1, percent], axis=2).tolist()
    return [[pair for pair in own if abs(pair[1]) >= 100 * _LEAST_LOADING] for own in pairs]
