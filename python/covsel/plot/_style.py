"""What the pictures share."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._results.export import printable
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import require_module

POSITIVE, NEGATIVE, INK, GREY = "#2166ac", "#d6402d", "#222222", "#888888"
MARK = "#ffd84d"  # behind an edge that differs between groups
MODULES = (
    *("#e69f00", "#009e73", "#9467bd", "#56b4e9", "#cc79a7", "#8c564b", "#bcbd22", "#17becf"),
    *("#ff7f50", "#1b4f72", "#98df8a", "#c5b0d5", "#f0e442", "#7b241c", "#00695c", "#f7b6d2"),
)


def axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = require_module("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def shortened(name: Any, longest: int = 24) -> str:
    text = printable(name)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def label(name: Any, longest: int = 24) -> str:
    """Return a name as matplotlib should print it: never as mathtext, and not too long."""
    return shortened(name, longest).replace("$", r"\$")


def require_type(argument: Any, expected: type, *others: type) -> None:
    if not isinstance(argument, (expected, *others)):
        also = "".join(f" It also takes a {other.__name__}." for other in others)
        raise TypeError(
            f"This plot takes a {expected.__name__}, not a {type(argument).__name__}.{also} A "
            "Selection has .fit and .path, and a Path can be indexed."
        )


def nodes_of(result: Fit | Network) -> pd.DataFrame:
    require_type(result, Fit, Network)
    return result.nodes() if isinstance(result, Network) else result.hubs()


def module_colours(modules: np.ndarray) -> np.ndarray:
    """Return each module's colour, with grey for module 0. Past the palette's end they repeat."""
    return np.where(modules == 0, GREY, np.array(MODULES)[(modules - 1) % len(MODULES)])
