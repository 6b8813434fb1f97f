"""Where things go in a picture, for R to draw."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._files.r_writer import r_strings
from covsel._results.comparison import Comparison
from covsel._results.fit import Fit
from covsel._results.joint import JointFit
from covsel._results.network import Network
from covsel._support.messages import check_count
from covsel.plot._comparison import all_pairs, differing_first
from covsel.plot._drawing import Drawing, full_weight
from covsel.plot._labels import label_spots
from covsel.plot._style import MARK, NEGATIVE, POSITIVE, nodes_of, shortened

Result = Network | Fit | Comparison | JointFit


def picture(x: Result, n_labels: int | None, max_edges: int, random_state: int) -> dict[str, Any]:
    """Return one layout, and for each group the edges' signed weights, from -1 to 1."""
    check_count("max_edges", max_edges)
    if n_labels is not None:
        check_count("n_labels", n_labels, least=0)
    nodes, edges, values = _tables(x)
    edges = edges.assign(partial_correlation=values.abs().max(axis=1).to_numpy())
    drawing = Drawing.of_tables(nodes, edges, max_edges, max_edges, random_state)
    named = drawing.nodes.index[: drawing.n_labels if n_labels is None else n_labels]
    names = list(map(shortened, named))
    spots = label_spots(drawing.xy, names, values.shape[1]) if names else np.empty((0, 2))
    weights = (values.iloc[drawing.rows] / full_weight(drawing.correlation)).clip(-1, 1)
    return {
        "nodes": pd.DataFrame(drawing.xy, columns=["x", "y"]).assign(
            degree=drawing.nodes["degree"].to_numpy(), colour=drawing.colours
        ),
        "labels": pd.DataFrame(spots, columns=["x", "y"]).assign(text=r_strings(names)),
        "edges": pd.DataFrame(drawing.ends + 1, columns=["from", "to"]).assign(
            marked=edges["differs"].to_numpy(bool)[drawing.rows]
        ),
        "weights": weights,
        "n_edges": len(edges),
        "colours": {"positive": POSITIVE, "negative": NEGATIVE, "mark": MARK},
    }


def _tables(x: Result) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the nodes, the edges, and their partial correlations under each panel's title."""
    if isinstance(x, Comparison):
        edges, titles = all_pairs(x), x._titles()
        values = edges[list(range(len(titles)))].astype(float)
        return differing_first(x), edges, values.set_axis(titles, axis=1)
    edges = x.edges().assign(differs=False)
    if not isinstance(x, JointFit):
        return nodes_of(x), edges, edges[["partial_correlation"]].set_axis([""], axis=1)
    degree = pd.concat([edges["source"], edges["target"]]).value_counts().to_frame("degree")
    values = edges.iloc[:, 2 : 2 + len(x.precisions)]
    return degree, edges, values.set_axis(list(x.precisions), axis=1)
