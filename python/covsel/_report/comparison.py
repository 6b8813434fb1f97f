"""The page and the files about a comparison of groups."""

from dataclasses import replace
from pathlib import Path as Folder
from typing import Any

import numpy as np
import pandas as pd

from covsel._report import folder, markup, sections, svg, tables
from covsel._report.explorer import SCRIPTS, Explorer, about_variables, rounded
from covsel._report.summary import Analysis
from covsel._results.comparison import Comparison
from covsel._results.export import printable, write_csv
from covsel._support.atomic import File, replacing, replacing_in
from covsel.plot._comparison import all_pairs, differing_first
from covsel.plot._style import MARK

_ROWS = 16


def write_report(result: Comparison, file: File) -> None:
    with replacing(file) as scratch:
        scratch.write_text(_render(result, _summary(result, "the data")), encoding="utf-8")


def write_all(result: Comparison, source: str, out: Folder) -> list[str]:
    """Write all the files about a comparison, and return those of an earlier run that remain."""
    edges = [net.edges().assign(group=str(label)) for label, net in result.networks.items()]
    with replacing_in(out, create=True) as scratch:
        result.save(scratch / "comparison.covsel")
        result.to_csv(scratch / "differences.csv")
        write_csv(
            pd.concat([table for table in edges if len(table)] or edges),
            scratch / "group_edges.csv",
        )
        folder.write_with_names(result.modules(), "variables", scratch / "module_differences.csv")
        folder.write_left_out(result._any_network, scratch)
        factors = pd.concat([net.factors for net in result.networks.values()])
        folder.write_factors(factors, result._any_network.loadings, scratch)
        summary = _summary(result, source)
        folder.write_summary(summary, scratch)
        (scratch / "report.html").write_text(_render(result, summary), encoding="utf-8")
        return folder.left_from_earlier(out, scratch)


def _summary(result: Comparison, source: str) -> dict[str, Any]:
    """Return the contents of summary.json."""
    own = {label: Analysis(net).summary() for label, net in result.networks.items()}
    first = next(iter(own.values()))
    return {
        "data": {
            "source": source,
            "n_variables": first["data"]["n_variables"],
            "notes": result.notes,
        },
        "settings": first["settings"] | {"n_permutations": result.n_permutations},
        "comparison": {"p_value": result.p_value, "n_differences": len(result.differences())},
        "groups": {
            str(label): {
                "n_samples": len(net.eigengenes),
                **own[label]["network"],
                **own[label]["certificate"],
            }
            for label, net in result.networks.items()
        },
        "versions": first["versions"],
    }


def _render(result: Comparison, summary: dict[str, Any]) -> str:
    """Return the page's HTML."""
    finding, whole = result._findings()
    if result.p_value <= 0.05:
        verdict = f"The networks differ: {whole}."
    else:
        verdict = f"The test does not show that the networks differ: {whole}. They still may."
    nodes, differences, modules = differing_first(result), result.differences(), result.modules()

    def module_rows(rows: slice) -> str:
        own = modules.iloc[rows]
        start = {
            "module": tables.module_labels(own.index),
            "variables": own["n_variables"].array,
            "hubs": [tables.linked(names[:5], nodes) for names in own["variables"]],
        }
        return _by_group(start, own.iloc[:, 1:-3], own["q_value"], result)

    def edge_rows(rows: slice) -> str:
        own = differences.iloc[rows]
        start = {
            "variable": tables.variables(own["source"], nodes),
            "neighbour": tables.variables(own["target"], nodes),
        }
        return _by_group(start, own.iloc[:, 2:-2], own["q_value"], result)

    parts = {
        "verdict": markup.text(verdict),
        "finding": markup.text(". ".join(filter(None, [finding, result._module_finding()]))),
        "notes": markup.items(result.notes),
        "explorer": _explorer(result, nodes, modules),
        "differences": sections.section(
            "differences.html", edge_rows, len(differences), _ROWS, "less sure difference"
        ),
        "modules": sections.section(
            "common_modules.html", module_rows, len(modules), _ROWS, "other module"
        ),
        "groups": _groups(result, nodes),
        "factors": sections.factors(result._any_network, nodes),
        "settings": markup.facts(summary["settings"]),
        "versions": markup.facts(summary["versions"]),
    }
    title = f"Groups compared in {summary['data']['source']}"
    return markup.document(title, markup.fill("comparison.html", parts), SCRIPTS)


def _by_group(
    start: dict[Any, Any], figures: pd.DataFrame, q_values: pd.Series, result: Comparison
) -> str:
    """Return a table that goes on with a figure for each group, and ends with the q-values."""
    for k, title in enumerate(result._titles()):
        start[markup.Html(markup.text(title))] = [f"{x:.2f}" for x in figures.iloc[:, k]]
    start["q-value"] = [
        markup.Html(f"<strong>{text}</strong>" if q <= result.fdr else text)
        for q, text in zip(q_values, map(markup.text, map(tables.q_value, q_values)), strict=True)
    ]
    return markup.table(pd.DataFrame(start))


def _groups(result: Comparison, nodes: pd.DataFrame) -> str:
    """Return the table of each group's size, edges and hubs."""
    rows = [
        {
            "group": title,
            "samples": len(net.eigengenes),
            "edges": net.n_edges,
            "hubs": tables.linked(net.nodes().query("degree > 0").index[:5], nodes),
            "fit": "certified optimal" if net.fit.converged else "NOT CONVERGED",
        }
        for title, net in zip(result._titles(), result.networks.values(), strict=True)
    ]
    return markup.table(pd.DataFrame(rows))


def _explorer(result: Comparison, nodes: pd.DataFrame, modules: pd.DataFrame) -> str:
    """Return the picture, with a button for each group.

    All groups share the layout of all their edges, of which those that differ come first.
    """
    pairs, titles = all_pairs(result), result._titles()
    values = pairs[list(range(len(titles)))].to_numpy(float)
    explorer = Explorer(nodes, pairs.assign(partial_correlation=np.abs(values).max(axis=1)))
    values, differs = values[: len(explorer.edges)], pairs["differs"].to_numpy(bool)
    more = about_variables(result._any_network, nodes) | {
        "groups": [
            {"title": printable(title), "correlation": rounded(own)}
            for title, own in zip(titles, values.T, strict=True)
        ],
        "differing": rounded(result.differences()["q_value"][: len(values)]),
        "remarks": {
            f"module {k}": [
                f"It {'differs' if q <= result.fdr else 'was not shown to differ'} between the "
                f"groups (q-value {tables.q_value(q)})."
            ]
            for k, q in modules["q_value"].items()
        },
    }
    still, pictures = explorer.still, ""
    for title, own in zip(titles, values.T, strict=True) if len(still.ends) else ():
        picture = svg.still(replace(still, correlation=own[still.rows]), differs[still.rows])
        pictures += f"<h3>{markup.text(title)}</h3>{picture}"
    key = f' Edges that differ are <b style="background: {MARK}">marked</b>.'
    return explorer.html(more, pictures, key)
