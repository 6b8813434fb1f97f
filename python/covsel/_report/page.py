"""One self-contained HTML page about a network."""

from typing import Any

import pandas as pd

from covsel import plot
from covsel._report import markup, sections, tables
from covsel._report.explorer import SCRIPTS, Explorer, about_edges, about_variables
from covsel._report.finding import about_traits, certificate, convergence_warning, finding
from covsel._report.summary import Analysis, Result
from covsel._results.network import Network
from covsel._support.atomic import File, replacing

_ROWS = 16


def write_report(
    result: Result,
    file: File,
    traits: pd.DataFrame | None = None,
    enrichment: pd.DataFrame | None = None,
) -> None:
    """Write the page about a result to that file."""
    analysis = Analysis(result, traits=traits, enrichment=enrichment)
    with replacing(file) as scratch:
        scratch.write_text(render(analysis), encoding="utf-8")


def render(analysis: Analysis) -> str:
    """Return the page's HTML."""
    graph, nodes, summary = analysis.graph, analysis.nodes, analysis.summary()
    warning, notes = convergence_warning(analysis), markup.items(summary["data"]["notes"])
    explorer, more = Explorer(nodes, graph.edges()), {}
    if isinstance(graph, Network):
        more = about_variables(graph, nodes) | about_edges(explorer.edges, graph.fdr)
        more["remarks"] = analysis.annotations.remarks()
    parts = {
        "finding": markup.text(f"{finding(analysis)} {about_traits(analysis)}".rstrip()),
        "doubt": warning and f'<p class="bad">{markup.text(warning)}</p>',
        "notes": notes and f"<h2>Notes on the data</h2><ul>{notes}</ul>",
        "explorer": explorer.html(more),
        "sections": sections.of_network(graph, nodes, analysis.annotations)
        if isinstance(graph, Network)
        else "",
        "hubs": tables.hubs(nodes, _ROWS),
        "edges": tables.edges(graph, nodes, _ROWS),
        "alpha": _alpha(analysis) if len(analysis.path) > 1 else "",
        "certificate": certificate(analysis.fit),
        "settings": markup.facts(summary["settings"]),
        "versions": markup.facts(summary["versions"]),
    }
    return markup.document(
        f"Network in {analysis.source}", markup.fill("page.html", parts), SCRIPTS
    )


def _alpha(analysis: Analysis) -> str:
    """Return the section on the path or on the choice of alpha."""
    path, selection = analysis.path, analysis.selection
    scores = path.summary() if selection is None else selection.scores.filter(regex="^(?!fold_)")

    def draw(figure: Any) -> None:
        if selection is None:
            plot.path(path, figure.subplots())
        else:
            plot.selection(selection, figure.subplots())

    if not markup.can_plot():
        return f"<h2>The penalty, alpha</h2>{markup.table(scores)}"
    return (
        f"<h2>The penalty, alpha</h2>{markup.picture(draw, (8, 4), 'The effect of alpha')}"
        f"<details><summary>Every alpha</summary>{markup.table(scores)}</details>"
    )
