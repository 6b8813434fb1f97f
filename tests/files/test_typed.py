"""A typed format keeps its types and its stored index."""

import decimal
import subprocess

import anndata
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import sparse

import covsel
from helpers import chain

X = chain(8, 3).round(3)


def assert_is(frame, expected=X):
    pd.testing.assert_frame_equal(frame, expected, check_names=False)


def test_a_workbooks_numbers_stay_numbers(tmp_path):
    X.assign(g1=[*X.g1[:7], "8,5"]).to_excel(tmp_path / "a.xlsx", startcol=1)
    assert_is(covsel.read_table(tmp_path / "a.xlsx"), X.assign(g1=[*X.g1[:7], 8.5]))


def test_a_date_in_a_workbook_is_no_number(tmp_path):
    X.assign(g1=[*X.g1[:7], pd.Timestamp("2020-05-08")]).to_excel(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match=r"line 9 has .*2020.* in column 'g1'"):
        covsel.read_table(tmp_path / "a.xlsx")
    X.rename({"s3": pd.Timestamp("2020-09-02")}).to_excel(tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match="SEPT2"):
        covsel.read_table(tmp_path / "a.xlsx")


def test_parquet_keeps_its_index_and_decimals(tmp_path):
    table = X.set_axis(pd.Index(1001 + 7 * np.arange(8), name="number"))
    table.assign(g1=[decimal.Decimal(str(x)) for x in X.g1]).to_parquet(tmp_path / "a.parquet")
    assert_is(covsel.read_table(tmp_path / "a.parquet"), table)


def test_digits_stored_as_text_are_names(tmp_path):
    table = X.set_axis([str(900 - k) for k in range(8)])
    table.reset_index(names="who").to_parquet(tmp_path / "a.parquet")
    table.reset_index(names="who").to_feather(tmp_path / "a.feather")
    for file in tmp_path.iterdir():
        assert_is(covsel.read_table(file), table)


def test_long_identifiers_keep_every_digit(tmp_path):
    X.reset_index(drop=True).assign(id=2**60 + np.arange(8)).to_parquet(tmp_path / "a.parquet")
    assert list(covsel.read_table(tmp_path / "a.parquet").index) == [
        str(2**60 + k) for k in range(8)
    ]


def test_a_folder_of_parts(tmp_path):
    X.assign(year=[2020] * 4 + [2021] * 4).to_parquet(tmp_path / "parts", partition_cols=["year"])
    frame = covsel.read_table(tmp_path / "parts")
    assert_is(frame)
    assert list(frame.attrs["set_aside"]) == ["year"]


def test_anndata(tmp_path):
    annotated = anndata.AnnData(X, layers={"twice": sparse.csr_matrix(2 * X.to_numpy())})
    assert list(covsel.concord(annotated, 0.3).names) == list(X)
    annotated.write_h5ad(tmp_path / "a.h5ad")
    assert_is(covsel.read_table(tmp_path / "a.h5ad", layer="twice"), 2 * X)
    with pytest.raises(ValueError, match="Choose layer from 'twice'"):
        covsel.read_table(tmp_path / "a.h5ad", layer="raw")


@pytest.mark.parametrize(("kind", "suffix"), [("sav", "sav"), ("dta", "dta"), ("xport", "xpt")])
def test_statistical_packages(tmp_path, kind, suffix):
    getattr(pyreadstat, f"write_{kind}")(
        X.reset_index(names="subject"), str(tmp_path / f"a.{suffix}")
    )
    assert_is(covsel.read_table(tmp_path / f"a.{suffix}"))


def test_spss_keeps_its_codes_and_its_declared_gaps(tmp_path):
    answers = pd.DataFrame({"q1": [1.0, 2, 999], "q2": [2.0, 1, 1]})
    labels = {"variable_value_labels": {"q2": {1: "no", 2: "yes"}}, "missing_ranges": {"q1": [999]}}
    pyreadstat.write_sav(answers, str(tmp_path / "a.sav"), **labels)
    assert_is(covsel.read_table(tmp_path / "a.sav"), answers.replace(999, np.nan))


@pytest.mark.slow
def test_what_r_saves(need_r, tmp_path):
    need_r("Matrix")
    X.to_csv(tmp_path / "x.csv")
    program = """
        table <- read.csv("x.csv", row.names = 1); m <- as.matrix(table); k <- 5
        saveRDS(table, "frame.rds"); saveRDS(m, "matrix.rds", compress = "xz")
        saveRDS(as(Matrix::Matrix(m), "CsparseMatrix"), "sparse.rds")
        saveRDS(data.frame(who = factor(rownames(m)), m, row.names = NULL), "named.rds")
        save(m, k, file = "one.RData"); save(m, table, file = "two.RData")
        saveRDS(matrix(c(1L, NA, 3L, 4L), 2, dimnames = list(NULL, c("a", "b"))), "gaps.rds")
        day <- as.Date(c("2020-01-01", NA))
        saveRDS(data.frame(a = c(1L, NA), b = c(TRUE, NA), day), "gaps2.rds")
        saveRDS(setClass("Assay", list(x = "matrix"))(x = m), "s4.rds")
    """
    subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
    for name in ("frame.rds", "matrix.rds", "sparse.rds", "named.rds", "one.RData"):
        assert_is(covsel.read_table(tmp_path / name))
    assert_is(covsel.read_table(tmp_path / "two.RData", sheet="table"))
    assert_is(
        covsel.read_table(tmp_path / "gaps.rds"), pd.DataFrame({"a": [1, np.nan], "b": [3.0, 4]})
    )
    assert_is(
        covsel.read_table(tmp_path / "gaps2.rds", drop="day"),
        pd.DataFrame({"a": [1, np.nan], "b": [1, np.nan]}),
    )
    for name, message in (("two.RData", "several objects: 'm', 'table'"), ("s4.rds", "an R Assay")):
        with pytest.raises(ValueError, match=message):
            covsel.read_table(tmp_path / name)
