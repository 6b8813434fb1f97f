"""``covsel network`` and ``covsel demo``."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import covsel
from covsel._cli import inputs, preparing
from covsel._cli.console import Status, deliver
from covsel._cli.questions import Questions
from covsel._model.settings import Settings
from covsel._network.inputs import input_for, prepare_for_network
from covsel._network.job import Job
from covsel._network.network import network_of_group, network_of_matrix, network_of_table
from covsel._prepare.recipe import Recipe
from covsel._report import folder
from covsel._report.summary import Analysis
from covsel._results.export import without_notes, write_csv
from covsel._selection.resampling import generator
from covsel._solve.cluster import connect
from covsel._solve.paths import keeping_finished_fits
from covsel._solve.penalty import only_edges_of


def register(commands: Any) -> None:
    """Add the subcommands ``network`` and ``demo``."""
    parser = commands.add_parser(
        "network",
        help="find the network in a table; start here",
        description="Prepare a table, find the edges that are probably true and their modules, and "
        "write report.html with the tables beside it.",
        epilog="Example: covsel network counts.tsv --transform log_cpm --top 5000 --covariates "
        "sheet.csv --adjust-for batch age --out results",
    )
    add = parser.add_argument_group("from the network to a finding").add_argument
    add("--traits", type=Path, metavar="SHEET", help="relate modules and factors to its columns")
    add(
        "--sets",
        type=Path,
        metavar="FILE",
        help="test them for these sets: GMT, GMX or two columns",
    )
    add(
        "--resamples",
        type=int,
        default=0,
        metavar="N",
        help="measure each edge's stability in N subsamples, such as 200",
    )
    preparing.add_arguments(parser)
    parser.set_defaults(run=run_network)

    demo = commands.add_parser(
        "demo",
        help="find a gene network in the bundled breast-cancer data",
        description="Do what `covsel network` does, on 8,659 genes of 158 tumours.",
    )
    demo.add_argument(
        "--out", type=Path, default="covsel-demo", metavar="DIR", help="default: %(default)s"
    )
    demo.set_defaults(run=run_demo)


def run_network(arguments: argparse.Namespace) -> Status:
    """Read the table, find its network, and write the results."""
    arguments.out = folder.writable_folder(arguments.out)
    given = preparing.read_input(arguments)
    asked = Questions.read(arguments, given)
    with connect(arguments.scheduler) as client:
        job = preparing.job(arguments, given, client)
        if given.n_samples is None:
            net = network_of_table(given.data, job)
        else:
            net = network_of_matrix(None, given.data, given.n_samples, job)
    return deliver(asked.answered(net, given.source), without_notes(net), arguments.out)


def run_demo(arguments: argparse.Namespace) -> Status:
    """Do the same for the bundled tumours."""
    arguments.out = folder.writable_folder(arguments.out)
    given = inputs.bundled_input()
    settings = Settings.from_options("concord", {"standardize": True})
    job = Job(Recipe(factors="auto"), settings, generator(0), given.notes)
    with keeping_finished_fits([]):
        preparation = prepare_for_network(given.data, job)
        (group,) = preparation.groups
        net = network_of_group(input_for(preparation, group, job), preparation, group, job)

    # Programs may rely on the demo for what `covsel fit` writes, too: here, a path to the same fit.
    chosen = covsel.select(
        pd.DataFrame(preparation.table.values, columns=net.fit.names),
        standardize=True,
        zeros=only_edges_of(net.fit.precision),
        alphas=np.geomspace(1, net.fit.alpha, 10),
        n_edges=net.n_edges,
    )
    edges = net.edges().merge(net.fit.edges().drop(columns="partial_correlation"))
    edges = edges[[*net.fit.edges(), "q_value", "ci_low", "ci_high", "probability"]]
    more: folder.Writers = {"selection.covsel": chosen.save, "edges.csv": partial(write_csv, edges)}
    return deliver(Analysis(net, given.source), without_notes(net), arguments.out, more)
