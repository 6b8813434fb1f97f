"""What the commands say, and how they end."""

import sys
from enum import IntEnum
from pathlib import Path

import pandas as pd

from covsel._report import folder
from covsel._report.finding import about_traits
from covsel._report.summary import Outcome
from covsel._results.network import Network
from covsel._results.traits import PASSING, title_of
from covsel._support.messages import listing


class Status(IntEnum):
    DONE = 0
    ERROR = 1
    BAD_USAGE = 2  # argparse's
    NOT_CONVERGED = 3
    DISAGREEMENT_WITH_R = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    """Progress goes to stderr, which leaves stdout to the results."""
    print(message, file=sys.stderr, flush=True)


def deliver(
    outcome: Outcome, description: str, out: Path, more: folder.Writers | None = None
) -> Status:
    """Print the result and write its files."""
    print(description, flush=True)
    if len(hubs := outcome.nodes.query("degree > 0").head(10)):
        print("", hubs.round(3).to_string(), sep="\n", flush=True)
    if outcome.traits is not None and isinstance(outcome.result, Network):
        best = outcome.meanings.by_trait(outcome.result)
        show(best)
        if best.empty:
            print("", about_traits(outcome), sep="\n", flush=True)
    if outcome.enrichment is not None:
        passing = outcome.enrichment[outcome.enrichment["q_value"] <= PASSING]
        best = passing.drop_duplicates("summary").head(10)
        show(best.assign(summary=list(map(title_of, best["summary"]))).drop(columns="p_value"))
    announce(out, folder.write_all(outcome, out, more))
    return Status.DONE if all(fit.converged for fit in outcome.path) else Status.NOT_CONVERGED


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


def without_notes(result: object) -> str:
    """They were said as they arose."""
    return str(result).partition("\n  - ")[0]
