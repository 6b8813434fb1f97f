"""A sheet meets the right samples, and its columns keep their meaning."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import covsel
from covsel._files.sheet import read_if_path
from covsel._metadata.arguments import survival_for
from covsel._support.messages import Notes
from helpers import chain

N = 120
GROUP = np.arange(N) % 3
# Its variables are unrelated once the groups are regressed out as categories.
X = chain(N, 8, r=0) + 3 * np.random.default_rng(1).normal(size=(3, 8))[GROUP]
KIND = np.array(list("abc"))[GROUP]
NUMBERED = X.set_axis(pd.Index(1 + np.arange(N), name="mouse"))


def adjusted(table, covariates):
    net = covsel.network(table, 0.01, covariates=covariates, factors=0)
    assert net.n_edges == 0
    return " ".join(net.notes)


def shuffled(sheet):
    return sheet.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.mark.parametrize("title", ["mouse", "sample_id", "animal"])
def test_numbered_samples_are_matched_by_number(write, title):
    sheet = shuffled(pd.DataFrame({title: NUMBERED.index, "kind": KIND}))
    for given in (
        sheet,
        sheet.set_index(title),
        covsel.read_sheet(write(sheet.to_csv(index=False))),
    ):
        assert "Matched 120 of 120" in adjusted(NUMBERED, given)


def test_numbers_that_could_be_a_measurement_are_asked_about():
    sheet = shuffled(pd.DataFrame({"kind": KIND, "order": NUMBERED.index}))
    with pytest.raises(ValueError, match=r"'order'.*call it 'mouse'"):
        covsel.network(NUMBERED, covariates=sheet)
    assert "column 'mouse'" in adjusted(
        NUMBERED, sheet.assign(mouse=sheet.order, order=NUMBERED.index)
    )


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("order", [["who", "kind"], ["kind", "who"]])
def test_strangers_are_never_matched_by_position(dtype, order):
    sheet = pd.DataFrame({"who": [f"rat{k}" for k in range(N)], "kind": KIND}, dtype=dtype)[order]
    for table in (X, NUMBERED):
        with pytest.raises(ValueError, match=r"No sample name is in both.*'rat0'"):
            covsel.network(table, covariates=sheet)


def test_position_counts_if_one_side_has_no_names():
    assert "by position, as it has no sample names" in adjusted(X, KIND)
    assert "as the data has no" in adjusted(X.to_numpy(), pd.Series(KIND, X.index))
    order = np.random.default_rng(0).permutation(N)
    assert "by position" in adjusted(X.reset_index(drop=True).iloc[order], KIND[order])
    assert "by name" in adjusted(X.reset_index(drop=True).iloc[order], pd.Series(KIND))


@pytest.mark.parametrize("spell", [str.upper, "runs/{}.bam".format])
def test_names_in_another_spelling(spell):
    assert "without" in adjusted(X, pd.Series(KIND, X.index.map(spell))[::-1])


def test_repeated_names_in_the_same_order():
    table = X.set_axis(np.arange(N) // 2).rename("p{}".format)
    assert "same order" in adjusted(table, pd.Series(KIND, table.index))


def test_digits_can_be_labels(tmp_path):
    digits = pd.DataFrame({"kind": (GROUP + 1).astype(str), "age": np.arange(N) % 41 + 30}, X.index)
    digits.astype(str).to_parquet(tmp_path / "a.parquet")
    digits.astype({"kind": "category"}).to_parquet(tmp_path / "b.parquet")
    digits.to_csv(tmp_path / "c.csv", quoting=2)
    digits.to_excel(tmp_path / "d.xlsx")
    digits.assign(kind="0" + digits.kind).to_csv(tmp_path / "e.csv")
    for file in tmp_path.iterdir():
        assert "'kind' (3 categories), 'age' (a number)" in adjusted(X, covsel.read_sheet(file))
    assert "'Plate no' (3 categories)" in adjusted(X, pd.Series(GROUP, X.index, name="Plate no"))


def outcome(tmp_path, codes, labels, title="status", write=pyreadstat.write_sav):
    sheet = pd.DataFrame({"id": X.index, "time": 1.0 + np.arange(N), title: codes * (N // 2)})
    write(sheet, str(tmp_path / "sheet"), variable_value_labels={title: labels})
    return list(survival_for(X.index, read_if_path(tmp_path / "sheet", Notes()), Notes()).event[:2])


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_say_which_is_the_event(tmp_path, write):
    assert outcome(tmp_path, [1, 2], {1: "Dead", 2: "Alive"}, write=write) == [1, 0]
    assert outcome(tmp_path, [0, 1], {0: "Died of disease", 1: "Alive"}, write=write) == [1, 0]
    assert outcome(tmp_path, [0, 1], {0: "lebend", 1: "verstorben"}, write=write) == [0, 1]
    assert outcome(tmp_path, [0, 1], {0: "No", 1: "Yes"}, "CNSR", write) == [1, 0]
    with pytest.raises(ValueError, match="do not say which is the event"):
        outcome(tmp_path, [1, 2], {1: "verstorben", 2: "lebend"}, write=write)


def test_a_faulty_covariate_is_named():
    sheet = pd.DataFrame({"site": np.array(["North", "Hill", "Quay"])[GROUP]}, X.index)
    sheet.iloc[3] = "NORTH"
    with pytest.warns(UserWarning, match="kept apart"):
        assert "'North' and 'NORTH', which were kept apart" in adjusted(X, sheet)
    sheet.iloc[3] = "North"
    with pytest.raises(ValueError, match="'age' has numbers, but also 'about 40'"):
        covsel.network(X, covariates=sheet.assign(age=[*np.arange(N - 1) % 41, "about 40"]))
    with pytest.raises(ValueError, match="No sample has a value for the covariate 'weight'"):
        covsel.network(X, covariates=sheet.assign(weight=np.nan))


def test_variables_that_only_share_their_ranks_are_no_duplicates():
    reasons = covsel.network(X.assign(cube=X.g0**3, twice=2 * X.g1)).left_out
    assert reasons.to_dict() == {
        "twice": "a duplicate of g1",
        "cube": "in the same rank order as g0",
    }


def test_a_signalling_nan_is_a_gap():
    values = X.to_numpy().copy()
    values[-1, 1:].view(np.uint64)[:] = 0x7FF00000000007A2  # R's NA
    assert covsel.network(values).left_out.empty


def test_a_column_taken_from_a_sheet_keeps_the_names(write):
    sheet = shuffled(pd.DataFrame({"kind": KIND, "age": GROUP / 2, "sample": X.index}))
    for text in (sheet.to_csv(), sheet.to_csv(index=False)):
        assert "by name" in adjusted(X, covsel.read_sheet(write(text))["kind"])
    with pytest.warns(UserWarning, match="row of units"):
        assert covsel.read_sheet(write(text.replace("\n", "\n,years,\n", 1))).age.dtype == float
