"""`read_table`: from any file's contents to samples x variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.columns import numbers_in, sheet_of
from covsel._files.contents import Contents, Dialect, from_text
from covsel._files.layouts import LINEAGE, Layout, matches, recognise
from covsel._files.loaders import naming, read_contents
from covsel._files.long import widened
from covsel._files.orientation import Transpose, has_variables_in_rows
from covsel._files.quantities import ALL, one_quantity
from covsel._files.roles import TEXT, Roles, assign_roles, set_aside_annotations
from covsel._files.sums import sums_among
from covsel._metadata.missing_codes import flag_missing_codes
from covsel._metadata.survival import VALUE_LABELS
from covsel._metadata.taxa import RANKS, at_one_rank, lineages_in
from covsel._support.atomic import File
from covsel._support.messages import Notes, check_choice, named, no_such
from covsel._support.public import public
from covsel._support.wording import option
from covsel._tables.table import made_unique


@public
def read_table(
    file: File,
    *,
    transpose: Transpose = False,
    index_col: str | bool | None = None,
    drop: Sequence[str] = (),
    na_values: Sequence[float | str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    layer: str | None = None,
    rank: str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers, with samples in rows and variables in columns.

    It reads delimited text, Excel, Parquet, Feather, ``.npy``, AnnData, Cell Ranger's output, R's
    ``.rds`` and ``.RData`` with Bioconductor's containers, SPSS, Stata, SAS, GCT and GEO series
    matrices. It widens a long table, and knows the layouts of many programs and portals.

    Parameters
    ----------
    file : path
        A file, which may be compressed, or a folder of Cell Ranger's or of Parquet parts.
    transpose : bool or "auto"
        The file has variables in rows. A format that defines where they are needs no telling.
        "auto" goes by the layout, the names and the shape, and asks if those leave it open.
    index_col : str or False, optional
        The column that names the rows, or False if none does.
    drop : sequence of str
        Columns or named rows of the file to leave out, before they are converted.
    na_values : sequence of numbers or str
        Further codes for a missing value, such as 999.
    sep, decimal, encoding : str, optional
        These and `header` are needed only when an error asks for one.
    header : bool, optional
        Whether the table's first row holds colnames.
    skip_rows : int
        Lines to pass over at the top.
    sheet : str or int, optional
        For a workbook with several sheets, or an R file with several objects.
    layer : str, optional
        Which of several quantities to read: an AnnData's layer or "raw", an assay, a kind of
        feature, a protein table's intensity, a long table's column of values, or one of several
        columns for each sample. "all" takes those columns as samples.
    rank : str, optional
        For taxa, such as "genus". A table with several ranks gives that one, by default the
        species. A table with only a finer one is added up.

    Returns
    -------
    DataFrame
        Of floats, with NaN where a value is missing. Its ``attrs`` say how the file was read:
        `variables_in` ("rows" or "columns"), the `layout` if it is a known one, and `set_aside`,
        which has the reason for each column or row that is neither the data nor its names.
    """
    return read(
        file, Dialect.from_arguments(locals()), Notes(), transpose=transpose, drop=drop
    ).data


@dataclass(frozen=True)
class Reading:
    """All that was read from a file."""

    data: pd.DataFrame
    sheet: pd.DataFrame  # what else the file says about each sample
    source: str  # a sentence on where its numbers were, if that is not plain


def read(
    file: File,
    dialect: Dialect,
    callers_notes: Notes,
    *,
    transpose: Transpose,
    drop: Sequence[Any],
    labels: Sequence[str] = (),
) -> Reading:
    """Read a file as `read_table` does, and also return what else it says about the samples.

    Whatever is noted on the way is a warning. `labels` name columns that describe the samples.
    """
    if isinstance(transpose, str):
        check_choice("transpose", transpose, (True, False, "auto"))
    check_choice("rank", dialect.rank, (None, *RANKS))
    drop = [drop] if isinstance(drop, str) else list(drop)
    with callers_notes.as_warnings() as notes, naming(file):
        contents, layout = _wide_contents(file, dialect, drop, notes)
        roles = assign_roles(contents, layout, dialect, [*drop, *labels], notes)
        in_rows = has_variables_in_rows(contents, layout, roles, transpose, notes)
        if in_rows:
            set_aside_annotations(roles, contents, notes)
        index = pd.RangeIndex(len(contents.numbers)) if roles.index is None else roles.index
        omitted = _rows_to_omit(index, contents, layout, drop, labels if in_rows else (), notes)
        rows = omitted == ""
        frame = _numbers(contents, roles, index, rows, notes)
        frame = frame.T if in_rows else frame
        sheet = _about_the_samples(contents, roles, index, rows, labels if in_rows else None)
        lineages = _lineages(contents, rows, frame.columns) if in_rows and dialect.rank else None
        frame, sheet, not_samples = _checked(
            frame, sheet, contents, layout, dialect, in_rows, notes
        )
        if frame.columns.has_duplicates:
            frame.columns, sentence = made_unique(frame.columns)
            notes.add(sentence)
        frame, other_ranks = at_one_rank(
            frame, contents.lineages if lineages is None else lineages, dialect.rank, notes
        )

    flag_missing_codes(frame.to_numpy(), frame.columns, callers_notes)
    aside = {contents.colnames[k]: roles.set_aside[k] for k in sorted(roles.set_aside)}
    aside |= dict(zip(index[~rows], omitted[~rows], strict=True))
    aside |= {colname: "it describes the samples" for colname in labels if colname in aside}
    frame.attrs = {
        "variables_in": "rows" if in_rows else "columns",
        "layout": layout.name or None,
        "set_aside": contents.set_aside | aside | not_samples | other_ranks,
    }
    return Reading(frame, sheet.set_axis(frame.index), contents.source)


def _wide_contents(
    file: File, dialect: Dialect, drop: list[Any], notes: Notes
) -> tuple[Contents, Layout]:
    """Return the file's contents, widened if they are a long table, and their layout."""
    contents = read_contents(file, dialect, notes)
    if len(contents.numbers) == 0:
        raise ValueError("its table has no rows.")
    layout = recognise(contents)
    if layout.refusal is not None:
        raise ValueError(f"it holds {layout.name}, so {layout.refusal}")
    contents = replace(contents, codes=contents.codes + layout.missing_codes)
    return widened(contents, layout, dialect, drop, notes) or contents, layout


def _checked(
    frame: pd.DataFrame,
    sheet: pd.DataFrame,
    contents: Contents,
    layout: Layout,
    dialect: Dialect,
    in_rows: bool,
    notes: Notes,
) -> tuple[pd.DataFrame, pd.DataFrame, dict[Any, str]]:
    """Return the table and its sheet without what only passes for samples, and the reasons.

    These checks look at what was read, and so hold whatever program wrote the file.
    """
    aside: dict[Any, str] = {}
    is_matrix = frame.index.equals(frame.columns)  # of covariances, whose rows are no samples
    if contents.is_layer or dialect.layer == ALL or (is_matrix and dialect.layer is None):
        return frame, sheet, aside
    if not layout.layers:
        if (part := one_quantity(frame, dialect.layer, in_rows, notes)) is not None:
            sheet = sheet[~frame.index.isin(part[1])]
            frame, aside = part
        elif dialect.layer is not None:
            raise ValueError(f"it has only one table, so there is no {option('layer')} to choose.")
    if (sums := sums_among(frame, notes)).any():
        aside |= dict.fromkeys(frame.index[sums], "it is the sum or the mean of other samples")
        frame, sheet = frame[~sums], sheet[~sums]
    return frame, sheet, aside


def _rows_to_omit(
    index: pd.Index,
    contents: Contents,
    layout: Layout,
    drop: list[Any],
    labels: Sequence[str],
    notes: Notes,
) -> np.ndarray:
    """Return the reason for omitting each row, which is empty for those that stay."""
    names, reasons = index.astype(str), layout.flagged(contents, notes)
    by_row = [str(x) for x in drop if x not in contents.colnames and x not in contents.set_aside]
    offered = names[:0] if isinstance(index, pd.RangeIndex) and not contents.only_data else names
    if unknown := [name for name in by_row if name not in offered]:
        absence = no_such("column or row", unknown[:1], [*contents.colnames, *offered])
        raise ValueError(f"for {option('drop')}, it has {absence}")
    if layout.omitted is not None:
        pattern, reason = layout.omitted
        reasons[np.asarray(names.astype(object).str.fullmatch(f"(?:{pattern})", na=False))] = reason
    reasons[names.isin([*by_row, *labels])] = "it was dropped on request"
    return reasons


def _numbers(
    contents: Contents, roles: Roles, index: pd.Index, rows: np.ndarray, notes: Notes
) -> pd.DataFrame:
    """Return the data columns as numbers, still the way round that the file has them."""
    values = numbers_in(contents, roles.data, rows, notes)
    if 0 in values.shape:
        text = [contents.colnames[k] for k, reason in roles.set_aside.items() if reason == TEXT]
        cause = f"; the {named('column', text)} hold{'s' * (len(text) == 1)} text" if text else ""
        raise ValueError(f"it has no table of numbers{cause}.")
    colnames = [roles.colnames.get(k, contents.colnames[k]) for k in roles.data]
    columns = pd.Index(colnames, tupleize_cols=False)
    return pd.DataFrame(values, index if rows.all() else index[rows], columns, copy=False)


def _about_the_samples(
    contents: Contents,
    roles: Roles,
    index: pd.Index,
    rows: np.ndarray,
    labels: Sequence[str] | None,
) -> pd.DataFrame:
    """Return a sheet of the columns that were set aside, and of any that the format keeps apart.

    `labels` are rows of the table, if the samples are its columns.
    """
    if labels is None:
        samples, kept = np.flatnonzero(rows), contents.row_notes
        parts = [contents.part(samples, sorted(roles.set_aside))]
    else:
        samples, kept = np.array(roles.data), contents.column_notes
        found = np.flatnonzero(index.isin(labels))
        cells = {index[i]: [contents.column(k)[i] for k in roles.data] for i in found}
        parts = [from_text(cells, roles.data)]
    if kept is not None:
        parts.append(replace(kept.part(samples, range(len(kept.colnames))), codes=contents.codes))
    sheets = [sheet_of(replace(part, index=None)) for part in parts]
    sheet = pd.concat(sheets, axis=1)
    sheet.attrs[VALUE_LABELS] = {k: v for x in parts for k, v in x.value_labels.items()}
    return sheet.loc[:, ~sheet.columns.duplicated()]


def _lineages(contents: Contents, rows: np.ndarray, names: pd.Index) -> pd.Series | None:
    """Return each variable's lineage, from one column of the file or from one for each rank."""
    text = {contents.colnames[k]: cells[rows] for k, cells in contents.cells.items()}
    found = (
        pd.Series(cells, names) for colname, cells in text.items() if matches(LINEAGE, colname)
    )
    return next(found, lineages_in(pd.DataFrame(text, names)))
