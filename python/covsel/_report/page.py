"""One self-contained HTML page about a network."""

from html import escape
from typing import Any

from covsel import plot
from covsel._report import markup
from covsel._report.summary import Outcome, Result
from covsel._support.atomic import File, replacing

_ROWS = 20


def _picture(name: str, subject: Any, size: tuple[float, float], description: str) -> str:
    draw = getattr(plot, name)
    return markup.picture(lambda figure: draw(subject, figure.subplots()), size, description)


def _pictures(outcome: Outcome) -> dict[str, str]:
    fit, path, selection = outcome.fit, outcome.path, outcome.selection
    pictures = dict.fromkeys(("network", "heatmap", "convergence", "alpha"), "")
    if excuse := markup.why_no_pictures():
        return pictures | {"network": excuse}
    pictures["network"] = _picture("network", outcome.graph, (9, 8.5), "The network")
    pictures["heatmap"] = _picture(
        "heatmap", outcome.graph, (8, 7), "Heat map of the partial correlations"
    )
    pictures["convergence"] = _picture("convergence", fit, (6, 3.5), "The residual by iteration")
    if selection is not None:
        pictures["alpha"] = _picture("selection", selection, (7, 4), "The score against alpha")
    if len(path) > 1:
        pictures["alpha"] += _picture("path", path, (9, 4.5), "Partial correlations against alpha")
    return pictures


def write_report(result: Result, file: File) -> None:
    with replacing(file) as scratch:
        scratch.write_text(render(Outcome(result)), encoding="utf-8")


def render(outcome: Outcome) -> str:
    fit, path, selection, summary = outcome.fit, outcome.path, outcome.selection, outcome.summary()
    pictures = _pictures(outcome)
    alpha = ""
    if len(path) > 1:
        scores = (
            path.summary() if selection is None else selection.scores.filter(regex="^(?!fold_)")
        )
        alpha = f"<h2>Alpha</h2>{pictures['alpha']}"
        alpha += f"<details><summary>Every alpha</summary>{markup.table(scores)}</details>"
    verdict = "Certified optimal" if fit.converged else "Not converged"
    parts = dict(
        pictures,
        alpha=alpha,
        headline=escape(repr(outcome.graph).partition("\n")[0]),
        status="good" if fit.converged else "bad",
        certificate=f"{verdict}: the KKT residual is {fit.kkt_residual:.1e} against a tolerance of "
        f"{fit._settings['tol']:g}, and the duality gap is {fit.duality_gap:.1e}.",
        notes=markup.items(summary["data"]["notes"]),
        hubs=markup.table(outcome.nodes.query("degree > 0").head(_ROWS).round(3).reset_index()),
        edges=markup.table(
            outcome.graph.edges().head(_ROWS).drop(columns="precision", errors="ignore").round(3)
        ),
        settings=markup.facts(summary["settings"]),
        versions=markup.facts(summary["versions"]),
    )
    return markup.document(f"Network in {outcome.source}", "page.html", parts)
