"""A graph's tables. A report's script makes links of the names, modules and factors in them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from covsel._findings.traits import PASSING, title_of
from covsel._report import markup
from covsel._report.markup import Html
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel.plot._style import NEGATIVE, POSITIVE, module_colours

BestSets = dict[Any, list[str]] | None  # by module or factor, if there are sets

_LEADING_VARIABLES = 6


def variables(names: Iterable[Any], nodes: pd.DataFrame) -> list[Html]:
    return [
        Html(f'<span data-variable="{nodes.index.get_loc(name)}">{markup.text(name)}</span>')
        for name in names
    ]


def hubs(nodes: pd.DataFrame, count: int) -> str:
    top = nodes[nodes["degree"] > 0].head(count)
    table = pd.DataFrame({"variable": variables(top.index, nodes), "edges": top["degree"].array})
    if "module" in top:
        table["module"] = [number or "none" for number in top["module"]]
    return markup.table(table)


def edges(graph: Network | Fit, nodes: pd.DataFrame, count: int) -> str:
    """Return the table of the strongest edges."""
    top = graph.edges().head(count)
    table = pd.DataFrame(
        {
            "variable": variables(top["source"], nodes),
            "neighbour": variables(top["target"], nodes),
            "partial correlation": top["partial_correlation"].map("{:.3f}".format),
        }
    )
    if has_values(top, "ci_low"):
        table["95% interval"] = list(map("{:.2f} to {:.2f}".format, top["ci_low"], top["ci_high"]))
    if has_values(top, "probability"):
        table["probability"] = top["probability"].map("{:.0%}".format)
    if "q_value" in top:
        table["q-value"] = list(map(q_value, top["q_value"]))
    if "stability" in top:
        table["stability"] = top["stability"].map("{:.0%}".format)
    return markup.table(table)


def has_values(edges: pd.DataFrame, column: str) -> bool:
    return column in edges and bool(edges[column].notna().all())


def q_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.2g}"


def linked(names: Iterable[Any], nodes: pd.DataFrame) -> Html:
    return Html(", ".join(map(markup.text, variables(names, nodes))))


def module_labels(numbers: pd.Index) -> list[Html]:
    return [
        Html(f'<span style="color: {colour}">●</span>&#160;<span data-module="{k}">{k}</span>')
        for k, colour in zip(numbers, module_colours(numbers.to_numpy()), strict=True)
    ]


def _with_sets(table: pd.DataFrame, summaries: Iterable[Any], sets: BestSets) -> str:
    if sets is not None:
        table["best sets"] = [_set_names(sets.get(summary, [])) for summary in summaries]
    return markup.table(table)


def _set_names(phrases: list[str]) -> Html:
    """Return the names of sets on separate lines. A long one may break after an underscore."""
    lines = (markup.text(phrase).replace("_", "_<wbr/>") for phrase in phrases)
    return Html(f"<small>{'<br/>'.join(lines)}</small>")


def modules(rows: pd.DataFrame, nodes: pd.DataFrame, sets: BestSets = None) -> str:
    """Return the table for some rows of `Network.modules()`."""
    table = {
        "module": module_labels(rows.index),
        "variables": rows["n_variables"].array,
        "edges within": rows["n_edges"].array,
        "hubs": [linked(names, nodes) for names in rows["hubs"]],
    }
    return _with_sets(pd.DataFrame(table), rows.index, sets)


def heat_map(
    effects: pd.DataFrame,
    q_values: pd.DataFrame,
    names: list[list[Any]],
    nodes: pd.DataFrame,
    sets: dict[Any, list[str]],
) -> str:
    """Return a row for each module or factor, which its `names` and its best set describe."""
    if effects.empty:
        return "<p>There is no module or factor.</p>"
    titles = "".join(f"<th><span>{markup.text(trait)}</span></th>" for trait in effects)
    rows = []
    for k, summary in enumerate(effects.index):
        kind, number = title_of(summary).split()
        cells = "".join(map(_shaded, effects.iloc[k], q_values.iloc[k]))
        about = linked(names[k], nodes).source
        if summary in sets:
            about += f" {_set_names(sets[summary][:1]).source}"
        rows.append(
            f'<tr><th><span data-{kind}="{number}">{kind}&#160;{number}</span></th>{cells}'
            f"<td>{about}</td></tr>\n"
        )
    return (
        f'<div class="wide"><table class="heat">'
        f"<thead><tr><td></td>{titles}<td></td></tr></thead>\n"
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def _shaded(effect: float, q: float) -> str:
    if np.isnan(q):
        return "<td></td>"
    opacity, text = round(170 * min(abs(effect), 1)), f"{effect:.2f}"
    return (
        f'<td class="{"passes" if q <= PASSING else "fails"}" title="q: {markup.text(q_value(q))}" '
        f'style="background: {POSITIVE if effect > 0 else NEGATIVE}{opacity:02x}">{text}</td>'
    )


def factors(loadings: pd.DataFrame, nodes: pd.DataFrame, sets: BestSets = None) -> str:
    """Return the table for some columns of `Network.loadings`."""
    rows = []
    for name, column in loadings.items():
        leading = column.iloc[np.argsort(-column.abs().to_numpy())[:_LEADING_VARIABLES]]
        cells = (
            f"{variable.source}&#160;<small>{loading:.2f}</small>"
            for variable, loading in zip(variables(leading.index, nodes), leading, strict=True)
        )
        number = name.rpartition("_")[2]
        link = Html(f'<span data-factor="{number}">{number}</span>')
        rows.append((link, f"{(column**2).mean():.1%}", Html(", ".join(cells))))
    columns = ["factor", "variance", "leading variables, with their loadings"]
    return _with_sets(pd.DataFrame(rows, columns=columns), loadings, sets)
