"""Files as people save them give the clean file's numbers and names."""

import bz2
import gzip
import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import covsel
from covsel._files import delimited

CLEAN = pd.DataFrame(
    [[1.5, -2.0, 0.25], [3.0, np.nan, 1e-3], [1234.5, 7.0, 2.0], [0.0, 1.0, 4.5], [2.0, 2.5, 3.0]],
    index=["s1", "s2", "s3", "s4", "s5"],
    columns=["TP53", "NA", "Müller"],
)
CSV = CLEAN.to_csv(index_label="sample", lineterminator="\n")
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
    with pytest.raises(ValueError, match=r"'raw', 'final'.*sheet"):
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
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "truncated", None),
        (CSV.replace("7.0", "7..0"), "line 4 has '7..0' in column 'NA'", None),
        (CSV[:-5], "line 6 has 3 cells where 4", None),
        (TEXTS["GCT 1.3"].replace("3\t5\t", "4\t5\t"), "declares 4 genes", None),
        (GEO[:-30], "truncated", None),
        ("1,2,3\n4,5,6\n7,8,8\n", "header=False", {"header": False}),
        ("a\tb\n1,234\t2\n5,678\t3\n", "'1,234'.*decimal", {"decimal": ","}),
        ("sample,group\na,x\nb,x\n", "'group' holds text", None),
    ],
)
def test_errors_name_the_cause_and_the_remedy(write, content, message, remedy):
    with pytest.raises(ValueError, match=f"Cannot read .*table.txt: .*({message})"):
        covsel.read_table(write(content))
    assert remedy is None or len(covsel.read_table(write(content), **remedy)) > 1


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("%%MatrixMarket matrix coordinate integer general\n3 3 1\n1 1 5\n", "Matrix Market"),
        ('{"id": null, "format": "Biological Observation Matrix"}', "JSON"),
        ("<html><table><tr><td>1</td></tr></table>", "HTML"),
        (pickle.dumps(CLEAN), "pickle"),
        (b"PK\x03\x04" + b"\0" * 26 + b"PK\x05\x06" + b"\0" * 18, "zip archive"),
    ],
    ids=range(6),
)
def test_a_format_that_we_do_not_read_is_called_that(write, content, word):
    with pytest.raises(ValueError, match=f"{word}.*covsel does not read"):
        covsel.read_table(write(content))


@pytest.mark.parametrize("level", [1, 9])
@pytest.mark.parametrize("module", [bz2, gzip])
def test_any_level_of_compression(write, module, level):
    assert_clean(covsel.read_table(write(module.compress(CSV.encode(), level))))


@pytest.mark.parametrize("odd", ["(1.5)", "<0.01", "12%", "$3.20", "1.5 mg", "2.5*"])
@pytest.mark.parametrize("at", [0, 2])
def test_measurements_that_cannot_be_read_are_never_names(write, odd, at):
    table = CLEAN.copy()
    table.insert(at, "level", [odd.replace("5", str(k)).replace("2", str(k)) for k in range(5)])
    with pytest.raises(ValueError, match="in column 'level', which is not a number"):
        covsel.read_table(write(table.to_csv(index=False)))


@pytest.mark.parametrize("sep", ",;\t")
def test_a_list_of_choices_is_not_a_decimal(write, sep):
    table = pd.DataFrame({"q1": [1, 5, 3] * 4, "pets": ["1", "2", "1,3"] * 4})
    file = write(table.to_csv(sep=sep, index=False))
    with pytest.raises(ValueError, match="'1,3' in column 'pets'"):
        covsel.read_table(file)
    assert covsel.read_table(file, drop=["pets"]).shape == (12, 1)


def test_one_decimal_comma_does_not_multiply_the_rest(write):
    with pytest.raises(ValueError, match="'8,5' in column 'b'"):
        covsel.read_table(write("a\tb\n7.123\t8.456\n6.789\t9.012\n5.555\t8,5\n"))


def test_names_are_never_parsed(write):
    names = ["12e3000000000abcdef0123456789abc", "1e5", "007", "NA", "1_2"]
    text = CLEAN.set_axis(names).to_csv(index_label="#OTU ID", sep="\t")
    assert list(covsel.read_table(write(text), transpose=True)) == names
    padded = covsel.read_table(write("code,a\n007,1.5\n012,2\n"))
    assert list(padded.index) == ["007", "012"]


def test_every_column_is_accounted_for(write):
    table = CLEAN.reset_index(names="sample").assign(
        note=list("vwxyz"), plate_id=range(50, 55), bad="1?", group="tumour"
    )
    frame = covsel.read_table(write(table.to_csv()), drop=["bad"])
    assert_clean(frame)
    assert frame.attrs["set_aside"] == {
        "": "it numbers the rows",
        "note": "it holds names or identifiers",
        "plate_id": "it holds names or identifiers",
        "bad": "it was dropped on request",
        "group": "it holds text",
    }


def test_rising_numbers_in_front_are_pointed_out(write):
    text = "study number,a\n" + "".join(f"{100 + 3 * k},{k / 7}\n" for k in range(9))
    with pytest.warns(UserWarning, match="index_col='study number'"):
        assert covsel.read_table(write(text)).shape == (9, 2)


def test_drop_takes_a_variable_in_a_row_before_it_is_converted(write):
    text = f"gene\t{SAMPLES}\n{GENES}junk\t1\tfailed\t2\t3\t4\n"
    assert_clean(covsel.read_table(write(text), transpose=True, drop=["junk"]))
    with pytest.raises(ValueError, match="no column or row 'absent'"):
        covsel.read_table(write(text), transpose=True, drop=["absent"])


def test_repeated_names_are_made_unique(write):
    with pytest.warns(UserWarning, match="'a' repeat"):
        frame = covsel.read_table(write("a,a.1,a,a\n1.5,2,3,4\n"))
    assert frame.iloc[0].to_dict() == {"a": 1.5, "a.1": 2, "a.2": 3, "a.3": 4}


@pytest.mark.parametrize("code", [999, -99, 9, -1])
def test_codes_for_missing_values(write, code):
    answers = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (60, 3)), columns=list("abc"))
    file = write(answers.assign(b=answers.b.mask(answers.index < 2, code)).to_csv(index=False))
    with pytest.warns(UserWarning, match=f"{code} lies far from the other values of 'b'"):
        covsel.read_table(file)
    assert covsel.read_table(file, na_values=[code]).isna().sum().tolist() == [0, 2, 0]


def test_a_word_can_be_declared_missing(write):
    assert_clean(covsel.read_table(write(CSV.replace(",,", ",refused,")), na_values="refused"))


def test_sparse_counts_are_not_taken_for_codes(write):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.negative_binomial(0.1, 0.02, (30, 400))).add_prefix("otu")
    assert np.array_equal(covsel.read_table(write(counts.to_csv())), counts)


@pytest.mark.parametrize("kind", ["GCT 1.2", "plain"])
def test_a_stray_quote_swallows_no_row(write, kind):
    rows = 'g1\t"5 prime\t1\t2\t3\ng2\t3 prime"\t4\t5\t7\ng3\t"a, b"\t7\t8\t6\n'
    top = "#1.2\n3\t3\n" if kind == "GCT 1.2" else ""
    frame = covsel.read_table(write(f"{top}Name\tDescription\ts1\ts2\ts3\n{rows}"), transpose=True)
    assert frame.to_dict("list") == {"g1": [1, 2, 3], "g2": [4, 5, 7], "g3": [7, 8, 6]}


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("late", ["", "n/A", "1\u202f234", "# a remark", "oops"])
def test_chunks_give_the_same_numbers(write, monkeypatch, decimal, late):
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", 5000)
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 6))).add_prefix("v")
    lines = table.to_csv(sep=";", decimal=decimal).splitlines()
    if late.startswith("#"):
        lines.insert(350, late)
    else:
        lines[350] = lines[350].rpartition(";")[0] + ";" + late
        table.iloc[349, 5] = 1234 if "234" in late else np.nan
    file = write("\n".join(lines))
    if late == "oops":
        with pytest.raises(ValueError, match="line 351 has 'oops' in column 'v5'"):
            covsel.read_table(file)
    else:
        assert np.array_equal(covsel.read_table(file), table, equal_nan=True)


@pytest.mark.parametrize(
    "header",
    [",kind", '"","kind"', "kind", "id,kind", "My samples\nsample,kind", ",kind,sex", "kind,sex"],
)
def test_a_sheet_of_text_keeps_its_first_sample(write, header):
    more = ",f" if "sex" in header else ""
    file = write("\n".join([header, *(f"s{k},{'ab'[k % 2]}{more}" for k in range(6))]), "sheet.csv")
    sheet = covsel.read_sheet(file)
    assert sheet["kind"].to_dict() == {f"s{k}": "ab"[k % 2] for k in range(6)}


def test_a_caption_above_a_sheet_of_numbers_is_no_header(write):
    sheet = covsel.read_sheet(write("Outcomes\ntime,event\n5.5,1\n7.5,0\n", "sheet.csv"))
    assert sheet.to_dict("list") == {"time": [5.5, 7.5], "event": [1, 0]}


def test_gct_has_its_own_gap_and_its_own_sheet(write):
    file = write(TEXTS["GCT 1.3"].replace("\t\t", "\t-666\t").replace("dose\t1", "dose\t-666"))
    assert_clean(covsel.read_table(file))
    assert covsel.read_sheet(file).dose.dropna().to_dict() == {"s2": 2, "s3": 3, "s4": 4, "s5": 5}
    with pytest.raises(ValueError, match="nothing else about the samples"):
        covsel.read_sheet(write(TEXTS["GCT 1.2"]))


def test_text_that_is_taken_for_names_is_pointed_out(write):
    with pytest.warns(UserWarning, match="'slept'.*'7:35'.*name the rows"):
        covsel.read_table(write("a,slept,b\n1.5,7:35,2\n2.5,8:10,4\n"))
