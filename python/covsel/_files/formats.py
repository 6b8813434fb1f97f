"""`read_table`, and the layout of each kind of file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from covsel._files.cells import Row, convert_cells, frame_from_rows
from covsel._files.labels import take_labels
from covsel._files.text import read_text, split_rows
from covsel._support.atomic import File
from covsel._support.messages import check_choice, check_count, listing, require_module
from covsel._support.public import public
from covsel._tables.table import as_table

_GEO_BEGIN, _GEO_END = "!series_matrix_table_begin", "!series_matrix_table_end"


@dataclass(frozen=True)
class Dialect:
    """What the caller has settled about a file. None leaves it to be detected."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    sheet: str | int | None = None


@dataclass(frozen=True)
class Contents:
    frame: pd.DataFrame
    labelled: bool = False  # the format itself says what the rows' names are
    variables_in_rows: bool = False
    annotations: pd.DataFrame | None = None  # what a GEO header says about each sample


@public
def read_table(
    file: File,
    *,
    transpose: bool = False,
    index_col: str | bool | None = None,
    drop: Sequence[str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a table of numbers, with samples in rows and variables in columns.

    It reads delimited text (also compressed, and as R writes it), Excel, Parquet, ``.npy``,
    AnnData ``.h5ad``, GCT and GEO series matrices. The keywords after `transpose` are needed only
    when an error asks for one.

    Parameters
    ----------
    file : path
    transpose : bool
        The file has variables in rows. GCT and GEO files always do.
    index_col : str or False, optional
        The column that names the rows, or False if none does.
    drop : sequence of str
        Columns of the file to leave out.
    sep, decimal, encoding : str, optional
    header : bool, optional
        Whether the table's first row holds titles.
    skip_rows : int
        Lines to pass over at the top.
    sheet : str or int, optional
        For a workbook with several.

    Returns
    -------
    DataFrame
        Of floats, with NaN where a value is missing. ``attrs["variables_in"]`` says how the file
        was read: "rows" or "columns".
    """
    check_choice("decimal", decimal, (None, ".", ","))
    check_count("skip_rows", skip_rows, least=0)
    with naming(file):
        contents = read_contents(file, Dialect(sep, decimal, encoding, header, skip_rows, sheet))
        frame, drop = contents.frame, [drop] if isinstance(drop, str) else list(drop)
        if unknown := [name for name in drop if name not in frame.columns]:
            raise ValueError(f"it has no columns {listing(unknown)} to drop.")
        frame = frame.drop(columns=drop)
        if not contents.labelled:
            frame = take_labels(frame, index_col)
        frame = _with_numbers_restored(frame)
        if text := [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]:
            raise ValueError(
                f"the columns {listing(text)} hold text. Leave them out with drop (--drop), or "
                "name the one that labels the rows with index_col (--index-col)."
            )
        frame = pd.DataFrame(frame.to_numpy(float, na_value=np.nan), frame.index, frame.columns)
        in_rows = transpose or contents.variables_in_rows
        frame = frame.T if in_rows else frame
        as_table(frame, "the table")  # refuses an empty one, and repeated names
    frame.attrs["variables_in"] = "rows" if in_rows else "columns"
    return frame


def _with_numbers_restored(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers under a title such as "id" are held as text until it is clear what they are."""
    for k, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_string_dtype(dtype):
            with suppress(ValueError, TypeError):
                frame.isetitem(k, pd.to_numeric(frame.iloc[:, k]))
    return frame


@contextmanager
def naming(file: File) -> Iterator[None]:
    """Start each complaint with the file's name."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {os.fspath(file)}: {error}") from error


@contextmanager
def _reading_as(kind: str) -> Iterator[None]:
    """Each library has its own exceptions for a damaged file."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} file ({error}).") from error


def read_contents(file: File, dialect: Dialect) -> Contents:
    path = Path(file).expanduser()
    with path.open("rb") as stream:
        magic = stream.read(8)
    suffix = path.suffix.lower()
    if magic.startswith(b"\x93NUMPY") or suffix == ".npy":
        with _reading_as(".npy"):
            array = np.load(path, allow_pickle=False)
        return Contents(pd.DataFrame(as_table(array, "the array").values), labelled=True)
    if suffix in (".parquet", ".pq"):
        require_module("pyarrow", "io")
        with _reading_as("Parquet"):
            frame = pd.read_parquet(path)
        if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
            frame = frame.reset_index(names=frame.index.name or "", allow_duplicates=True)
        return Contents(frame)
    if suffix == ".h5ad":
        with _reading_as("AnnData"):
            annotated = require_module("anndata", "io").read_h5ad(path)
        values = as_table(annotated.X, "its X").values
        return Contents(
            pd.DataFrame(values, annotated.obs_names, annotated.var_names), labelled=True
        )
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows, separator = _sheet_rows(path, dialect.sheet), ","
    else:
        text = read_text(path, dialect.encoding)
        if re.match(r'\s*"?#1\.[23]\b', text):
            return _read_gct(split_rows(text, dialect.sep or "\t")[0], dialect)
        if _GEO_BEGIN in text or text.startswith("!Series_"):
            return _read_geo(split_rows(text, dialect.sep or "\t")[0], dialect)
        if dialect.skip_rows:  # blank lines keep the numbering
            text = "\n" * dialect.skip_rows + "".join(
                text.split("\n", dialect.skip_rows)[dialect.skip_rows :]
            )
        rows, separator = split_rows(text, dialect.sep)
    rows = [row for row in rows if row.line > dialect.skip_rows]
    return Contents(frame_from_rows(rows, dialect.header, dialect.decimal, separator))


def _sheet_rows(path: Path, sheet: str | int | None) -> list[Row]:
    require_module("python_calamine", "io")
    with _reading_as("Excel"):
        sheets = pd.read_excel(
            path, None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
    if sheet is None:
        filled = [name for name, cells in sheets.items() if min(cells.shape) > 1] or list(sheets)
        if len(filled) > 1:
            raise ValueError(
                f"it has several sheets: {listing(filled)}. Choose with sheet (--sheet)."
            )
        sheet = filled[0]
    elif isinstance(sheet, int) and 0 <= sheet < len(sheets):
        sheet = list(sheets)[sheet]
    if sheet not in sheets:
        raise ValueError(f"it has no sheet {sheet!r}, only {listing(sheets)}.")
    return [
        Row(k, [str(cell).strip() for cell in cells])
        for k, cells in enumerate(sheets[sheet].to_numpy(), 1)
    ]


def _gene_rows(titles: list[str], body: list[Row], skip: int, dialect: Dialect) -> pd.DataFrame:
    """Rows of a name, `skip` annotations, and one number per title."""
    width = 1 + skip + len(titles)
    if not body:
        raise ValueError("its table has no rows.")
    if short := next(
        (row for row in body if len(row.cells) < width or any(row.cells[width:])), None
    ):
        raise ValueError(
            f"line {short.line} has {len(short.cells)} cells where {width} are expected."
        )
    grid = np.array([row.cells[1 + skip : width] for row in body], dtype=object)
    frame = convert_cells(grid, [row.line for row in body], None, dialect.decimal, "\t")
    return frame.set_axis(titles, axis=1).set_axis([row.cells[0] for row in body])


def _read_gct(rows: list[Row], dialect: Dialect) -> Contents:
    rows = [row for row in rows if any(row.cells)]
    sizes = [cell for cell in rows[1].cells if cell] if len(rows) > 2 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdecimal, sizes)):
        raise ValueError("its second line does not give the sizes that GCT calls for.")
    n_genes, n_samples, gene_notes, sample_notes = map(int, [*sizes, "1", "0"][:4])
    titles, body = (
        [cell for cell in rows[2].cells[1 + gene_notes :] if cell],
        rows[3 + sample_notes :],
    )
    if (len(body), len(titles)) != (n_genes, n_samples):
        raise ValueError(
            f"it declares {n_genes} genes and {n_samples} samples, and holds {len(body)} and "
            f"{len(titles)}. It may be truncated."
        )
    return Contents(_gene_rows(titles, body, gene_notes, dialect), True, True)


def _read_geo(rows: list[Row], dialect: Dialect) -> Contents:
    rows = [row for row in rows if any(row.cells)]
    starts = [row.cells[0] for row in rows]
    if _GEO_BEGIN not in starts or _GEO_END not in starts:
        raise ValueError(f"it does not reach {_GEO_END}, so it is truncated.")
    begin, end = starts.index(_GEO_BEGIN), starts.index(_GEO_END)
    samples = [cell for cell in rows[begin + 1].cells[1:] if cell]
    notes: dict[str, dict[str, str]] = {}
    for row in rows[:begin]:
        if row.cells[0].startswith("!Sample_characteristics"):
            for sample, cell in zip(samples, row.cells[1:], strict=False):
                key, _, value = cell.partition(":")
                notes.setdefault(key.strip(), {})[sample] = value.strip()
    frame = _gene_rows(samples, rows[begin + 2 : end], 0, dialect)
    return Contents(frame, True, True, pd.DataFrame(notes, index=samples, dtype=object))
