"""One self-contained HTML page about a network."""

import base64
import io
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import Any

import pandas as pd

from covsel import plot
from covsel._report.summary import Outcome, Result
from covsel._results.export import printable
from covsel._support.atomic import File, replacing
from covsel._support.messages import warn

_ROWS = 20


def _picture(name: str, subject: Any, size: tuple[float, float], description: str) -> str:
    from matplotlib.figure import Figure

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    getattr(plot, name)(subject, figure.subplots())
    figure.savefig(image, format="png", dpi=130)
    data = base64.b64encode(image.getvalue()).decode()
    width = f"width: {size[0] * 6}em"
    return f'<img alt="{description}" style="{width}" src="data:image/png;base64,{data}">'


def _pictures(outcome: Outcome) -> dict[str, str]:
    fit, path, selection = outcome.fit, outcome.path, outcome.selection
    pictures = dict.fromkeys(("network", "heatmap", "convergence", "alpha"), "")
    if not (find_spec("matplotlib") and find_spec("networkx")):
        advice = "The report has no plots. For those, pip install 'covsel[plot]'."
        warn(advice)
        return pictures | {"network": f"<p>{escape(advice)}</p>"}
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


def _table(frame: pd.DataFrame) -> str:
    if frame.empty:
        return "<p>None.</p>"
    text = frame.map(lambda cell: f"{cell:.6g}" if isinstance(cell, float) else printable(cell))
    with pd.option_context("display.max_colwidth", None):
        return str(
            text.rename(columns=lambda name: name.replace("_", " ")).to_html(index=False, border=0)
        )


def _facts(facts: dict[str, Any]) -> str:
    return escape(", ".join(f"{name} = {value}" for name, value in facts.items()))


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
        alpha += f"<details><summary>Every alpha</summary>{_table(scores)}</details>"
    verdict = "Certified optimal" if fit.converged else "Not converged"
    template = Template((files(__package__) / "page.html").read_text(encoding="utf-8"))
    return template.substitute(
        pictures | {"alpha": alpha},
        source=escape(summary["data"]["source"]),
        headline=escape(repr(outcome.graph).partition("\n")[0]),
        status="good" if fit.converged else "bad",
        certificate=f"{verdict}: the KKT residual is {fit.kkt_residual:.1e} against a tolerance of "
        f"{fit._settings['tol']:g}, and the duality gap is {fit.duality_gap:.1e}.",
        notes="".join(f"<li>{escape(note)}</li>" for note in summary["data"]["notes"]),
        hubs=_table(outcome.nodes.query("degree > 0").head(_ROWS).round(3).reset_index()),
        edges=_table(
            outcome.graph.edges().head(_ROWS).drop(columns="precision", errors="ignore").round(3)
        ),
        settings=_facts(summary["settings"]),
        versions=_facts(summary["versions"]),
    )
