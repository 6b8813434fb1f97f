"""The page and the files about a comparison of groups."""

from html import escape
from pathlib import Path as Folder
from typing import Any

import pandas as pd

from covsel import plot
from covsel._report import folder, markup, sections
from covsel._report.summary import Outcome
from covsel._results.comparison import Comparison
from covsel._results.export import write_csv
from covsel._support.atomic import File, replacing, replacing_in
from covsel._support.messages import warn
from covsel.plot._comparison import panels

_ROWS = 100


def write_report(result: Comparison, file: File) -> None:
    with replacing(file) as scratch:
        scratch.write_text(_render(result, _summary(result, "the data")), encoding="utf-8")


def write_all(result: Comparison, source: str, out: Folder) -> list[str]:
    """Returns the files of an earlier run that are still there."""
    edges = [net.edges().assign(group=str(label)) for label, net in result.networks.items()]
    with replacing_in(out, create=True) as scratch:
        result.save(scratch / "comparison.covsel")
        result.to_csv(scratch / "differences.csv")
        write_csv(
            pd.concat([table for table in edges if len(table)] or edges),
            scratch / "group_edges.csv",
        )
        folder.write_left_out(result._any_network, scratch)
        scores = pd.concat([net.factors for net in result.networks.values()])
        folder.write_factors(scores, result._any_network.loadings, scratch)
        summary = _summary(result, source)
        folder.write_summary(summary, scratch)
        (scratch / "report.html").write_text(_render(result, summary), encoding="utf-8")
        return folder.left_from_earlier(out, scratch)


def _summary(result: Comparison, source: str) -> dict[str, Any]:
    own = {label: Outcome(net).summary() for label, net in result.networks.items()}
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
    source, differences = summary["data"]["source"], result.differences()
    finding, whole = result._findings()
    if result.p_value <= 0.05:
        verdict = f"The networks differ: {whole}."
    else:
        verdict = f"The test does not show that the networks differ: {whole}. They still may."
    groups = pd.DataFrame(
        {
            "group": str(label),
            "samples": len(net.eigengenes),
            "edges": net.n_edges,
            "hubs": ", ".join(map(str, net.nodes().query("degree > 0").index[:5])),
            "fit": "certified optimal" if net.fit.converged else "NOT CONVERGED",
        }
        for label, net in result.networks.items()
    )
    shown = differences.head(_ROWS).round(dict.fromkeys(differences.columns[2:-2], 3))
    shown = shown.assign(**{name: shown[name].map("{:.2g}".format) for name in shown.columns[-2:]})
    parts = {
        "verdict": escape(verdict),
        "finding": escape(finding),
        "notes": markup.items(result.notes),
        "picture": _picture(result),
        "differences": markup.table(shown),
        "extent": f"These are the first {_ROWS}; differences.csv has all."
        if len(differences) > _ROWS
        else "",
        "groups": markup.table(groups),
        "factors": sections.factors(result._any_network, result._any_network.nodes()),
        "settings": markup.facts(summary["settings"]),
        "versions": markup.facts(summary["versions"]),
    }
    return markup.document(f"Groups compared in {source}", markup.fill("comparison.html", parts))


def _picture(result: Comparison) -> str:
    if not markup.can_plot():
        advice = "The report has no picture. For one, pip install 'covsel[plot]'."
        warn(advice)
        return f"<p>{escape(advice)}</p>"

    def draw(figure: Any) -> None:
        plot.comparison(result, panels(figure, len(result.networks)))

    return markup.picture(draw, (12, 7), "Each group's network, with the differences marked")
