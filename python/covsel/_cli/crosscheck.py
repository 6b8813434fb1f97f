"""``covsel crosscheck``: the same work here and in R."""

import argparse
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import pandas as pd

from covsel._cli import inputs
from covsel._cli.console import Status, say
from covsel._model import MODELS
from covsel._support.wording import counted

_COX_TOLERANCE = 1e-6


def register(commands: Any) -> None:
    """Add the subcommand ``crosscheck``."""
    parser = commands.add_parser(
        "crosscheck",
        help="check our results against R's",
        description="Run the Cox screen and both models here and in R, on FILE or on the bundled "
        "breast-cancer data, and compare the results. A check whose R package is absent is "
        "reported as not checked.",
    )
    parser.add_argument("--model", choices=MODELS, help="check only this model")
    parser.add_argument(
        "--alphas",
        type=float,
        nargs="+",
        default=[0.7, 0.6, 0.5, 0.4, 0.3],
        metavar="A",
        help="the grid (default: %(default)s)",
    )
    parser.add_argument(
        "--package", default="glasso", help="for glasso: glasso (default), glassoFast, QUIC or huge"
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=600,
        metavar="SECONDS",
        help="for each call into R (default: 600)",
    )
    inputs.add_file_arguments(parser, required=False)
    parser.set_defaults(run=run)


def _check_cox(X: pd.DataFrame, survival: pd.DataFrame, timeout: float) -> bool:
    compare = import_module("covsel.rbridge._cox").cox_differences
    difference = compare(X, survival["time"], survival["event"], timeout)
    print(
        f"Largest difference over {counted(len(difference), 'gene')}: "
        f"{difference.max(axis=None):.1e}"
    )
    return bool((difference <= _COX_TOLERANCE).all(axis=None))


def _check_model(
    data: dict[str, Any], model: str, package: str, arguments: argparse.Namespace
) -> bool:
    """Print our fits beside R's, and return whether they all agree."""
    table = import_module("covsel.rbridge").compare(
        **data,
        alphas=arguments.alphas,
        model=model,
        package=package,
        timeout=arguments.timeout,
        standardize=True,
    )
    formats = {name: "{:.6f}".format for name in table if name.startswith("objective")}
    print(table.to_string(index=False, formatters=formats, float_format="{:.3g}".format))
    return bool(table["agree"].all())


def run(arguments: argparse.Namespace) -> Status:
    """Run every check whose R package is installed, and print the tally."""
    given = (
        inputs.read_input(arguments).usable("raise") if arguments.file else inputs.bundled_input()
    )
    genes = given.as_arguments(arguments.screen)
    checks: dict[str, Callable[[], bool]] = {}
    if given.survival is not None:
        checks["Cox screen against survival"] = partial(
            _check_cox, given.data, given.survival, arguments.timeout
        )
    for model, package in (("concord", "gconcord"), ("glasso", arguments.package)):
        if arguments.model in (None, model):
            checks[f"{model} against {package}"] = partial(
                _check_model, genes, model, package, arguments
            )

    verdicts = []
    for title, check in checks.items():
        say(f"Checking {title}...")
        try:
            verdicts.append(check())
            print(f"{title}: {'agree' if verdicts[-1] else 'DISAGREE'}\n", flush=True)
        except ImportError as absence:
            print(f"{title}: not checked. {absence}\n", flush=True)
    if not verdicts:
        raise RuntimeError("Nothing could be checked.")
    print(
        f"{sum(verdicts)} agree, {verdicts.count(False)} differ, "
        f"{len(checks) - len(verdicts)} not checked."
    )
    return Status.DONE if all(verdicts) else Status.DISAGREEMENT_WITH_R
