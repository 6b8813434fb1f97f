"""One self-contained HTML page about a network."""

from typing import Any

from covsel import plot
from covsel._report import markup, sections, tables
from covsel._report.explorer import SCRIPTS, explorer
from covsel._report.finding import certificate, doubt, finding
from covsel._report.summary import Outcome, Result
from covsel._results.network import Network
from covsel._support.atomic import File, replacing

_ROWS = 16


def write_report(result: Result, file: File) -> None:
    with replacing(file) as scratch:
        scratch.write_text(render(Outcome(result)), encoding="utf-8")


def render(outcome: Outcome) -> str:
    graph, nodes, summary = outcome.graph, outcome.nodes, outcome.summary()
    warning, notes = doubt(outcome), markup.items(summary["data"]["notes"])
    parts = {
        "finding": markup.text(finding(outcome)),
        "doubt": warning and f'<p class="bad">{markup.text(warning)}</p>',
        "notes": notes and f"<h2>Notes on the data</h2><ul>{notes}</ul>",
        "explorer": explorer(graph, nodes),
        "factors": sections.factors(graph, nodes) if isinstance(graph, Network) else "",
        "modules": sections.modules(graph, nodes) if isinstance(graph, Network) else "",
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
