"""From the command's files to the table that is analysed."""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import covsel
from covsel._analysis.study import Study
from covsel._cli.console import say
from covsel._files.formats import Dialect
from covsel._files.survival import match_samples, read_survival
from covsel._support.messages import Notes, require_module
from covsel._tables.filters import SCREENING_LEVEL


def add_file_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs=None if required else "?",
        metavar="FILE",
        help="CSV, TSV, Excel, Parquet, .npy, .h5ad, GCT or a GEO series matrix",
    )
    add = parser.add_argument_group("reading FILE (all but --transpose are detected)").add_argument
    flag = argparse.BooleanOptionalAction
    add("--transpose", action="store_true", help="the variables are in rows")
    add("--index-col", metavar="NAME", help="the column that names the rows")
    add(
        "--no-index-col",
        dest="index_col",
        action="store_false",
        default=None,
        help="no column does",
    )
    add("--drop", nargs="+", default=[], metavar="NAME", help="columns to leave out")
    add("--header", action=flag, help="whether the first row holds titles")
    add("--skip-rows", type=int, default=0, metavar="N", help="lines to pass over at the top")
    add("--sep", metavar="CHAR", help="the separator; also 'tab' or 'space'")
    add("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="for a workbook with several")

    add = parser.add_argument_group("screening by survival").add_argument
    add(
        "--survival", type=Path, metavar="FILE", help="keep the variables that predict this outcome"
    )
    add(
        "--screen",
        type=float,
        metavar="P",
        help=f"the Cox p-value to pass (default: {SCREENING_LEVEL})",
    )
    add("--time-column", metavar="NAME", help="if it is not called time")
    add("--event-column", metavar="NAME", help="if it is not called event or status")


def add_computing_arguments(add: Callable[..., Any]) -> None:
    add("--threads", dest="n_threads", type=int, metavar="N", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to do the work")


def client_for(arguments: argparse.Namespace) -> AbstractContextManager[Any]:
    if arguments.scheduler is None:
        return nullcontext()
    client: AbstractContextManager[Any] = require_module("distributed", "dask").Client(
        arguments.scheduler
    )
    return client


def bundled_study() -> Study:
    bundled, notes = covsel.datasets.load_breast_cancer(), Notes(say)
    notes.add("Loaded {} tumours x {:,} genes, with survival.".format(*bundled.expression.shape))
    source = "the bundled breast-cancer data (GSE3143)"
    return Study(source, bundled.expression, bundled.survival, notes)


def read_study(arguments: argparse.Namespace) -> Study:
    names = (
        "transpose",
        "index_col",
        "drop",
        "header",
        "skip_rows",
        "sep",
        "decimal",
        "encoding",
        "sheet",
    )
    data = covsel.read_table(arguments.file, **{name: getattr(arguments, name) for name in names})
    notes = Notes(say)
    n, p = data.shape
    where = data.attrs["variables_in"]
    hint = " (if they are in rows, pass --transpose)" if where == "columns" else ""
    notes.add(f"Read {n:,} samples x {p:,} variables, with variables in {where}{hint}.")

    survival = None
    if arguments.survival is not None:
        columns = (arguments.time_column, arguments.event_column)
        outcome = read_survival(arguments.survival, Dialect(encoding=arguments.encoding), *columns)
        data, survival = match_samples(data, outcome)
    elif arguments.screen is not None:
        raise ValueError("--screen needs --survival.")
    return Study(arguments.file.name, data, survival, notes)
