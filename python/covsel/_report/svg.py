"""A still picture of a graph that needs neither a plotting library nor a script."""

from collections.abc import Iterator

import numpy as np

from covsel._report import markup
from covsel.plot._drawing import Drawing
from covsel.plot._labels import label_spots
from covsel.plot._style import INK, MARK, NEGATIVE, POSITIVE, shortened

_REACH = 420  # from the centre to the furthest node, in the picture's own units
_LETTER = 16  # their height in those units


def still(drawing: Drawing, marked: np.ndarray | None = None) -> str:
    """Return the SVG of a drawing that has an edge.

    Edges of zero are not drawn, but may be `marked`.
    """
    gap = _REACH / np.abs(drawing.xy).max()  # between two nodes
    xy, texts = gap * drawing.xy, [shortened(x) for x in drawing.nodes.index[: drawing.n_labels]]
    spots = label_spots(xy, texts)
    padding = np.array([[0.35 * _LETTER * len(text), _LETTER] for text in texts])
    low = np.vstack([xy - 20, spots - padding]).min(axis=0)
    size = np.vstack([xy + 20, spots + padding]).max(axis=0) - low
    shapes = [*_edges(drawing, xy, gap), _leaders(xy, spots), *_nodes(drawing, xy, gap)]
    if marked is not None and marked.any():
        style = f'stroke="{MARK}" stroke-width="9" stroke-linecap="round"'
        shapes.insert(0, f'<path {style} d="{_lines(xy[drawing.ends[marked]])}"/>')
    shapes += _names(spots, texts)
    return (
        f'<svg role="img" aria-label="The network" viewBox="{_numbers(*low, *size)}" '
        f'style="background: white; width: 100%; max-height: 40em">{"".join(shapes)}</svg>'
    )


def key() -> str:
    """Return a sentence on what the edges' colours mean."""
    return (
        f'<b style="color: {POSITIVE}">Blue</b> edges are positive partial correlations and '
        f'<b style="color: {NEGATIVE}">red</b> ones negative; bolder is stronger.'
    )


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.1f}" for value in values)


def _lines(ends: np.ndarray) -> str:
    return "".join("M" + _numbers(*line) for line in ends.reshape(-1, 4))


def _edges(drawing: Drawing, xy: np.ndarray, gap: float) -> Iterator[str]:
    """Yield one SVG path for each sign and each of a few strengths."""
    strength = np.round(4 * drawing.weight) / 4
    kinds = np.column_stack([~drawing.is_faint, strength, drawing.correlation > 0])
    is_drawn = drawing.correlation != 0
    for kind in np.unique(kinds[is_drawn], axis=0):
        within, weight, positive = kind
        lines = xy[drawing.ends[(kinds == kind).all(axis=1) & is_drawn]]
        yield (
            f'<path stroke="{POSITIVE if positive else NEGATIVE}" '
            f'stroke-width="{np.clip(gap / 6, 1.2, 5) * (0.2 + 0.8 * weight):.2f}" '
            f'opacity="{(0.2 + 0.7 * weight) * (1 if within else 0.5):.2f}" '
            f'd="{_lines(lines)}"/>'
        )


def _nodes(drawing: Drawing, xy: np.ndarray, gap: float) -> Iterator[str]:
    """Yield a circle for each node, with the hubs last so that they lie on top."""
    degree = drawing.nodes["degree"].to_numpy()
    radii = np.clip(0.3 * gap, 1.2, 7) * (1 + degree / degree.max())
    nodes = zip(drawing.nodes.index, xy, radii, drawing.colours, strict=True)
    for name, (x, y), radius, colour in reversed(list(nodes)):
        yield (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{colour}">'
            f"<title>{markup.text(name)}</title></circle>"
        )


def _leaders(xy: np.ndarray, spots: np.ndarray) -> str:
    lines = "".join("M" + _numbers(*node, *spot) for node, spot in zip(xy, spots, strict=False))
    return f'<path stroke="{INK}" stroke-width="0.6" d="{lines}"/>'


def _names(spots: np.ndarray, texts: list[str]) -> Iterator[str]:
    yield (
        f'<g font-size="{_LETTER}" font-family="sans-serif" text-anchor="middle" fill="{INK}" '
        'stroke="white" stroke-width="5" stroke-linejoin="round" paint-order="stroke">'
    )
    for (x, y), text in zip(spots, texts, strict=True):
        yield f'<text x="{x:.1f}" y="{y + _LETTER / 3:.1f}">{markup.text(text)}</text>'
    yield "</g>"
