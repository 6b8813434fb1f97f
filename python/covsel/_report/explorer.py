"""The picture of a report: a still one, and the data for the script that replaces it."""

import json
from typing import Any

import numpy as np
import pandas as pd

from covsel._report import markup, svg
from covsel._results.export import printable
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.wording import counted
from covsel.plot._drawing import Drawing, full_weight, positions
from covsel.plot._style import GREY, MODULES, NEGATIVE, POSITIVE

SCRIPTS = ("graph.js", "view.js", "panel.js", "explorer.js")
MOST_EDGES, MOST_PLACED = 250_000, 25_000  # which keep the page under 10 MB
_STILL_NODES, _STILL_EDGES = 2500, 4000
_STOPS = 10  # of the slider
_MOST_LOADINGS, _LEAST_LOADING = 5, 0.1  # for each variable


def explorer(graph: Network | Fit, nodes: pd.DataFrame) -> str:
    drawing = Drawing.of(graph, MOST_PLACED, MOST_EDGES)
    still = drawing.cut(_STILL_NODES, _STILL_EDGES)
    # With no "<" in it, no name can end the element that holds the data.
    data = json.dumps(_data(graph, nodes, drawing), separators=(",", ":"), allow_nan=False)
    parts = {
        "still": svg.still(still) if len(still.ends) else "<p>There is no edge to draw.</p>",
        "still_extent": extent(still, graph),
        "key": svg.key() + (" Dots are coloured by module." if "module" in nodes else ""),
        "omissions": _omissions(graph, nodes, drawing),
        "data": data.replace("<", "\\u003c"),
    }
    return markup.fill("explorer.html", parts)


def extent(drawing: Drawing, graph: Network | Fit) -> str:
    if len(drawing.ends) == graph.n_edges:
        return ""
    return (
        f"This picture has {len(drawing.ends):,} of the {counted(graph.n_edges, 'edge')}: strong "
        f"ones among {len(drawing.nodes):,} of the best-connected variables."
    )


def _omissions(graph: Network | Fit, nodes: pd.DataFrame, drawing: Drawing) -> str:
    sentences, n_linked = [], np.count_nonzero(nodes["degree"])
    if n_linked < len(nodes):
        sentences.append("Variables with no edge are not drawn, but the search finds them.")
    if unplaced := n_linked - len(drawing.nodes):
        sentences.append(
            f"The picture also leaves out {counted(unplaced, 'variable')} with few edges."
        )
    if graph.n_edges > MOST_EDGES:
        sentences.append(
            f"This page holds only the {MOST_EDGES:,} strongest of the "
            f"{counted(graph.n_edges, 'edge')}."
        )
    return " ".join(sentences)


def _data(graph: Network | Fit, nodes: pd.DataFrame, drawing: Drawing) -> dict[str, Any]:
    """graph.js describes these fields."""
    edges = graph.edges().head(MOST_EDGES)
    source, target = positions(edges, nodes).T
    correlation = edges["partial_correlation"].to_numpy()
    data = {
        "names": list(map(printable, nodes.index)),
        "degree": nodes["degree"].tolist(),
        "placed": nodes.index.get_indexer(drawing.nodes.index).tolist(),
        "xy": drawing.xy.round(2).ravel().tolist(),
        "source": source.tolist(),
        "target": target.tolist(),
        "correlation": [float(f"{value:.3g}") for value in correlation],
        "fullWeight": full_weight(correlation),
        "colours": {"positive": POSITIVE, "negative": NEGATIVE, "none": GREY, "modules": MODULES},
    }
    if isinstance(graph, Network):
        level, q_values = pd.factorize(edges["q_value"])
        reason, reasons = pd.factorize(graph.left_out)
        order = graph.fit.names.get_indexer(nodes.index)
        data |= {
            "module": nodes["module"].tolist(),
            "loadings": _largest_loadings(graph.loadings.to_numpy()[order]),
            "level": level.tolist(),
            "qValues": q_values.tolist(),
            "stops": [float(f"{graph.fdr * k / _STOPS:.6g}") for k in range(1, _STOPS)]
            + [graph.fdr],
            "leftOut": list(map(printable, graph.left_out.index)),
            "reason": reason.tolist(),
            "reasons": list(map(printable, reasons)),
        }
    return data


def _largest_loadings(loadings: np.ndarray) -> list[list[list[int]]]:
    """For each variable, a factor's number and a hundred times its loading, largest first."""
    if loadings.size == 0:
        return []
    factors = np.argsort(-np.abs(loadings), axis=1)[:, :_MOST_LOADINGS]
    percent = np.rint(100 * np.take_along_axis(loadings, factors, axis=1)).astype(int)
    pairs = np.stack([factors + 1, percent], axis=2).tolist()
    return [[pair for pair in own if abs(pair[1]) >= 100 * _LEAST_LOADING] for own in pairs]
