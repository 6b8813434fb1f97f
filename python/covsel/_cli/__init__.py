"""The ``covsel`` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import covsel


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="covsel", description=covsel.__doc__)
    commands = parser.add_subparsers(required=True)
    demo = commands.add_parser("demo", help="find a gene network in the bundled breast-cancer data")
    demo.add_argument("--out", type=Path, default=Path("covsel-demo"), metavar="DIR")
    out = parser.parse_args(argv).out

    data = covsel.datasets.load_breast_cancer()
    cox = covsel.cox_screen(data.expression, data.survival["time"], data.survival["event"])
    genes = data.expression.loc[:, cox["p_value"] < 0.03]
    print(f"{genes.shape[1]} of {len(cox):,} genes pass the Cox screen at p < 0.03.")
    fit = covsel.concord_path(genes, standardize=True, max_edges=3000)[-1]
    print(fit, fit.hubs().head(10), sep="\n\n")
    out.mkdir(parents=True, exist_ok=True)
    fit.edges().to_csv(out / "edges.csv", index=False)
    fit.hubs().to_csv(out / "hubs.csv")
    return 0
