"""The pieces that every report is made of. Each returns HTML in which names are only text."""

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import Any

import pandas as pd

from covsel._results.export import printable
from covsel._support.messages import warn


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def document(title: str, template: str, parts: Mapping[str, str]) -> str:
    body = Template(_resource(template)).substitute(parts)
    frame = Template(_resource("frame.html"))
    return frame.substitute(title=escape(title), style=_resource("style.css"), body=body)


def why_no_pictures() -> str:
    """A paragraph, or nothing if they can be drawn."""
    if find_spec("matplotlib") and find_spec("networkx"):
        return ""
    advice = "The report has no plots. For those, pip install 'covsel[plot]'."
    warn(advice)
    return f"<p>{escape(advice)}</p>"


def picture(draw: Callable[[Any], object], size: tuple[float, float], description: str) -> str:
    """`draw` is given an empty figure."""
    from matplotlib.figure import Figure

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(image, format="png", dpi=130)
    data = base64.b64encode(image.getvalue()).decode()
    width = f"width: {figure.get_figwidth() * 6:g}em"
    return f'<img alt="{description}" style="{width}" src="data:image/png;base64,{data}">'


def table(frame: pd.DataFrame) -> str:
    if frame.empty:
        return "<p>None.</p>"
    text = frame.map(lambda cell: f"{cell:.6g}" if isinstance(cell, float) else printable(cell))
    with pd.option_context("display.max_colwidth", None):
        return str(
            text.rename(columns=lambda name: printable(name).replace("_", " ")).to_html(
                index=False, border=0
            )
        )


def items(sentences: Iterable[str]) -> str:
    return "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)


def facts(named: Mapping[str, Any]) -> str:
    return escape(", ".join(f"{name} = {value}" for name, value in named.items()))
