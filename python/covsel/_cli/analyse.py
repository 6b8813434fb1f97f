"""``covsel fit``, ``covsel path`` and ``covsel demo``."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import covsel
from covsel._analysis.study import Study
from covsel._cli import inputs
from covsel._cli.console import Status, say
from covsel._model import MODELS
from covsel._model.settings import CORRELATIONS, MISSING
from covsel._report import folder
from covsel._report.summary import Outcome
from covsel._support.messages import require_module


def register(commands: Any) -> None:
    files = "edges.csv, hubs.csv, network.graphml, summary.json, report.html"
    demo = commands.add_parser(
        "demo",
        help="find a gene network in the bundled breast-cancer data",
        description="Screen 8,659 genes by survival, choose a CONCORD network by EBIC, and write "
        "what `covsel fit` does.",
    )
    demo.add_argument(
        "--out", type=Path, default="covsel-demo", metavar="DIR", help="default: %(default)s"
    )
    demo.set_defaults(run=run_demo)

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
        choices=("ebic", "bic", "cv", "stars"),
        help="choose it from the data (default: ebic)",
    )
    choice("--edges", type=int, metavar="N", help="aim for this many edges")
    group.add_argument("--gamma", type=float, help="for ebic: larger is sparser (default: 0.5)")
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
    add("--threads", dest="n_threads", type=int, metavar="N", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to do the work")
    inputs.add_file_arguments(parser)


def _model_options(arguments: argparse.Namespace) -> dict[str, Any]:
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


def run_demo(arguments: argparse.Namespace) -> Status:
    folder.require_folder(arguments.out)
    study, options = inputs.bundled_study(), {"model": "concord", "standardize": True}
    return _analyse(study, None, covsel.select, options | {"method": "ebic"}, arguments.out)


def run_fit(arguments: argparse.Namespace) -> Status:
    options = _model_options(arguments)
    if arguments.alpha is None:
        options |= {"model": arguments.model, "method": arguments.select, "gamma": arguments.gamma}
        options |= {"n_edges": arguments.edges, "random_state": arguments.seed}
        return _analyse_file(arguments, covsel.select, options)
    if arguments.gamma is not None:
        raise ValueError("--gamma is for --select ebic, and --alpha leaves nothing to select.")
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
    folder.require_folder(arguments.out)
    study = inputs.read_study(arguments).usable(arguments.missing)
    with ExitStack() as stack:
        if arguments.scheduler is not None:
            client = require_module("distributed", "dask").Client(arguments.scheduler)
            function = partial(function, client=stack.enter_context(client))
        return _analyse(study, arguments.screen, function, options, arguments.out)


def _analyse(
    study: Study,
    level: float | None,
    function: Callable[..., Any],
    options: dict[str, Any],
    out: Path,
) -> Status:
    data = study.screened(level)
    say("Fitting...")
    with folder.rescuing(out, say) as finished:
        outcome = Outcome(function(data, **options), study.source, study.notes.sentences, options)
        finished.extend(outcome.path)
        if isinstance(outcome.result, covsel.Path):
            print(outcome.result.summary().to_string(index=False), end="\n\n")
        print(outcome.fit, flush=True)
        if len(hubs := outcome.fit.hubs().query("degree > 0").head(10)):
            print("", hubs.round(3).to_string(), sep="\n", flush=True)
        folder.write_all(outcome, out)
    say(f"Wrote {out / 'report.html'} and the files beside it.")
    return Status.DONE if all(fit.converged for fit in outcome.path) else Status.NOT_CONVERGED
