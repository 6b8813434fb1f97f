"""A graph's tables. A report's script makes links of the names, modules and factors in them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from covsel._report import markup
from covsel._report.markup import Html
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel.plot._style import module_colours

_LEADING_VARIABLES = 6


def _variables(names: Iterable[Any], nodes: pd.DataFrame) -> list[Html]:
    return [
        Html(f'<span data-variable="{nodes.index.get_loc(name)}">{markup.text(name)}</span>')
        for name in names
    ]


def hubs(nodes: pd.DataFrame, count: int) -> str:
    top = nodes[nodes["degree"] > 0].head(count)
    table = pd.DataFrame({"variable": _variables(top.index, nodes), "edges": top["degree"].array})
    if "module" in top:
        table["module"] = [number or "none" for number in top["module"]]
    return markup.table(table)


def edges(graph: Network | Fit, nodes: pd.DataFrame, count: int) -> str:
    top = graph.edges().head(count)
    table = pd.DataFrame(
        {
            "variable": _variables(top["source"], nodes),
            "neighbour": _variables(top["target"], nodes),
            "partial correlation": top["partial_correlation"].map("{:.3f}".format),
        }
    )
    if "q_value" in top:
        table["q-value"] = ["<0.001" if q < 0.001 else f"{q:.2g}" for q in top["q_value"]]
    return markup.table(table)


def modules(rows: pd.DataFrame, nodes: pd.DataFrame) -> str:
    """Of some rows of `Network.modules()`."""
    colours = module_colours(rows.index.to_numpy())
    table = {
        "module": [
            Html(f'<span style="color: {colour}">●</span> <span data-module="{k}">{k}</span>')
            for k, colour in zip(rows.index, colours, strict=True)
        ],
        "variables": rows["n_variables"].array,
        "edges within": rows["n_edges"].array,
        "hubs": [Html(", ".join(map(markup.text, _variables(x, nodes)))) for x in rows["hubs"]],
    }
    return markup.table(pd.DataFrame(table))


def factors(loadings: pd.DataFrame, nodes: pd.DataFrame) -> str:
    """Of some columns of `Network.loadings`."""
    rows = []
    for name, column in loadings.items():
        leading = column.iloc[np.argsort(-column.abs().to_numpy())[:_LEADING_VARIABLES]]
        cells = (
            f"{variable.source}&#160;<small>{loading:.2f}</small>"
            for variable, loading in zip(_variables(leading.index, nodes), leading, strict=True)
        )
        number = name.rpartition("_")[2]
        link = Html(f'<span data-factor="{number}">{number}</span>')
        rows.append((link, f"{(column**2).mean():.1%}", Html(", ".join(cells))))
    columns = ["factor", "variance", "leading variables, with their loadings"]
    return markup.table(pd.DataFrame(rows, columns=columns))
