"""``covsel fit`` and ``covsel path``."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import covsel
from covsel._cli import inputs
from covsel._cli.console import Status, deliver, say
from covsel._model import MODELS
from covsel._model.settings import CORRELATIONS, MISSING
from covsel._report import folder
from covsel._report.summary import Analysis
from covsel._solve.cluster import connect


def register(commands: Any) -> None:
    """Add the subcommands ``fit`` and ``path``."""
    files = "edges.csv, hubs.csv, network.graphml, summary.json, report.html"
    fit = commands.add_parser(
        "fit",
        help="find the network in a table",
        description=f"Fit one network, and write {files} and fit.covsel.",
        epilog="Example: covsel fit genes.csv --survival outcome.csv --select stars --out results",
    )
    group = fit.add_argument_group("choosing alpha")
    choice = group.add_mutually_exclusive_group().add_argument
    choice("--alpha", type=float, metavar="A", help="use this one; larger gives fewer edges")
    choice(
        "--select",
        choices=("ebic", "bic", "cv", "stars", "fdr"),
        help="choose it from the data (default: ebic)",
    )
    choice("--edges", type=int, metavar="N", help="aim for this many edges")
    group.add_argument("--gamma", type=float, help="for ebic: larger is sparser (default: 0.5)")
    group.add_argument(
        "--fdr", type=float, metavar="Q", help="for fdr: the share of false edges (default: 0.1)"
    )
    group.add_argument("--seed", type=int, default=0, help="for cv and stars (default: 0)")
    _add_shared_arguments(fit)
    fit.set_defaults(run=run_fit)

    path = commands.add_parser(
        "path",
        help="fit a table over a grid of alphas",
        description=f"Fit a grid of alphas. Write path.covsel and path.csv, and for the smallest "
        f"alpha {files}.",
    )
    add = path.add_argument_group("the grid").add_argument
    add("--alphas", type=float, nargs="+", metavar="A", help="default: down from the first edge")
    add(
        "--n-alphas",
        type=int,
        default=30,
        metavar="N",
        help="the default grid's size (default: 30)",
    )
    add("--max-edges", type=int, metavar="N", help="end the default grid at this many edges")
    _add_shared_arguments(path)
    path.set_defaults(run=run_path)


def _add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the model, the solver and the files."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder to write to"
    )
    add = parser.add_argument_group("the model").add_argument
    add("--model", choices=MODELS, default="concord", help="default: concord")
    add(
        "--standardize",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="scale to unit variance (default: yes)",
    )
    add("--correlation", choices=CORRELATIONS, default="pearson", help="default: pearson")
    add(
        "--missing", choices=MISSING, default="raise", help="what to do about gaps (default: raise)"
    )
    add = parser.add_argument_group("the solver").add_argument
    add("--solver", default="auto", metavar="NAME", help="default: the fastest")
    add("--tol", type=float, default=1e-6, help="the KKT residual to reach (default: 1e-6)")
    add("--max-iter", type=int, metavar="N", help="for each fit")
    add("--max-time", type=float, metavar="SECONDS", help="for each fit")
    inputs.add_computing_arguments(add)
    inputs.add_file_arguments(parser)


def _model_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that are keywords of `concord` and `glasso`."""
    names = (
        "standardize",
        "correlation",
        "missing",
        "solver",
        "tol",
        "max_iter",
        "max_time",
        "n_threads",
    )
    return {name: getattr(arguments, name) for name in names}


def run_fit(arguments: argparse.Namespace) -> Status:
    """Fit at the given alpha, or choose one."""
    options = _model_options(arguments)
    if arguments.alpha is None:
        options |= {"model": arguments.model, "method": arguments.select, "gamma": arguments.gamma}
        options |= {
            "n_edges": arguments.edges,
            "fdr": arguments.fdr,
            "random_state": arguments.seed,
        }
        return _analyse_file(arguments, covsel.select, options)
    for flag, value in (("--gamma", arguments.gamma), ("--fdr", arguments.fdr)):
        if value is not None:
            raise ValueError(f"{flag} is for choosing alpha, and --alpha leaves nothing to choose.")
    return _analyse_file(
        arguments, getattr(covsel, arguments.model), options | {"alpha": arguments.alpha}
    )


def run_path(arguments: argparse.Namespace) -> Status:
    grid = {name: getattr(arguments, name) for name in ("alphas", "n_alphas", "max_edges")}
    return _analyse_file(
        arguments, getattr(covsel, f"{arguments.model}_path"), _model_options(arguments) | grid
    )


def _analyse_file(
    arguments: argparse.Namespace, function: Callable[..., Any], options: dict[str, Any]
) -> Status:
    """Read the file, call the function on it, and write the results."""
    arguments.out = folder.writable_folder(arguments.out)
    given = inputs.read_input(arguments).usable(arguments.missing)
    data, out = given.as_arguments(arguments.screen), arguments.out
    say("Fitting...")
    with connect(arguments.scheduler) as client, folder.rescuing(out, say) as finished:
        result = function(**data, client=client, **options)
        analysis = Analysis(result, given.source, given.notes.sentences, options)
        finished.extend(analysis.path)
        if isinstance(analysis.result, covsel.Path):
            print(analysis.result.summary().to_string(index=False), end="\n\n")
        return deliver(analysis, str(analysis.fit), out)
