"""Networks for other programs. Names stay text wherever they go."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from covsel._support.messages import require_module

CERTIFICATE = ("objective", "kkt_residual", "duality_gap", "converged", "n_iter")

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_TOKEN = re.compile(
    "_(?=x[0-9A-F]*_)|[^-.:\\w\u00b7]|[\u0080-\u00b6\u00b8-\u00bf\u2000-\u206f\u2190-\u2bff]"
)
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def printable(name: Any) -> str:
    """Return the name as text, with the control characters that XML forbids spelled out."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], str(name))


def _inert(cell: Any) -> Any:
    """Return the cell with a leading apostrophe if a spreadsheet would run it as a formula."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, file: Path) -> None:
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_inert) for name in text})
    table.to_csv(file, index=False, lineterminator="\r\n")


def hub_line(nodes: pd.DataFrame) -> str:
    top = nodes["degree"].head(5)
    return "  hubs: " + ", ".join(f"{name} ({degree})" for name, degree in top.items() if degree)


def factor_lines(loadings: pd.DataFrame) -> list[str]:
    """Return a line for each of the first few factors, with its leading variables."""
    return [
        f"  {name}: " + ", ".join(map(str, column.abs().nlargest(5).index))
        for name, column in loadings.iloc[:, :3].items()
    ]


def note_lines(notes: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    ") for note in notes
    ]


def verdict_line(fit: Any) -> str:
    return (
        f"  {'converged' if fit.converged else 'NOT CONVERGED'}: KKT residual "
        f"{fit.kkt_residual:.1e}, duality gap {fit.duality_gap:.1e}, objective {fit.objective:.6f}"
    )


def by_group(title: str, labels: Iterable[Any], values: np.ndarray) -> dict[str, np.ndarray]:
    """Return columns of a table of edges, from a column of `values` for each group."""
    return {f"{title}_{label}": column for label, column in zip(labels, values.T, strict=True)}


def _weighted(edges: pd.DataFrame) -> pd.DataFrame:
    """Return the edges' attributes."""
    return edges.iloc[:, 2:].assign(weight=edges["partial_correlation"].abs())


def to_networkx(edges: pd.DataFrame, nodes: pd.DataFrame) -> Any:
    graph = require_module("networkx", "plot").Graph()
    graph.add_nodes_from(nodes.to_dict("index").items())
    attributes = _weighted(edges).to_dict("records")
    graph.add_edges_from(zip(edges["source"], edges["target"], attributes, strict=True))
    return graph


def _data(table: pd.DataFrame) -> Iterator[str]:
    """Yield each row's GraphML data. NaN is left out, as readers do not agree on its spelling."""
    template = "".join(f'<data key="{name}">{{}}</data>' for name in table)
    nans = [f'<data key="{name}">nan</data>' for name in table if table[name].hasnans]
    for row in table.itertuples(index=False):
        text = template.format(*row)
        for nan in nans:
            text = text.replace(nan, "")
        yield text


def _token(name: Any) -> str:
    """Return the name as an XML name token, with other characters spelled like _x0020_."""
    text = _NOT_IN_A_TOKEN.sub(lambda found: f"_x{ord(found[0]):04X}_", str(name))
    return text or "_x_"


def write_graphml(edges: pd.DataFrame, nodes: pd.DataFrame, file: Path) -> None:
    """Write GraphML a line at a time, since networkx needs gigabytes for a whole transcriptome."""
    ids = {name: f'"{_token(name)}"' for name in nodes.index}
    names = [escape(printable(name), {"\r": "&#13;"}) for name in nodes.index]
    attributes = {"node": nodes.assign(name=names), "edge": _weighted(edges)}
    with file.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for owner, table in attributes.items():
            for name, dtype in table.dtypes.items():
                kind = {"i": "int", "f": "double"}.get(dtype.kind, "string")
                out.write(
                    f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
                )
        out.write('<graph edgedefault="undirected">\n')
        for name, data in zip(nodes.index, _data(attributes["node"]), strict=True):
            out.write(f"<node id={ids[name]}>{data}</node>\n")
        for source, target, data in zip(
            edges["source"], edges["target"], _data(attributes["edge"]), strict=True
        ):
            out.write(f"<edge source={ids[source]} target={ids[target]}>{data}</edge>\n")
        out.write("</graph>\n</graphml>\n")


def without_notes(result: object) -> str:
    """Return how the result prints, without its notes."""
    return str(result).partition("\n  - ")[0]
