"""The part of a graph that a picture shows, whatever draws it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel.plot._labels import LABEL_ALL_UP_TO
from covsel.plot._layout import layout
from covsel.plot._style import GREY, module_colours, nodes_of

_USUAL_LABELS = 15


@dataclass(frozen=True)
class Drawing:
    """The nodes and edges of a picture, with their positions."""

    nodes: pd.DataFrame  # highest degree first
    xy: np.ndarray
    ends: np.ndarray  # a row for each edge, strongest first, of positions in `nodes`
    correlation: np.ndarray
    rows: np.ndarray  # each edge's, in the table that it came from

    @staticmethod
    def of(result: Fit | Network, max_nodes: int, max_edges: int, seed: int = 0) -> "Drawing":
        return Drawing.of_tables(nodes_of(result), result.edges(), max_nodes, max_edges, seed)

    @staticmethod
    def of_tables(
        nodes: pd.DataFrame, edges: pd.DataFrame, max_nodes: int, max_edges: int, seed: int = 0
    ) -> "Drawing":
        """Return the top hubs and their strongest edges, laid out."""
        ends, correlation = positions(edges, nodes), edges["partial_correlation"].to_numpy(float)
        whole = Drawing(nodes, np.zeros((len(nodes), 2)), ends, correlation, np.arange(len(ends)))
        part = whole.cut(max_nodes, max_edges)
        if len(part.ends):
            modules = part.nodes["module"].to_numpy() if "module" in nodes else None
            part.xy[:] = layout(len(part.nodes), part.ends, part.weight, seed, modules)
        return part

    def cut(self, max_nodes: int, max_edges: int) -> "Drawing":
        """Return the drawing of the first nodes, with at most that many edges.

        Each node's strongest edge comes first, so that no hub goes missing.
        """
        among = np.flatnonzero((self.ends < max_nodes).all(axis=1))
        is_first = np.zeros(len(among), dtype=bool)
        is_first[np.unique(self.ends[among], return_index=True)[1] // 2] = True
        kept = among[np.sort(np.argsort(~is_first, kind="stable")[:max_edges])]
        linked, ends = np.unique(self.ends[kept], return_inverse=True)
        nodes, xy = self.nodes.iloc[linked], self.xy[linked]
        return Drawing(nodes, xy, ends.reshape(-1, 2), self.correlation[kept], self.rows[kept])

    @property
    def weight(self) -> np.ndarray:
        return weights(self.correlation)

    @property
    def is_faint(self) -> np.ndarray:
        """In a large picture, the long edges between modules would hide the modules."""
        first, second = self.colours[self.ends].T
        return np.asarray((first != second) & (not self.is_small))

    @property
    def is_small(self) -> bool:
        return len(self.nodes) <= LABEL_ALL_UP_TO

    @property
    def n_labels(self) -> int:
        return len(self.nodes) if self.is_small else _USUAL_LABELS

    @property
    def colours(self) -> np.ndarray:
        if "module" in self.nodes:
            return module_colours(self.nodes["module"].to_numpy())
        return np.full(len(self.nodes), GREY)


def positions(edges: pd.DataFrame, nodes: pd.DataFrame) -> np.ndarray:
    """Return the rows of `nodes` at the two ends of each edge."""
    return np.column_stack([nodes.index.get_indexer(edges[end]) for end in ("source", "target")])


def full_weight(correlation: np.ndarray) -> float:
    """Return the size from which an edge is drawn at its boldest, so that a few do not fade the
    rest.
    """
    return max(float(np.quantile(np.abs(correlation), 0.97)), 1e-9) if len(correlation) else 1.0


def weights(correlation: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(np.abs(correlation) / full_weight(correlation), 1))
