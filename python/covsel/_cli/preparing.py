"""The flags of the commands that take a table as it comes."""

import argparse
from pathlib import Path
from typing import Any

from covsel._analysis.preparation import CORRELATIONS, Recipe
from covsel._analysis.study import Study
from covsel._cli import inputs
from covsel._files.sheet import read_sheet
from covsel._selection.fdr import DEFAULT_FDR
from covsel._tables.transforms import TRANSFORMS


def _count_or_auto(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add(
        "--fdr",
        type=float,
        default=DEFAULT_FDR,
        metavar="Q",
        help="the share of false edges to aim for (default: %(default)s)",
    )
    add("--seed", type=int, default=0, help="default: 0")
    inputs.add_computing_arguments(add)

    add = parser.add_argument_group("preparing the table").add_argument
    add(
        "--transform",
        choices=TRANSFORMS,
        help="log_cpm is for RNA-seq counts, clr for compositions",
    )
    add("--top", type=int, metavar="N", help="keep the N most variable variables")
    add(
        "--correlation",
        choices=CORRELATIONS,
        default="npn",
        help="normal scores (default), or the values as they are",
    )
    add(
        "--covariates",
        type=Path,
        metavar="FILE",
        help="a sample sheet, with columns to regress out",
    )
    add(
        "--adjust-for",
        nargs="+",
        default=[],
        metavar="NAME",
        help="which of its columns (default: all); with no sheet, columns of FILE",
    )
    add(
        "--categorical",
        nargs="+",
        default=[],
        metavar="NAME",
        help="covariates whose numbers stand for categories",
    )
    add(
        "--remove-pcs",
        type=_count_or_auto,
        default=0,
        metavar="N",
        help="principal components to regress out, or auto",
    )
    inputs.add_file_arguments(parser)


def _covariates(arguments: argparse.Namespace) -> Any:
    if arguments.covariates is None:
        return arguments.adjust_for or None
    sheet = read_sheet(arguments.covariates, arguments.encoding)
    return sheet[[sheet.columns[0], *arguments.adjust_for]] if arguments.adjust_for else sheet


def recipe(arguments: argparse.Namespace, study: Study) -> Recipe:
    return Recipe(
        transform=arguments.transform,
        top=arguments.top,
        survival=study.survival,
        screen=arguments.screen,
        correlation=arguments.correlation,
        covariates=_covariates(arguments),
        remove_pcs=arguments.remove_pcs,
    )
