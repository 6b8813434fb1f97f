"""AnnData, and what Cell Ranger writes: a folder of Matrix Market, or HDF5."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.packing import unpacked
from covsel._files.text import TextFile
from covsel._files.typed import choose_layer, not_read, reading_as, require_room_for
from covsel._metadata.taxa import lineages_in
from covsel._support.messages import Notes, require_module
from covsel._support.sparse import require_sound
from covsel._tables.table import as_table, frame_of_anndata, mention_raw

_EXPRESSION = "Gene Expression"


def read_hdf5(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read an HDF5 file of AnnData or of Cell Ranger."""
    h5py = require_module("h5py", "io")
    entries: dict[str, Any] = {}
    with suppress(OSError), h5py.File(path) as file:
        file.visititems(lambda name, item: entries.update({name: getattr(item, "nbytes", 0)}))
    require_room_for(sum(entries.values()), bytes_each=1)
    if "obs" in entries or path.suffix.lower() == ".h5ad":
        return _read_anndata(path, dialect, notes)
    # Before version 3, Cell Ranger had a group for each genome.
    genomes = {x.partition("/")[0]: None for x in entries if re.fullmatch(r"[^/]+/gene_names", x)}
    if not genomes and "matrix/features" not in entries:
        remedy = "Save it as .h5ad, or use `biom convert --to-tsv`."
        raise not_read(
            "HDF5 other than AnnData's and Cell Ranger's, such as loom or BIOM 2", remedy
        )
    name = choose_layer(genomes, dialect, notes)[0] if genomes else "matrix"
    with reading_as("Cell Ranger"), h5py.File(path) as file:
        group = file[name]
        parts = tuple(group[part][:] for part in ("data", "indices", "indptr"))
        matrix = sparse.csc_array(parts, tuple(group["shape"]))
        names = ("gene_names" if genomes else "features/name", "barcodes")
        symbols, barcodes = (group[part].asstr()[:].tolist() for part in names)
        kinds = (
            [name] * len(symbols) if genomes else group["features/feature_type"].asstr()[:].tolist()
        )
    _require_shape(matrix.shape, len(symbols), len(barcodes))
    require_sound(matrix, "matrix")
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
        contents,
        lineages=lineages_in(annotated.var),
        row_notes=from_frame(annotated.obs),
        is_layer=True,
        variables_in_rows=False,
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
    with unpacked(path) as stream, reading_as("Matrix Market"):
        sizes = next(
            line
            for line in iter(partial(stream.readline, 1 << 20), b"")
            if line.strip()[:1] not in b"%"
        )
        n_rows, n_columns, *n_entries = map(int, sizes.split())
    _require_shape((n_rows, n_columns), len(features), len(barcodes))
    if sum(n_entries) > n_rows * n_columns:
        raise ValueError(
            f"it declares {n_entries[0]:,} entries, which is more than its matrix has."
        )
    require_room_for(n_entries[0] if n_entries else n_rows * n_columns, bytes_each=40)
    with unpacked(path) as stream, reading_as("Matrix Market"):
        matrix = sparse.csr_array(mmread(io.BytesIO(stream.read())))
    symbols = [row[:2][-1] for row in features]
    kinds = [row[2] if len(row) > 2 else _EXPRESSION for row in features]
    return _features(matrix, symbols, kinds, [row[0] for row in barcodes], dialect, notes)


def _require_shape(shape: tuple[int, int], n_features: int, n_barcodes: int) -> None:
    if shape != (n_features, n_barcodes):
        raise ValueError(
            f"its matrix is {shape[0]:,} x {shape[1]:,}, but it comes with the names of "
            f"{n_features:,} features and {n_barcodes:,} barcodes."
        )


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
