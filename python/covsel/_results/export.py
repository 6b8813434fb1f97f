"""Networks for other programs. Names stay text wherever they go."""

import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import pandas as pd

from covsel._support.messages import require_module

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def printable(name: Any) -> str:
    """The name as text, with the control characters that XML forbids spelled out."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], str(name))


def _inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, file: Path) -> None:
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_inert) for name in text})
    table.to_csv(file, index=False, lineterminator="\r\n")


def to_networkx(edges: pd.DataFrame, hubs: pd.DataFrame) -> Any:
    graph = require_module("networkx", "plot").Graph()
    graph.add_nodes_from(hubs.to_dict("index").items())
    graph.add_edges_from(
        (source, target, {"partial_correlation": r, "precision": w, "weight": abs(r)})
        for source, target, r, w in edges.itertuples(index=False)
    )
    return graph


def write_graphml(edges: pd.DataFrame, hubs: pd.DataFrame, file: Path) -> None:
    """Written a line at a time: networkx's writer needs gigabytes for a whole transcriptome."""
    ids = {name: quoteattr(printable(name)) for name in hubs.index}
    keys = [("node", "degree", "int"), ("node", "strength", "double")]
    keys += [("edge", name, "double") for name in ("partial_correlation", "precision", "weight")]
    with file.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for owner, name, kind in keys:
            out.write(f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n')
        out.write('<graph edgedefault="undirected">\n')
        for name, degree, strength in hubs.itertuples():
            out.write(
                f'<node id={ids[name]}><data key="degree">{degree}</data>'
                f'<data key="strength">{strength}</data></node>\n'
            )
        for source, target, r, w in edges.itertuples(index=False):
            out.write(
                f"<edge source={ids[source]} target={ids[target]}>"
                f'<data key="partial_correlation">{r}</data><data key="precision">{w}</data>'
                f'<data key="weight">{abs(r)}</data></edge>\n'
            )
        out.write("</graph>\n</graphml>\n")
