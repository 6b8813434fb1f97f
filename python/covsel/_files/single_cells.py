"""AnnData, and what Cell Ranger writes: a folder of Matrix Market, or HDF5."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.text import TextFile, unpacked
from covsel._files.typed import choose_layer, not_read, reading_as
from covsel._support.messages import Notes, require_module
from covsel._tables.table import as_table, frame_of_anndata, mention_raw

_EXPRESSION = "Gene Expression"


def read_hdf5(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read an HDF5 file of AnnData or of Cell Ranger."""
    h5py = require_module("h5py", "io")
    try:
        with h5py.File(path) as file:
            entries = set(file)
    except OSError:
        entries = set()
    if "obs" in entries or path.suffix.lower() == ".h5ad":
        return _read_anndata(path, dialect, notes)
    if entries != {"matrix"}:
        remedy = "Save it as .h5ad, or use `biom convert --to-tsv`."
        raise not_read(
            "HDF5 other than AnnData's and Cell Ranger's, such as loom or BIOM 2", remedy
        )
    with reading_as("Cell Ranger"), h5py.File(path) as file:
        group = file["matrix"]
        parts = tuple(group[name][:] for name in ("data", "indices", "indptr"))
        matrix = sparse.csc_array(parts, tuple(group["shape"]))
        names = ("features/name", "features/feature_type", "barcodes")
        symbols, kinds, barcodes = (group[name].asstr()[:].tolist() for name in names)
    return _features(matrix, symbols, kinds, barcodes, dialect, notes)


def _read_anndata(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read the chosen layer of an AnnData file with its `obs`, or for a sheet only that."""
    anndata = require_module("anndata", "io")
    with reading_as("AnnData"):
        annotated = anndata.read_h5ad(path)
    if dialect.is_sheet:
        return from_frame(annotated.obs)
    if dialect.layer is None:
        mention_raw(annotated, notes)
    contents = from_frame(frame_of_anndata(annotated, dialect.layer), only_data=True)
    return replace(
        contents, row_notes=from_frame(annotated.obs), is_layer=True, variables_in_rows=False
    )


def matrices_in(folder: Path) -> list[Path]:
    """Return the folder's Matrix Market files, or else those of Cell Ranger's filtered cells."""
    patterns = ("*.mtx*", "*filtered*/*.mtx*", "outs/*filtered*/*.mtx*")
    return next(filter(None, (sorted(folder.glob(pattern)) for pattern in patterns)), [])


def read_matrix_market(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read a Matrix Market file with the names of its features and barcodes.

    The files of names are beside it. GEO puts one prefix before all three.
    """
    from scipy.io import mmread

    prefix = re.sub(r"(matrix|counts)?\.mtx.*", "", path.name)

    def names_in(*kinds: str) -> list[list[str]]:
        pattern = re.escape(prefix) + rf"[_.]?({'|'.join(kinds)})\.(tsv|txt)(\.\w+)?"
        for file in sorted(path.parent.iterdir()):
            if re.fullmatch(pattern, file.name):
                return [text.split("\t") for _, text in TextFile(file, "utf-8").lines()]
        remedy = f"Put {prefix}{kinds[0]}.tsv beside it."
        raise not_read("Matrix Market without its names", remedy)

    features, barcodes = names_in("features", "genes"), names_in("barcodes")
    with unpacked(path) as stream:
        text = stream.read()
    with reading_as("Matrix Market"):
        matrix = sparse.csr_array(mmread(io.BytesIO(text)))
    if matrix.shape != (len(features), len(barcodes)):
        raise ValueError(
            "its matrix is {:,} x {:,}, but the files beside it name {:,} features and {:,} "
            "barcodes.".format(*matrix.shape, len(features), len(barcodes))
        )
    symbols = [row[:2][-1] for row in features]
    kinds = [row[2] if len(row) > 2 else _EXPRESSION for row in features]
    return _features(matrix, symbols, kinds, [row[0] for row in barcodes], dialect, notes)


def _features(
    matrix: Any,
    symbols: Sequence[str],
    kinds: Sequence[str],
    barcodes: Sequence[str],
    dialect: Dialect,
    notes: Notes,
) -> Contents:
    """Return the features of one kind, such as genes or antibodies. Each kind counts as a layer."""
    layers = dict.fromkeys(sorted(dict.fromkeys(kinds), key=lambda kind: kind != _EXPRESSION))
    rows = np.flatnonzero(np.array(kinds) == choose_layer(layers, dialect, notes)[0])
    values = as_table(matrix[rows].astype(np.float64), "matrix").values
    table = pd.DataFrame(values, pd.Index(symbols)[rows], pd.Index(barcodes), copy=False)
    return replace(from_frame(table, only_data=True), variables_in_rows=True, is_layer=True)
