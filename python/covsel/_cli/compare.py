"""``covsel compare``."""

import argparse
from typing import Any

from covsel._cli import preparing
from covsel._cli.console import Status, announce, show
from covsel._groups.compare import DEFAULT_PERMUTATIONS, comparison_of
from covsel._metadata.arguments import MatchedSheet
from covsel._report import comparison, folder
from covsel._results.export import without_notes
from covsel._solve.cluster import connect


def register(commands: Any) -> None:
    """Add the subcommand ``compare``."""
    parser = commands.add_parser(
        "compare",
        help="find the edges that differ between groups of samples",
        description="Test whether groups of samples have different networks, find the edges that "
        "differ, and write report.html with the tables beside it.",
        epilog="Example: covsel compare genes.csv --groups sheet.csv --group-column subtype --out "
        "results",
    )
    add = parser.add_argument_group("the groups").add_argument
    add(
        "--groups",
        metavar="NAME_OR_SHEET",
        required=True,
        help="a column of FILE, or a sample sheet",
    )
    add("--group-column", metavar="NAME", help="the sheet's column, if it has several")
    add("--only", nargs="+", metavar="LABEL", help="compare these, and leave out other samples")
    add(
        "--permutations",
        dest="n_permutations",
        type=int,
        default=DEFAULT_PERMUTATIONS,
        metavar="N",
        help="default: %(default)s",
    )
    preparing.add_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Status:
    """Read the table and its groups, compare them, and write the results."""
    arguments.out = folder.writable_folder(arguments.out)
    if arguments.n_samples is not None:
        raise ValueError("Comparing groups needs their samples, which a matrix does not have.")
    groups = preparing.Labels.of(arguments, "group")
    given = preparing.read_input(arguments, labels=groups.own_columns)
    labels = groups.read(given, arguments.only or ())
    if arguments.only and labels.shape[1] == 1:
        given, labels = given.only_labelled(labels, arguments.only)
    with connect(arguments.scheduler) as client:
        job = preparing.job(arguments, given, client)
        result = comparison_of(given.data, MatchedSheet(labels), arguments.n_permutations, job)

    print(without_notes(result), flush=True)
    show(result.differences().head(10))
    modules = result.modules().query("q_value <= @result.fdr").head(10).reset_index()
    show(modules.assign(variables=[", ".join(map(str, x[:4])) for x in modules["variables"]]))
    announce(arguments.out, comparison.write_all(result, given.source, arguments.out))
    converged = all(net.fit.converged for net in result.networks.values())
    return Status.DONE if converged else Status.NOT_CONVERGED
