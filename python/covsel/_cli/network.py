"""``covsel network`` and ``covsel demo``."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import covsel
from covsel._cli import inputs, preparing
from covsel._cli.console import Status, deliver, without_notes
from covsel._network.network import network_of_matrix, network_of_table, settings_for
from covsel._prepare.preparation import Recipe
from covsel._report import folder
from covsel._report.summary import Outcome
from covsel._results.export import write_csv
from covsel._selection.fdr import DEFAULT_FDR


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "network",
        help="find the network in a table; start here",
        description="Prepare a table, find the edges that are probably true and their modules, and "
        "write report.html with the tables beside it.",
        epilog="Example: covsel network counts.tsv --transform log_cpm --top 5000 --covariates "
        "sheet.csv --adjust-for batch age --out results",
    )
    preparing.add_arguments(parser)
    parser.set_defaults(run=run_network)

    demo = commands.add_parser(
        "demo",
        help="find a gene network in the bundled breast-cancer data",
        description="Screen 8,659 genes by survival, and do what `covsel network` does.",
    )
    demo.add_argument(
        "--out", type=Path, default="covsel-demo", metavar="DIR", help="default: %(default)s"
    )
    demo.set_defaults(run=run_demo)


def run_network(arguments: argparse.Namespace) -> Status:
    folder.require_folder(arguments.out)
    study = preparing.read_study(arguments)
    recipe = preparing.recipe(arguments, study)
    with inputs.client_for(arguments) as client:
        settings = settings_for(arguments.n_threads, client, "auto")
        how = (arguments.fdr, recipe, settings, arguments.seed, study.notes)
        if study.n_samples is None:
            net = network_of_table(study.data, *how)
        else:
            net = network_of_matrix(None, study.data, study.n_samples, *how)
    return deliver(Outcome(net, study.source), without_notes(net), arguments.out)


def run_demo(arguments: argparse.Namespace) -> Status:
    folder.require_folder(arguments.out)
    study, settings = inputs.bundled_study(), settings_for(None, None, "auto")
    net = network_of_table(
        study.data, DEFAULT_FDR, Recipe(survival=study.survival), settings, 0, study.notes
    )

    # Programs may rely on the demo for what `covsel fit` writes, too.
    chosen = covsel.select(study.data[net.fit.names], method="fdr", correlation="npn")
    edges = net.edges().merge(net.fit.edges().drop(columns="partial_correlation"))
    edges = edges[[*net.fit.edges(), "q_value"]]
    more: folder.Writers = {"selection.covsel": chosen.save, "edges.csv": partial(write_csv, edges)}
    return deliver(Outcome(net, study.source), without_notes(net), arguments.out, more)
