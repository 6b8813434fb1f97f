"""From the command's files to the table that is analysed."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import covsel
from covsel._cli.console import say
from covsel._cli.input_data import InputData, matrix_input, mirrored
from covsel._files.contents import Dialect
from covsel._files.orientation import Transpose
from covsel._files.table import read
from covsel._metadata.arguments import survival_for
from covsel._metadata.survival import SurvivalColumns
from covsel._metadata.taxa import RANKS
from covsel._prepare.filters import SCREENING_LEVEL, check_screen
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted
from covsel._tables.table import looks_like_a_covariance


def add_file_arguments(
    parser: argparse.ArgumentParser, required: bool = True, transpose: Transpose = False
) -> None:
    """Add FILE, the flags that say how to read it, and those of the survival screen."""
    parser.add_argument(
        "file",
        type=Path,
        nargs=None if required else "?",
        metavar="FILE",
        help=(
            "CSV, TSV, Excel, Parquet, .h5ad, a Cell Ranger folder, .rds, SPSS, Stata, SAS, GCT, "
            "GEO and others"
        ),
    )
    add = parser.add_argument_group("reading FILE (most of this is detected)").add_argument
    flag = argparse.BooleanOptionalAction
    by_layout = " (default: by the layout, the names and the shape)" if transpose == "auto" else ""
    add("--transpose", action=flag, default=transpose, help=f"the variables are in rows{by_layout}")
    add("--index-col", metavar="NAME", help="the column that names the rows")
    add(
        "--no-index-col",
        dest="index_col",
        action="store_false",
        default=None,
        help="no column does",
    )
    add("--drop", nargs="+", default=[], metavar="NAME", help="columns or named rows to leave out")
    add(
        "--na-values",
        nargs="+",
        default=[],
        metavar="CODE",
        help="such as 999, for a missing value",
    )
    add("--header", action=flag, help="whether the first row holds titles")
    add("--skip-rows", type=int, default=0, metavar="N", help="lines to pass over at the top")
    add("--sep", metavar="CHAR", help="the separator; also 'tab' or 'space'")
    add("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="for a workbook or an R file with several")
    add("--layer", metavar="NAME", help="the layer, assay or quantity, if there are several")
    add("--rank", choices=RANKS, metavar="NAME", help="for taxa, such as genus")
    add(
        "--n-samples",
        type=int,
        metavar="N",
        help="FILE is a correlation or covariance matrix, from N samples",
    )

    add = parser.add_argument_group("reading sample sheets").add_argument
    add("--worksheet", metavar="NAME", help="for a workbook or an R file with several")
    add(
        "--unknown-values",
        nargs="+",
        default=[],
        metavar="CODE",
        help="such as -999, for a missing value",
    )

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
    add("--endpoint", metavar="NAME", help="such as PFS, if the file has several (default: OS)")


def add_computing_arguments(add: Callable[..., Any]) -> None:
    add("--threads", dest="n_threads", type=int, metavar="N", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to do the work")


def bundled_input() -> InputData:
    bundled, notes = covsel.datasets.load_breast_cancer(), Notes(say)
    notes.add("Loaded {} tumours x {:,} genes, with survival.".format(*bundled.expression.shape))
    source = "the bundled breast-cancer data (GSE3143)"
    return InputData(source, bundled.expression, bundled.survival, notes)


def read_input(
    arguments: argparse.Namespace,
    labels: Sequence[str] = (),
    subjects: Callable[[InputData], pd.DataFrame] | None = None,
) -> InputData:
    """Read FILE and any survival data.

    `labels` are columns of FILE that describe the samples. `subjects` reads each sample's
    subject.
    """
    dialect = Dialect.from_arguments(vars(arguments))
    notes = Notes(say)
    reading = read(
        arguments.file,
        dialect,
        notes,
        transpose=arguments.transpose,
        drop=arguments.drop,
        labels=labels,
    )
    data = reading.data
    check_screen(arguments.screen, arguments.survival is not None)
    if arguments.n_samples is not None:
        if arguments.survival is not None:
            raise ValueError("--survival needs samples, which a matrix does not have.")
        return matrix_input(arguments.file.name, data, arguments.n_samples, notes)
    if looks_like_a_covariance(mirrored(data).to_numpy()):
        raise ValueError(
            "The table is square and symmetric, so it cannot hold samples. If it is a correlation "
            "or covariance matrix, give its sample size with --n-samples."
        )
    _describe(data, reading.source, notes)
    of_sheets = Dialect(
        encoding=arguments.encoding,
        sheet=arguments.worksheet,
        na_values=tuple(arguments.unknown_values),
    )
    given = InputData(arguments.file.name, data, None, notes, reading.sheet, of_sheets=of_sheets)
    if subjects is not None:
        given = replace(given, subjects=subjects(given))
    if arguments.survival is not None:
        wanted = SurvivalColumns(arguments.time_column, arguments.event_column, arguments.endpoint)
        sheet = given.read_sheet(arguments.survival)
        survival = survival_for(data.index, sheet, notes, wanted, given.subject_names)
        given = replace(given, survival=survival)
    return given


def _describe(data: pd.DataFrame, source: str, notes: Notes) -> None:
    """Note the size and the layout of what was read, and what was set aside."""
    (n, p), where, layout = data.shape, data.attrs["variables_in"], data.attrs["layout"]
    hint = " (if they are in rows, pass --transpose)" if where == "columns" and not layout else ""
    notes.add(
        f"Read {counted(n, 'sample')} x {counted(p, 'variable')}, with variables in {where}{hint}."
        + (f" The layout is that of {layout}." if layout else "")
        + (f" {source}" if source else "")
    )
    aside = data.attrs["set_aside"]
    for reason in dict.fromkeys(aside.values()):
        notes.add(
            f"Set aside {listing((name for name in aside if aside[name] == reason), 12)}: {reason}."
        )
