"""What the commands say, and how they end."""

import sys
from enum import IntEnum
from pathlib import Path

import pandas as pd

from covsel._findings.traits import PASSING, title_of
from covsel._report import folder
from covsel._report.finding import about_traits
from covsel._report.summary import Analysis
from covsel._results.network import Network
from covsel._support.messages import listing


class Status(IntEnum):
    """The command's exit status."""

    DONE = 0
    ERROR = 1
    BAD_USAGE = 2  # argparse's
    NOT_CONVERGED = 3
    DISAGREEMENT_WITH_R = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    """Print a message on stderr, which leaves stdout to the results."""
    print(message, file=sys.stderr, flush=True)


def deliver(
    analysis: Analysis, description: str, out: Path, more: folder.Writers | None = None
) -> Status:
    """Print the result and write its files."""
    print(description, flush=True)
    if len(hubs := analysis.nodes.query("degree > 0").head(10)):
        print("", hubs.round(3).to_string(), sep="\n", flush=True)
    if analysis.traits is not None and isinstance(analysis.result, Network):
        best = analysis.annotations.by_trait(analysis.result)
        show(best)
        if best.empty:
            print("", about_traits(analysis), sep="\n", flush=True)
    if analysis.enrichment is not None:
        passing = analysis.enrichment[analysis.enrichment["q_value"] <= PASSING]
        best = passing.drop_duplicates("summary").head(10)
        show(best.assign(summary=list(map(title_of, best["summary"]))).drop(columns="p_value"))
    announce(out, folder.write_all(analysis, out, more))
    return Status.DONE if all(fit.converged for fit in analysis.path) else Status.NOT_CONVERGED


def show(table: pd.DataFrame) -> None:
    if len(table):
        print("", table.to_string(index=False, float_format="{:.3g}".format), sep="\n", flush=True)


def announce(out: Path, earlier: list[str]) -> None:
    if earlier:
        say(
            f"warning: {listing(earlier, 20)} in {out} are from an earlier run, and were left "
            "alone."
        )
    say(f"Wrote {out / 'report.html'} and the files beside it.")
