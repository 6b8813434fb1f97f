"""Where the variables are, and tables that are long or have stacked titles."""

import uuid

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from helpers import chain

K = range(300)
X = chain(24, 300).round(3)
SMALL = X.iloc[:9, :4]
IDENTIFIERS = {
    "Ensembl": [f"ENSMUSG{100003 + 37 * k:011d}.4" for k in K],
    "Affymetrix": [f"{1007 + 3 * k}_s_at" for k in K],
    "Illumina": [f"ILMN_{1343291 + 11 * k}" for k in K],
    "methylation": [f"cg{29 * k:08d}" for k in K],
    "UniProt": [f"{'OPQ'[k % 3]}{10007 + 41 * k}" for k in K],
    "taxa": [f"k__Bacteria;p__{k}" for k in K],
    "variants": [f"ASV_{k}" for k in K],
}
STRANGERS = [str(uuid.UUID(int=k**31 % 2**128))[::-1] for k in range(9, 309)]


def assert_is(frame, expected):
    assert_frame_equal(frame, expected, check_names=False)


@pytest.mark.parametrize("kind", [*IDENTIFIERS, "symbols", "mouse symbols"])
def test_names_say_where_the_variables_are(write, cancer, kind):
    symbols = cancer.expression.columns[:3000:10]
    names = IDENTIFIERS.get(kind, symbols if kind == "symbols" else symbols.str.title())
    table = X.set_axis(list(names), axis=1)
    for written in (table, table.T):
        assert_is(covsel.read_table(write(written.to_csv()), transpose="auto"), table)
    with pytest.warns(UserWarning, match="transpose=True"):
        assert_is(covsel.read_table(write(table.T.to_csv())), table.T)


def test_a_frame_with_genes_in_rows_is_pointed_out():
    table = X.set_axis(IDENTIFIERS["Ensembl"], axis=1)
    with pytest.warns(UserWarning, match="network of the samples|cannot be trusted"):
        assert "network of the samples" in covsel.network(table.T).notes[0]
    assert "network of the samples" not in " ".join(covsel.network(table).notes)


@pytest.mark.parametrize("stem", ["P00", "mouse", "R", ""])
def test_being_tall_is_not_enough(write, stem):
    table = chain(300, 24).round(3).set_axis([f"{stem}{k:03d}" for k in K])
    assert_is(covsel.read_table(write(table.to_csv()), transpose="auto"), table)


def test_what_the_names_leave_open_is_asked(write):
    table = X.T.set_axis(STRANGERS).set_axis([f"{a}{b}" for a in "abcd" for b in "uvwxyz"], axis=1)
    with pytest.raises(ValueError, match=r"leave it open.*transpose=True.*transpose=False"):
        covsel.read_table(write(table.to_csv()), transpose="auto")
    assert_is(covsel.read_table(write(table.to_csv())), table)
    for measures in (table.round().clip(-2, 2) + 0.0, table + 10 * np.arange(24)):
        assert_is(covsel.read_table(write(measures.to_csv()), transpose="auto"), measures)


def long(table=SMALL, titles=("sample", "gene", "value")):
    return table.rename_axis(titles[0]).reset_index().melt(titles[0], None, *titles[1:])


@pytest.mark.parametrize("titles", [("sample", "gene", "value"), ("who", "what", "how much")])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 1, 0]])
def test_a_long_table(write, titles, order):
    assert_is(
        covsel.read_table(write(long(titles=titles).iloc[:, order].to_csv(index=False))), SMALL
    )


def test_a_long_table_with_numbered_samples_and_a_gap(write, tmp_path):
    table = SMALL.set_axis([str(k) for k in range(11, 20)])
    rows = long(table, ("well", "what", "amount")).iloc[:-1]
    table.iloc[-1, -1] = np.nan
    rows.set_index(["well", "what"]).to_parquet(tmp_path / "a.parquet")
    for file in (write(rows.to_csv()), tmp_path / "a.parquet"):
        with pytest.warns(UserWarning, match="no row for 1 value"):
            assert_is(covsel.read_table(file), table)


def test_several_values_need_a_choice(write):
    rows = long(titles=("patient", "analyte", "raw")).assign(scaled=lambda x: 2 * x.raw)
    file = write(rows.assign(age=list(range(40, 49)) * 4, limit=np.repeat(range(4), 9)).to_csv())
    with pytest.raises(ValueError, match=r"any of 'raw', 'scaled'\. Choose with layer"):
        covsel.read_table(file)
    assert_is(covsel.read_table(file, layer="scaled"), 2 * SMALL)
    assert len(covsel.read_table(file, index_col=False)) == 36


def test_the_sheet_of_a_long_table(write):
    file = write(long().assign(age=list(range(40, 49)) * 4).to_csv(index=False))
    assert covsel.read_sheet(file).age.to_dict() == {f"s{k}": 40 + k for k in range(9)}


def test_visits_become_samples_and_repeats_are_never_averaged(write):
    rows = pd.concat([long().assign(visit=1), long(2 * SMALL).assign(visit=2)])
    with pytest.warns(UserWarning, match="subjects='sample'"):
        frame = covsel.read_table(write(rows.to_csv(index=False)))
    assert list(frame.loc["s3 2"]) == list(2 * SMALL.loc["s3"])
    with pytest.raises(ValueError, match="several rows of 'g0' for the sample 's0', as in line 38"):
        covsel.read_table(write(rows.drop(columns="visit").to_csv(index=False)))


def test_repeated_measures_side_by_side_are_not_long(write):
    table = X.iloc[:, :3].assign(subject=list("abcdefgh") * 3, test=np.repeat(list("xyz"), 8))
    assert covsel.read_table(write(table.to_csv(index=False))).shape == (24, 3)


def test_olink(write):
    rows = long(
        pd.concat([SMALL, SMALL[:1].set_axis(["CONTROL_SAMPLE_AS"])]), ("SampleID", "Assay", "NPX")
    )
    file = write(rows.assign(LOD=np.arange(40) / 9, PlateID="one").to_csv(sep=";", index=False))
    assert_is(covsel.read_table(file), SMALL)
    assert covsel.read_sheet(file).to_dict() == {"PlateID": dict.fromkeys(SMALL.index, "one")}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_stacked_titles(tmp_path, suffix):
    titles = pd.MultiIndex.from_product([["left", "right"], ["size", "depth"]])
    for table in (SMALL, SMALL.rename_axis("sample")):
        save = getattr(
            table.set_axis(titles, axis=1), {"csv": "to_csv", "xlsx": "to_excel"}[suffix]
        )
        save(tmp_path / f"a.{suffix}")
        assert_is(
            covsel.read_table(tmp_path / f"a.{suffix}"),
            SMALL.set_axis(titles.map(" ".join), axis=1),
        )


def test_classes_above_the_samples_names(write):
    text = "class," + ",".join("aaaabbbbb") + "\n" + SMALL.T.to_csv(index_label="gene")
    assert_is(covsel.read_table(write(text), transpose="auto"), SMALL)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_yfinance(write, order):
    titles = pd.MultiIndex.from_product(
        [["Close", "Open"], ["AAA", "BBB"]], names=["Price", "Ticker"]
    )
    file = write(SMALL.rename_axis("Date").set_axis(titles.reorder_levels(order), axis=1).to_csv())
    with pytest.warns(UserWarning, match="Read 'Close'"):
        assert_is(covsel.read_table(file), SMALL.iloc[:, :2].set_axis(["AAA", "BBB"], axis=1))
    assert list(covsel.read_table(file, layer="Open").BBB) == list(SMALL.g3)
