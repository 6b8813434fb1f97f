"""Which format a file has, by its first bytes before its name."""

import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from covsel._files import single_cells, typed
from covsel._files.cells import as_name
from covsel._files.contents import Contents, Dialect
from covsel._files.delimited import read_delimited
from covsel._files.expression import read_gct, read_geo
from covsel._files.packing import is_packed, unpacked
from covsel._files.r_objects import read_r
from covsel._files.text import TextFile, declared_encoding
from covsel._files.workbooks import read_workbook
from covsel._support.atomic import File
from covsel._support.messages import Notes, listing
from covsel._support.wording import option

Loader = Callable[[Path, Dialect, Notes], Contents]

# Each format's first bytes, after any compression; the names that it goes by; and its loader.
_FORMATS: list[tuple[bytes, tuple[str, ...], Loader]] = [
    (rb"\x93NUMPY", (".npy",), typed.read_npy),
    (rb"PAR1\x15", (".parquet", ".pq"), typed.read_parquet),
    (rb"ARROW1\0", (".feather",), typed.read_feather),
    (rb"RD[XAB][23]\r?\n", (".rdata", ".rda"), read_r),
    (rb"X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}", (".rds",), read_r),
    (rb"\$FL[23]@", (".sav", ".zsav"), partial(typed.read_statistical, "sav")),
    (rb"<stata_dta>", (".dta",), partial(typed.read_statistical, "dta")),
    (rb"\0{12}\xc2\xea\x81\x60", (".sas7bdat",), partial(typed.read_statistical, "sas7bdat")),
    (rb"HEADER RECORD\*{7}LIB", (".xpt",), partial(typed.read_statistical, "xport")),
    (rb"(?s).{456,470}SPSSPORT", (".por",), partial(typed.read_statistical, "por")),
    (rb"\xd0\xcf\x11\xe0", (), read_workbook),
    (rb"\x89HDF", (".h5ad",), single_cells.read_hdf5),
    (rb"%%MatrixMarket", (), single_cells.read_matrix_market),
]
_EXPORT = "Export the table as CSV, TSV or Parquet."
_NOT_READ = {
    rb"MATLAB ": ("MATLAB", _EXPORT),
    rb"%PDF": ("PDF", _EXPORT),
    rb"SQLite format": ("SQLite", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff": ("an image", _EXPORT),
    rb"7z\xbc\xaf|Rar!|(?s:.{257}ustar)": ("an archive", "Unpack it first."),
    rb"\s*(\[\s*)?\{\s*\"|\s*\[\s*\[": ("JSON", _EXPORT),
    rb"(?i)\s*<(\?xml|!doctype|html|table)": ("XML or HTML", _EXPORT),
    rb"\^(DATABASE|SERIES|DATASET) =": ("GEO's SOFT", "Download the series matrix."),
    rb"##fileformat=VCF": ("VCF", _EXPORT),
    rb"(!Checksum\t\w+\s+)?\^HEADER": ("SomaScan's ADAT", _EXPORT),
    rb"(COM\t.*\s+)*MTD\tmzTab": ("mzTab", _EXPORT),
}


@contextmanager
def naming(file: File) -> Iterator[None]:
    """Start each complaint with the file's name."""
    try:
        yield
    except ValueError as error:
        cause = str(error) if str(error).endswith((".", "?")) else f"{error}."
        raise ValueError(f"Cannot read {os.fspath(file)}: {cause}") from error


def _loader(path: Path, start: bytes) -> Loader | None:
    """Return the loader for a file that starts with these bytes, or None if it is text."""
    if start.startswith(b"PK\x03\x04"):
        return _read_zip
    for magic, _, loader in _FORMATS:
        if re.match(magic, start):
            return loader
    for magic, (kind, remedy) in _NOT_READ.items():
        if re.match(magic, start):
            raise typed.not_read(kind, remedy)
    return next((loader for _, names, loader in _FORMATS if path.suffix.lower() in names), None)


def read_contents(file: File, dialect: Dialect, notes: Notes) -> Contents:
    path = Path(file).expanduser()
    contents = (_read_folder if path.is_dir() else _read_file)(path, dialect, notes)
    codes = (*contents.codes, *map(as_name, dialect.na_values))
    return replace(contents, codes=codes, decimal=dialect.decimal or contents.decimal)


def _read_folder(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    if len(matrices := single_cells.matrices_in(path)) > 1:
        raise ValueError(f"it has several matrices: {listing(x.name for x in matrices)}. Name one.")
    if matrices:
        return single_cells.read_matrix_market(matrices[0], dialect, notes)
    if not typed.parquet_parts(path):
        raise ValueError("it is a folder with no Parquet parts and no matrix.mtx. Name one file.")
    return typed.read_parquet(path, dialect, notes)


def _read_file(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read one file, which may be compressed."""
    with unpacked(path) as stream:
        start = stream.read(2000)
    if (loader := _loader(path, start)) is None:
        return _read_text(start, path, dialect, notes)
    if loader in (read_r, single_cells.read_matrix_market) or not is_packed(path):
        return loader(path, dialect, notes)
    with tempfile.TemporaryDirectory() as folder:  # the libraries must be able to seek
        with unpacked(path) as stream, Path(folder, path.stem).open("wb") as plain:
            shutil.copyfileobj(stream, plain)
        return loader(Path(folder, path.stem), dialect, notes)


def _read_zip(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with typed.reading_as("Excel or zip"), zipfile.ZipFile(path) as archive:
        is_workbook = any(re.match(r"xl/|content\.xml", name) for name in archive.namelist())
    if not is_workbook:
        raise typed.not_read("a zip archive", "Unpack it; for a .qza, use `qiime tools export`.")
    return read_workbook(path, dialect, notes)


def _read_text(start: bytes, path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read a text file in its declared encoding, or else as UTF-8 or Windows-1252."""
    known = dialect.encoding or declared_encoding(start)
    if known is None and b"\0" in start.rstrip(b"\0"):
        raise ValueError(f"it is not text, nor a format that covsel reads. {_EXPORT}")
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        attempt = Notes()
        try:
            contents = _read_decoded(TextFile(path, encoding, dialect.skip_rows), dialect, attempt)
        except (UnicodeError, LookupError) as error:
            if isinstance(error, KeyError | IndexError):
                raise
            failure = error
            continue
        if encoding == "cp1252" and not known:
            found = (
                re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
                for _, text in TextFile(path, encoding).lines()
            )
            sample = next(filter(None, found), [""])[0]
            notes.add(
                f"{path.name} is not UTF-8, and was read as Windows-1252, which gives {sample!r}. "
                f"If that is wrong, set {option('encoding')}."
            )
        for sentence in attempt.sentences:
            notes.add(sentence)
        return contents
    raise ValueError(f"it cannot be decoded ({failure}). Set {option('encoding')}.") from failure


def _read_decoded(file: TextFile, dialect: Dialect, notes: Notes) -> Contents:
    starts = [text.lstrip(' "') for _, text in islice(file.lines(), 20)]
    if starts and re.match(r"#1\.[23]\b", starts[0]):
        return read_gct(file, dialect)
    if any(re.match("!(Series|Sample|series_matrix)_", text) for text in starts):
        return read_geo(file, dialect)
    return read_delimited(file, dialect, notes)
