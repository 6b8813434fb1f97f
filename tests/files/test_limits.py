"""A damaged file is refused. It neither ends the process nor fills the memory."""

import bz2
import gzip
import io
import struct
import zipfile

import h5py
import numpy as np
import openpyxl
import pyarrow
import pytest
from scipy import sparse

import covsel
from covsel._files import r_streams, text, workbooks
from covsel._files.r_writer import Attributed, r_strings, serialize
from covsel._report.r_lists import matrix
from covsel._support import memory
from fuzzing import is_refused
from helpers import chain

X = chain(12, 4)


def as_rds(value):
    return b"".join(serialize(value))


@pytest.fixture
def little_memory(monkeypatch):
    for module in (memory, text, workbooks):
        monkeypatch.setattr(module, "available_memory", lambda: 200 << 20)


@pytest.mark.parametrize("kind", ["R", "network", "path"])
def test_damaged_files_are_read_or_refused(kind, write, tmp_path, little_memory):
    file = tmp_path / "good"
    if kind == "R":
        file = write(as_rds({"x": matrix(X), "about": X.assign(arm="a"), "more": [1.5, None]}))
    else:
        (covsel.network(X) if kind == "network" else covsel.glasso_path(X, n_alphas=2)).save(file)
    assert 100 < sum(is_refused(file, tmp_path / "bad", seed) for seed in range(300)) < 300


@pytest.mark.parametrize("index", [-1, 12, 2**30])
def test_a_sparse_index_outside_the_matrix(index, write):
    bad = sparse.csc_array(X.to_numpy())
    bad.indices[1] = index
    slots = {"i": bad.indices, "p": bad.indptr, "x": bad.data, "Dim": np.array(X.shape)}
    file = write(as_rds(Attributed([], slots | {"class": "dgCMatrix"})))
    for call in (lambda: covsel.read_table(file), lambda: covsel.concord(bad, 0.1)):
        with pytest.raises(ValueError, match="index outside its shape"):
            call()


def test_false_sizes(write, tmp_path):
    rows = {"row.names": np.array([-(2**31), -300_000_000]), "class": "data.frame"}
    with pytest.raises(ValueError, match="declares 300,000,000 rows"):
        covsel.read_table(write(as_rds(Attributed({"a": np.ones(3)}, rows))))
    write("a\nb\n", "features.tsv"), write("c\nd\n", "barcodes.tsv")
    for sizes, message in (("2000000000 2 1", "2,000,000,000 x 2"), ("2 2 900000000", "declares")):
        banner = "%%MatrixMarket matrix coordinate integer general"
        with pytest.raises(ValueError, match=message):
            covsel.read_table(write(f"{banner}\n{sizes}\n1 1 1\n", "matrix.mtx"))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**30, 2)}
    )
    with zipfile.ZipFile(tmp_path / "saved", "w") as archive:
        archive.writestr("header.npy", header.getvalue())
    for call in (
        lambda: covsel.read_table(write(header.getvalue())),
        lambda: covsel.load(tmp_path / "saved"),
    ):
        with pytest.raises(ValueError, match="the file is too short for"):
            call()


def test_files_that_unpack_hugely(write, tmp_path, little_memory):
    vector = b"X\n" + struct.pack(">5i", 2, 0x40202, 0x20300, 14, 2**30)
    with pytest.raises(ValueError, match=r"would unpack to over 8\.59 GB"):
        covsel.read_table(write(bz2.compress(vector) + bz2.compress(bytes(1 << 20))))
    with pytest.raises(ValueError, match="would unpack to over"):
        covsel.read_table(write(bz2.compress(b"PAR1\x15") + bz2.compress(bytes(1 << 22)) * 99))
    with pytest.raises(MemoryError, match=r"Line 1 .* GB"):
        covsel.read_table(write(gzip.compress(b"1," * 10**6)))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("obs", (10**10,), "f8", chunks=True)
    with pytest.raises(MemoryError, match="80 GB"):
        covsel.read_table(tmp_path / "a.h5")
    (book := openpyxl.Workbook()).active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(MemoryError, match="GB"):
        covsel.read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda x: pyarrow.compress(x, "zstd", asbytes=True)]
)
def test_a_long_vector_is_read_only_if_it_is_wanted(write, monkeypatch, pack):
    large, read = chain(400, 400), []
    file = write(pack(as_rds({"large": matrix(large), "x": matrix(X), "names": r_strings("ab")})))
    numbers_at = r_streams._numbers_at
    monkeypatch.setattr(r_streams, "_MOST_HELD", 0)
    monkeypatch.setattr(r_streams, "_numbers_at", lambda *at: read.append(at) or numbers_at(*at))
    assert np.array_equal(covsel.read_table(file, sheet="x"), X)
    assert not read
    assert np.array_equal(covsel.read_table(file, sheet="large"), large)
    assert len(read) == 1


def test_a_frame_with_no_rows(write):
    with pytest.raises(ValueError, match="has no rows"):
        covsel.read_table(write(as_rds(X[:0])))
