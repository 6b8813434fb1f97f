"""A typed format keeps its types and its stored index."""

import decimal
import gzip
import io
import lzma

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
    pd.testing.assert_frame_equal(
        frame, expected, check_names=False, check_index_type=False, check_column_type=False
    )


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


def test_anndata(tmp_path, any_strings):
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


def test_parts_are_read_in_the_order_of_their_numbers(tmp_path):
    table = chain(24, 3).reset_index(drop=True)
    for k in range(12):
        table.iloc[2 * k : 2 * k + 2].to_parquet(tmp_path / f"part.{k}.parquet", index=False)
    (tmp_path / "_SUCCESS").touch()
    assert_is(covsel.read_table(tmp_path), table)


@pytest.mark.parametrize("kind", ["parquet", "excel"])
@pytest.mark.parametrize("packing", [gzip, lzma])
def test_a_compressed_typed_file(write, kind, packing):
    getattr(X, f"to_{kind}")(content := io.BytesIO())
    assert_is(covsel.read_table(write(packing.compress(content.getvalue()))))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_on_request(tmp_path, state):
    for name, shown in (("a.xlsx", X), ("b.xlsx", pd.DataFrame(columns=["To follow"]))):
        with pd.ExcelWriter(tmp_path / name, engine="openpyxl") as book:
            (2 * X).to_excel(book, sheet_name="cache")
            shown.to_excel(book, sheet_name="results")
            book.sheets["cache"].sheet_state, book.book.active = state, 1
    assert_is(covsel.read_table(tmp_path / "a.xlsx"))
    with pytest.raises(ValueError, match="hidden sheet 'cache'"):
        covsel.read_table(tmp_path / "b.xlsx")
    assert_is(covsel.read_table(tmp_path / "b.xlsx", sheet="cache"), 2 * X)
