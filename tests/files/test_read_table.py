"""Files as people save them give the clean file's numbers and names."""

import gzip

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import covsel
from covsel._files.formats import Dialect
from covsel._files.survival import match_samples, read_survival

CLEAN = pd.DataFrame(
    [[1.5, -2.0, 0.25], [3.0, np.nan, 1e-3], [1234.5, 7.0, 2.0], [0.0, 1.0, 4.5], [2.0, 2.5, 3.0]],
    index=["s1", "s2", "s3", "s4", "s5"],
    columns=["TP53", "NA", "Müller"],
)
CSV = CLEAN.to_csv(index_label="sample")
GENES = CLEAN.T.to_csv(sep="\t", header=False)
SAMPLES = "\t".join(CLEAN.index)
GEO = (
    '!Series_title\t"A study"\n\n'
    "!Sample_characteristics_ch1\t"
    + "\t".join(f'"survival in months: {k}"' for k in range(5, 10))
    + "\n"
    "!Sample_characteristics_ch1\t"
    + '"event indicator: event"\t'
    * 4
    + '"event indicator: censored"\n'
    f'!series_matrix_table_begin\n"ID_REF"\t{SAMPLES}\n{GENES}!series_matrix_table_end\n'
)
TEXTS = {
    "plain": CSV,
    "gzip": gzip.compress(CSV.encode()),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CSV.encode("utf-16-be"),
    "old mac": CSV.replace("\n", "\r"),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "thousands": CSV.replace("1234.5", '"1,234.5"'),
    "excel hint": "sep=|\n" + CSV.replace(",", "|"),
    "title": "My study\nExported 2020-01-01, by hand,,\n,,,\n" + CSV,
    "comments": "# a, b, c, d\n" + CSV.replace("s3", "# checked\ns3") + "# end\n",
    "blank rows": "\n" + CSV.replace("\n", "\n\n") + ",,,\n",
    "trailing separators": CSV.replace("\n", ",,\n"),
    "spaces": CSV.replace(",", " , "),
    "unicode minus": CSV.replace("-2", "\u22122"),
    **{
        f"NA as {word}": CSV.replace(",,", f",{word},")
        for word in ("NA", "n/a", "#N/A", "NULL", ".", "-")
    },
    "pandas row numbers": CLEAN.reset_index(names="Patient ID").to_csv(),
    "names last": CLEAN.assign(sample=CLEAN.index).to_csv(index=False),
    "R write.table": CLEAN.to_csv(sep=" ", index_label=False, na_rep="NA", quoting=2),
    "GCT 1.2": f"#1.2\n3\t5\nName\tDescription\t{SAMPLES}\n"
    + CLEAN.T.assign(d="7").iloc[:, np.r_[5, :5]].to_csv(sep="\t", header=False),
    "GCT 1.3": f"#1.3\n3\t5\t0\t1\nid\t{SAMPLES}\ndose\t1\t2\t3\t4\t5\n{GENES}",
    "GEO": GEO,
}


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def assert_clean(frame):
    assert list(frame.columns) == list(CLEAN.columns)
    assert list(frame.index) == list(CLEAN.index)
    assert np.array_equal(frame, CLEAN, equal_nan=True)


@pytest.mark.parametrize("kind", TEXTS)
def test_text(write, kind):
    assert_clean(covsel.read_table(write(TEXTS[kind])))


def test_a_code_page_is_read_and_mentioned(write):
    with pytest.warns(UserWarning, match="Windows-1252.*Müller.*encoding"):
        assert_clean(covsel.read_table(write(CSV.encode("cp1252"))))
    assert (
        covsel.read_table(write("a,ген\n1.5,2".encode("cp1251")), encoding="cp1251").columns[1]
        == "ген"
    )


def test_units_and_totals_are_not_samples(write):
    with pytest.warns(UserWarning, match="Line 2 .* units"):
        assert_clean(covsel.read_table(write(CSV.replace("s1", ",mg/l,-,%\ns1"))))
    with pytest.warns(UserWarning, match="Line 7, 'Total'"):
        assert_clean(covsel.read_table(write(CSV + "Total,1241,8.5,9.751\n")))


def test_an_id_column_can_be_kept(write):
    frame = covsel.read_table(write("id,a\n7,1.5\n9,2\n"), index_col=False)
    assert frame.to_dict("list") == {"id": [7, 9], "a": [1.5, 2]}


def test_genes_in_rows(write):
    frame = covsel.read_table(write(f"{SAMPLES}\n{GENES}"), transpose=True)
    assert_clean(frame)
    assert frame.attrs["variables_in"] == "rows"


def test_binary_formats(tmp_path):
    CLEAN.to_excel(tmp_path / "a.xlsx", startrow=2)
    CLEAN.to_parquet(tmp_path / "a.parquet")
    CLEAN.reset_index(names="id").to_parquet(tmp_path / "b.parquet")
    obs, var = (pd.DataFrame(index=pd.Index(names, dtype=object)) for names in CLEAN.axes)
    anndata.AnnData(sparse.csr_matrix(CLEAN.to_numpy()), obs, var).write_h5ad(tmp_path / "a.h5ad")
    for file in tmp_path.iterdir():
        assert_clean(covsel.read_table(file))
    np.save(tmp_path / "a.npy", CLEAN.to_numpy())
    assert np.array_equal(covsel.read_table(tmp_path / "a.npy"), CLEAN, equal_nan=True)


def test_a_workbook_with_several_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        (CLEAN * 2).to_excel(book, sheet_name="raw")
        CLEAN.to_excel(book, sheet_name="final")
    with pytest.raises(ValueError, match=r"'raw', 'final'.*--sheet"):
        covsel.read_table(tmp_path / "a.xlsx")
    assert_clean(covsel.read_table(tmp_path / "a.xlsx", sheet="final"))


@pytest.mark.parametrize(
    ("text", "columns", "index"),
    [
        ('"","a","b"\n"61617",2,4\n"61620",5,4\n', ["a", "b"], ["61617", "61620"]),
        ("id,a,b\n007,2,4\n012,5,4\n", ["a", "b"], ["007", "012"]),
        ("7157,672,1956\n1.5,2,3\n4,5.5,6\n", ["7157", "672", "1956"], [0, 1]),
        (",0,1\n0,1.5,2\n1,3,4\n", ["0", "1"], ["0", "1"]),
        ("# a b\n1.5 2\n3 4\n", ["a", "b"], [0, 1]),
        ("case,a\n0,1.5\n1,2\n1,3\n0,5\n", ["case", "a"], [0, 1, 2, 3]),
        ("a\n1\n2\n", ["a"], [0, 1]),
        ("a,b,c\n1,2,\n3,4,\n5,6,7\n", ["a", "b", "c"], [0, 1, 2]),
    ],
)
def test_what_is_a_name_and_what_a_variable(write, text, columns, index):
    frame = covsel.read_table(write(text))
    assert (list(frame.columns), list(frame.index)) == (columns, index)


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        ("", "empty", None),
        ("just some words", "no table of numbers|no rows", None),
        (b"\x00\x01\x02\x03" * 50, "not text|no table|no rows", None),
        (gzip.compress(CSV.encode())[:-9], "truncated", None),
        (CSV.replace("7.0", "7..0"), "line 4 has '7..0' in column 'NA'", None),
        (CSV[:-5], "line 6 has 3 cells where 4", None),
        (CSV.replace("NA", "TP53"), "duplicate column names: 'TP53'", None),
        (TEXTS["GCT 1.3"].replace("3\t5\t", "4\t5\t"), "declares 4 genes", None),
        (GEO[:-30], "truncated", None),
        ("1,2,3\n4,5,6\n7,8,8\n", "--no-header", {"header": False}),
        ("a\tb\n1,234\t2\n5,678\t3\n", "'1,234'.*--decimal", {"decimal": ","}),
        (CLEAN.assign(group="tumour").to_csv(), "'group' hold text.*--drop", {"drop": ["group"]}),
    ],
)
def test_errors_name_the_cause_and_the_remedy(write, content, message, remedy):
    with pytest.raises(ValueError, match=f"Cannot read .*table.txt: .*({message})"):
        covsel.read_table(write(content))
    assert remedy is None or len(covsel.read_table(write(content), **remedy)) > 1


@pytest.mark.parametrize(
    "text",
    [
        "sample,time,event\ns5,9,0\ns1,5,1\ns2,6,1\ns3,7,1\ns4,8,1\ns9,1,1\n",
        "Follow-up\n\nID;Time;STATUS\ns1;5,0;2\ns2;6;2\ns3;7;2\ns4;8;2\ns5;9;1\n",
        '"","TIME","Event"\n"1",5,TRUE\n"2",6,TRUE\n"3",7,TRUE\n"4",8,TRUE\n"5",9,FALSE\n',
        "OS_months\tvital status\n5\tDead\n6\tdead\n7\tdead\n8\tdead\n9\talive\n",
        GEO,
    ],
)
def test_survival(write, text):
    data, survival = match_samples(CLEAN, read_survival(write(text), Dialect()))
    assert list(survival.index) == list(data.index) == list(CLEAN.index)
    assert survival.to_dict("list") == {"time": [5, 6, 7, 8, 9], "event": [1, 1, 1, 1, 0]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,outcome\n1,0\n2,1\n", "none is the event.*--event-column"),
        ("os_time,pfs_time,event\n1,1,0\n2,1,1\n", "several could be the time"),
        ("time,event\n1,0\n2,3\n", "Code events"),
        ("time,event\n1,0\n2,1\n", "5 samples and the survival file 2"),
        ("sample,time,event\nx,1,0\ny,2,1\n", "No sample name is in both"),
        ("sample,time,event\ns1,1,0\ns1,2,1\n", "repeats the samples 's1'"),
    ],
)
def test_bad_survival(write, text, message):
    with pytest.raises(ValueError, match=message):
        match_samples(CLEAN, read_survival(write(text), Dialect()))
