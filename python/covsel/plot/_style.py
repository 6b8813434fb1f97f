"""What the pictures share."""

from typing import Any

from covsel._results.export import printable
from covsel._support.messages import require_module

POSITIVE, NEGATIVE, INK, GREY = "#2166ac", "#d6402d", "#222222", "#888888"


def axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = require_module("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def label(name: Any, longest: int = 24) -> str:
    """A name as matplotlib should print it: never as mathtext, and not too long."""
    text = printable(name)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def require_type(argument: Any, expected: type) -> None:
    if not isinstance(argument, expected):
        raise TypeError(
            f"This plot takes a {expected.__name__}, not a {type(argument).__name__}. A Selection "
            "has .fit and .path, and a Path can be indexed."
        )
