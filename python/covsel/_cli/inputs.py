"""From the command's files to the table that is analysed."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import covsel
from covsel._cli.console import say
from covsel._correlation import is_constant
from covsel._files.formats import Dialect
from covsel._files.survival import match_samples, read_survival
from covsel._messages import listing

SCREENING_LEVEL = 0.03


@dataclass(frozen=True)
class Study:
    source: str
    data: pd.DataFrame
    survival: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)  # what was done to the data, for the report

    def note(self, message: str) -> None:
        say(message)
        self.notes.append(message)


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


def bundled_study() -> Study:
    bundled = covsel.datasets.load_breast_cancer()
    study = Study("the bundled breast-cancer data (GSE3143)", bundled.expression, bundled.survival)
    study.note("Loaded {} tumours x {:,} genes, with survival.".format(*study.data.shape))
    return study


def read_study(arguments: argparse.Namespace, missing: str) -> Study:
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
    study = Study(arguments.file.name, data)
    n, p = data.shape
    where = data.attrs["variables_in"]
    hint = " (if they are in rows, pass --transpose)" if where == "columns" else ""
    study.note(f"Read {n:,} samples x {p:,} variables, with variables in {where}{hint}.")

    survival = None
    if arguments.survival is not None:
        columns = (arguments.time_column, arguments.event_column)
        outcome = read_survival(arguments.survival, Dialect(encoding=arguments.encoding), *columns)
        data, survival = match_samples(data, outcome)
    elif arguments.screen is not None:
        raise ValueError("--screen needs --survival.")

    data = _without_constants(data, study)
    if (gaps := data.isna()).any(axis=None) and missing == "raise":
        raise ValueError(
            f"Values are missing in {listing(data.columns[gaps.any()])}. Pass --missing drop or "
            "--missing pairwise."
        )
    if missing == "drop" and not (complete := ~gaps.any(axis=1).to_numpy()).all():
        if complete.sum() < 2:
            raise ValueError(
                f"Only {complete.sum()} samples are complete. Pass --missing pairwise."
            )
        study.note(
            f"Dropped {(~complete).sum():,} samples with missing values; {complete.sum():,} remain."
        )
        data = _without_constants(data[complete], study)
        survival = None if survival is None else survival[complete]
    return Study(study.source, data, survival, study.notes)


def _without_constants(data: pd.DataFrame, study: Study) -> pd.DataFrame:
    constant = is_constant(data.to_numpy())
    if constant.all():
        raise ValueError(f"No variable varies over the {len(data)} samples.")
    if constant.any():
        study.note(
            f"Dropped {constant.sum():,} constant columns: {listing(data.columns[constant])}."
        )
    return data.loc[:, ~constant]


def screened(study: Study, level: float | None = None) -> pd.DataFrame:
    """The variables that pass the Cox screen; all of them if there is no survival data."""
    if study.survival is None:
        return study.data
    level = SCREENING_LEVEL if level is None else level
    data, outcome = study.data, study.survival[["time", "event"]].to_numpy()

    def passes(columns: Any, rows: Any) -> np.ndarray:
        cox = covsel.cox_screen(data.loc[rows, columns], *outcome[rows].T)
        return np.asarray((cox["p_value"] < level) | cox["diverged"])

    seen = data.notna().to_numpy()
    whole, passed = seen.all(axis=0), np.zeros(data.shape[1], dtype=bool)
    if whole.any():
        passed[whole] = passes(whole, slice(None))
    for k in np.flatnonzero(~whole):  # each on the samples that have it
        passed[k] = outcome[seen[:, k], 1].any() and passes(data.columns[[k]], seen[:, k])[0]
    study.note(
        f"{passed.sum():,} of {len(passed):,} variables pass the Cox screen at p < {level:g}."
    )
    if passed.sum() < 2:
        raise ValueError(
            "Fewer than two variables pass the screen. Raise --screen, or omit --survival."
        )
    return data.loc[:, passed]
