"""One self-contained HTML page about a network."""

from typing import Any

import pandas as pd

from covsel import plot
from covsel._report import markup, sections, tables
from covsel._report.explorer import SCRIPTS, Explorer, about_edges, about_variables
from covsel._report.finding import about_traits, certificate, doubt, finding
from covsel._report.summary import Outcome, Result
from covsel._results.network import Network
from covsel._support.atomic import File, replacing

_ROWS = 16


def write_report(
    result: Result,
    file: File,
    traits: pd.DataFrame | None = None,
    enrichment: pd.DataFrame | None = None,
) -> None:
    outcome = Outcome(result, traits=traits, enrichment=enrichment)
    with replacing(file) as scratch:
        scratch.write_text(render(outcome), encoding="utf-8")


def render(outcome: Outcome) -> str:
    graph, nodes, summary = outcome.graph, outcome.nodes, outcome.summary()
    warning, notes = doubt(outcome), markup.items(summary["data"]["notes"])
    explorer, more = Explorer(nodes, graph.edges()), {}
    if isinstance(graph, Network):
        more = about_variables(graph, nodes) | about_edges(explorer.edges, graph.fdr)
        more["remarks"] = outcome.meanings.remarks()
    parts = {
        "finding": markup.text(f"{finding(outcome)} {about_traits(outcome)}".rstrip()),
        "doubt": warning and f'<p class="bad">{markup.text(warning)}</p>',
        "notes": notes and f"<h2>Notes on the data</h2><ul>{notes}</ul>",
        "explorer": explorer.html(more),
        "sections": sections.of_network(graph, nodes, outcome.meanings)
        if isinstance(graph, Network)
        else "",
        "hubs": tables.hubs(nodes, _ROWS),
        "edges": tables.edges(graph, nodes, _ROWS),
        "alpha": _alpha(outcome) if len(outcome.path) > 1 else "",
        "certificate": certificate(outcome.fit),
        "settings": markup.facts(summary["settings"]),
        "versions": markup.facts(summary["versions"]),
    }
    return markup.document(f"Network in {outcome.source}", markup.fill("page.html", parts), SCRIPTS)


def _alpha(outcome: Outcome) -> str:
    path, selection = outcome.path, outcome.selection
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
