"""The pieces that every report is made of. Each returns HTML in which names are only text."""

import base64
import hashlib
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import Any

import pandas as pd

from covsel._results.export import printable


@dataclass(frozen=True)
class Html:
    """Markup of our own, among values that are all taken as text."""

    source: str


def text(value: Any) -> str:
    return value.source if isinstance(value, Html) else escape(printable(value))


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def fill(template: str, parts: Mapping[str, str]) -> str:
    return Template(_asset(template)).substitute(parts)


def document(title: str, body: str, scripts: Iterable[str] = ()) -> str:
    """Return a whole HTML page.

    Its policy lets a browser run these scripts and no other, and load nothing.
    """
    script = "\n".join(map(_asset, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        "title": text(title),
        "style": _asset("style.css"),
        "body": body,
        "digest": digest,
        "script": script and f'<script type="module">{script}</script>',
    }
    return fill("frame.html", parts)


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def picture(draw: Callable[[Any], object], size: tuple[float, float], description: str) -> str:
    """Return an image element for the figure that `draw` fills."""
    from matplotlib.figure import Figure

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(image, format="png", dpi=130)
    data = base64.b64encode(image.getvalue()).decode()
    width = f"width: {figure.get_figwidth() * 6:g}em"
    return f'<img alt="{description}" style="{width}" src="data:image/png;base64,{data}">'


def table(frame: pd.DataFrame) -> str:
    """Return the frame as an HTML table, without its index."""
    if frame.empty:
        return "<p>None.</p>"
    plain = (x if isinstance(x, Html) else str(x).replace("_", " ") for x in frame)
    titles = "".join(f"<th>{text(name)}</th>" for name in plain)
    rows = ("".join(f"<td>{_cell(x)}</td>" for x in row) for row in frame.itertuples(index=False))
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    table = f"<table><thead><tr>{titles}</tr></thead>\n<tbody>{body}</tbody></table>"
    return f'<div class="wide">{table}</div>'


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return text(value)


def items(sentences: Iterable[str]) -> str:
    return "".join(f"<li>{text(sentence)}</li>" for sentence in sentences)


def facts(named: Mapping[str, Any]) -> str:
    return text(", ".join(f"{name} = {value}" for name, value in named.items()))
