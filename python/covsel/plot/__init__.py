"""Pictures of networks, fits, paths and selections. Each takes and returns matplotlib axes."""

from covsel.plot._comparison import comparison
from covsel.plot._curves import convergence, path, selection
from covsel.plot._findings import centralities, traits
from covsel.plot._heatmap import heatmap
from covsel.plot._network import network

__all__ = [
    "centralities",
    "comparison",
    "convergence",
    "heatmap",
    "network",
    "path",
    "selection",
    "traits",
]
