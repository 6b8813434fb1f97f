"""The flags of the commands that take a table as it comes."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from covsel._cli import inputs
from covsel._cli.input_data import InputData
from covsel._metadata.arguments import MatchedSheet
from covsel._metadata.sheets import aligned, flag_codes_in
from covsel._metadata.survival import VALUE_LABELS, with_codes
from covsel._network.job import Job
from covsel._prepare.recipe import CORRELATIONS
from covsel._prepare.transforms import TRANSFORMS
from covsel._selection.fdr import DEFAULT_FDR
from covsel._support.messages import first_few, no_such

# argparse takes a flag's first letters for it. Later flags made these ambiguous, and they must
# keep their meaning.
ABBREVIATIONS = {
    "--f": "--fdr",
    **dict.fromkeys(("--r", "--re"), "--remove-pcs"),
    "--su": "--survival",
    **dict.fromkeys(("--ti", "--tim", "--time", "--time-"), "--time-column"),
}


def _count_or_auto(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that ``network`` and ``compare`` share."""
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
    add(
        "--min-prevalence",
        type=float,
        metavar="SHARE",
        help="keep the variables that are neither zero nor missing in this share of the samples",
    )
    add("--top", type=int, metavar="N", help="keep the N most variable variables")
    add("--keep", nargs="+", metavar="NAME", help="variables to keep, whatever those filters say")
    add(
        "--correlation",
        choices=CORRELATIONS,
        default="npn",
        help="normal scores (default), or the values as they are",
    )
    add(
        "--subjects",
        metavar="NAME_OR_SHEET",
        help="who each sample came from: a column of FILE, or a sample sheet",
    )
    add("--subject-column", metavar="NAME", help="that sheet's column, if it has several")
    add(
        "--time-series",
        action="store_true",
        help="the samples are in time order, within each subject",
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
        "--factors",
        type=_count_or_auto,
        default="auto",
        metavar="N",
        help="hidden factors to take out: auto (default), or a number; 0 keeps them in",
    )
    add(
        "--remove-pcs",
        type=_count_or_auto,
        default=0,
        metavar="N",
        help="principal components to regress out, or auto",
    )
    inputs.add_file_arguments(parser, transpose="auto")


@dataclass(frozen=True)
class Labels:
    """Where the samples' groups or subjects are: in a sheet, or in the data's own file."""

    sheet: Path | None
    column: str | None

    @classmethod
    def of(cls, arguments: argparse.Namespace, what: str) -> "Labels":
        """Read the flags for `what`, which is "group" or "subject"."""
        argument, column = getattr(arguments, f"{what}s"), getattr(arguments, f"{what}_column")
        if argument is not None and Path(argument).is_file():
            return cls(Path(argument), column)
        if column is None:
            return cls(None, argument)
        if argument is None:
            raise ValueError(f"--{what}-column needs the sample sheet, in --{what}s.")
        raise FileNotFoundError(
            f"--{what}s names the sample sheet {argument!r}, which does not exist."
        )

    @property
    def own_columns(self) -> list[str]:
        return [self.column] if self.sheet is None and self.column is not None else []

    def read(self, given: InputData, wanted: Sequence[str] = ()) -> pd.DataFrame:
        """Return the labels, with a row for each sample.

        Codes with value labels stay codes, unless some of those labels are `wanted`.
        """
        columns = None if self.column is None else [self.column]
        sheet = sample_columns(given, self.sheet, columns)
        for colname, labels in sheet.attrs.get(VALUE_LABELS, {}).items():
            if colname in sheet and not set(wanted) & set(labels.values()):
                sheet = sheet.copy()
                sheet[colname] = with_codes(sheet[colname], labels).astype(float)
                meanings = first_few([f"{code:g} is {label!r}" for code, label in labels.items()])
                given.notes.add(f"In {colname!r}, {meanings}.")
        return sheet


def read_input(arguments: argparse.Namespace, labels: Sequence[str] = ()) -> InputData:
    own = arguments.adjust_for if arguments.covariates is None else []
    subjects = Labels.of(arguments, "subject")
    labels = [*own, *subjects.own_columns, *labels]
    return inputs.read_input(arguments, labels, subjects.read if arguments.subjects else None)


def sample_columns(
    given: InputData, file: Path | None, columns: Sequence[str] | None
) -> pd.DataFrame:
    """Return some or all columns of a sample sheet; or, with no sheet, of the data's own file."""
    if file is not None:
        sheet, samples = given.read_sheet(file), given.data.index
        return aligned(
            samples, sheet, columns, "the sample sheet", given.notes, given.subject_names
        )
    if absent := [name for name in columns or () if name not in given.sheet]:
        offered = [*given.sheet, *given.data.columns]
        raise ValueError(
            f"{given.source} says nothing about that for its samples, and no sample sheet was "
            f"given: it has {no_such('column', absent, offered)}"
        )
    flag_codes_in(own := given.sheet[list(columns or ())], given.notes)
    return own


def _covariates(arguments: argparse.Namespace, given: InputData) -> MatchedSheet | None:
    """Return the covariates that the flags ask for, or None if there are none."""
    sheet = sample_columns(given, arguments.covariates, arguments.adjust_for or None)
    if unknown := set(arguments.categorical) - set(sheet):
        raise ValueError(
            f"For --categorical, there is {no_such('covariate', sorted(unknown), sheet)}"
        )
    return (
        MatchedSheet(sheet.astype(dict.fromkeys(arguments.categorical, "category")))
        if sheet.size
        else None
    )


def job(arguments: argparse.Namespace, given: InputData, client: Any) -> Job:
    """Return the job that the flags describe. Most of them are named like the keywords."""
    names = {str(name): name for name in given.data.columns}
    differing = {
        "keep": arguments.keep and [names.get(name, name) for name in arguments.keep],
        "subjects": None if given.subjects is None else MatchedSheet(given.subjects),
        "survival": None if given.survival is None else MatchedSheet(given.survival),
        "covariates": _covariates(arguments, given),
        "client": client,
        "progress": "auto",
        "random_state": arguments.seed,
    }
    return Job.from_arguments(
        vars(arguments) | differing, given.notes, getattr(arguments, "resamples", 0)
    )
