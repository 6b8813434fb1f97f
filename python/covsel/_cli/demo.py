"""``covsel demo``: the gene workflow of Oh et al. (2014), on the bundled data."""

import argparse
from pathlib import Path
from typing import Any

import covsel
from covsel._cli.console import Status


def register(commands: Any) -> None:
    demo = commands.add_parser("demo", help="find a gene network in the bundled breast-cancer data")
    demo.add_argument("--out", type=Path, default=Path("covsel-demo"), metavar="DIR")
    demo.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> Status:
    data = covsel.datasets.load_breast_cancer()
    cox = covsel.cox_screen(data.expression, data.survival["time"], data.survival["event"])
    genes = data.expression.loc[:, cox["p_value"] < 0.03]
    print(f"{genes.shape[1]} of {len(cox):,} genes pass the Cox screen at p < 0.03.")
    fit = covsel.concord_path(genes, standardize=True, max_edges=3000)[-1]
    print(fit, fit.hubs().head(10), sep="\n\n")
    arguments.out.mkdir(parents=True, exist_ok=True)
    fit.edges().to_csv(arguments.out / "edges.csv", index=False)
    fit.hubs().to_csv(arguments.out / "hubs.csv")
    return Status.DONE
