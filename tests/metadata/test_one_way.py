"""Traits, covariates, groups and survival all read a sheet in the same way."""

import numpy as np
import pandas as pd
import pytest

import covsel
from covsel._cli import main
from helpers import blocks

X, SIGNALS = blocks()
N, RNG = len(X), np.random.default_rng(0)
AGE = (50 + 10 * SIGNALS[0] + 5 * RNG.normal(size=N)).round().rename("age")
TIME, DIED = np.ceil(RNG.exponential(500, N)), RNG.random(N) < 0.4


@pytest.fixture(scope="module")
def net():
    return covsel.network(X, factors=0)


def sheet_of(index=X.index, **columns):
    return pd.DataFrame({name: np.asarray(x) for name, x in columns.items()}, index)


def notes_of(table):
    return " ".join(table.attrs["notes"])


def test_a_code_for_a_missing_value_is_pointed_out(net):
    age = AGE.mask(np.arange(N) % 16 == 0, -999)
    for call in (
        lambda: net.traits(age),
        lambda: covsel.edge_tests(X, covariates=age),
        lambda: covsel.edge_tests(X.join(age), covariates="age"),
        lambda: covsel.edge_tests(X, survival=sheet_of(time=age, event=DIED), screen=0.9),
    ):
        with pytest.warns(UserWarning, match="-999 lies far from the other values"):
            call()


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M", "%d-%b-%y", None])
def test_dates_are_a_number_of_days(net, form):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(SIGNALS[0].rank(), unit="D")
    sheet = (dates if form is None else dates.dt.strftime(form)).rename("run").to_frame()
    assert net.traits(sheet).effect[0] > 0.9
    assert "'run' (a number)" in notes_of(covsel.edge_tests(X, covariates=sheet))


def test_dates_in_the_first_column_are_no_names(net, write):
    sheet = sheet_of(run=pd.date_range("2020", periods=N), sample=X.index)
    assert set(net.traits(write(sheet.to_csv(index=False))).trait) == {"run"}


def test_dates_that_many_share_are_batches_and_unclear_ones_are_refused(net):
    few = sheet_of(run=np.resize(["01/02/2020", "03/02/2020", "01/04/2020"], N))
    assert "no sign: 'run'" in notes_of(net.traits(few))
    unclear = sheet_of(run=[f"{1 + k % 12}/{1 + k // 12 % 12}/{2020 + k // 144}" for k in range(N)])
    with pytest.warns(UserWarning, match="Did not test 'run': days cannot be told from months"):
        net.traits(unclear.join(AGE))
    with pytest.raises(ValueError, match="days cannot be told from months"):
        covsel.edge_tests(X, covariates=unclear)


def test_declared_categories(net, write):
    rows = "".join(f"{name}\t{k % 5}\t{k % 7}\n" for k, name in enumerate(X.index))
    file = write(f"sample-id\tdiet\tdose\n#q2:types\tcategorical\tnumeric\n{rows}")
    assert "no sign: 'diet'." in notes_of(net.traits(file))
    assert "'diet' (5 categories), 'dose' (a number)" in notes_of(
        covsel.edge_tests(X, covariates=file)
    )


@pytest.mark.parametrize(("name", "times"), [("day", TIME), ("time", TIME % 4), ("days", TIME % 4)])
def test_when_a_sample_was_taken_is_no_survival_time(net, name, times):
    assert set(net.traits(sheet_of(**{name: times}, status=1 * DIED)).trait) == {name, "status"}


def test_survivors_are_no_events(net):
    for words in (("no", "yes"), ("dead", "alive")):
        sheet = sheet_of(follow_up_days=TIME, survival=np.where(DIED, *words))
        assert f"{DIED.sum()} events" in notes_of(net.traits(sheet))
    sheet = sheet_of(overall_survival_months=TIME, overall_survival=1 - DIED)
    with pytest.warns(UserWarning, match="'1' could mean alive or dead"):
        assert set(net.traits(sheet).trait) == set(sheet)
    with pytest.raises(ValueError, match="'1' could mean alive or dead"):
        covsel.network(X, survival=sheet)


def test_a_time_for_the_dead_alone_is_pointed_out(net):
    with pytest.warns(UserWarning, match="missing for 100% of the censored"):
        net.traits(sheet_of(time=np.where(DIED, TIME, np.nan), event=DIED))


@pytest.mark.parametrize("second", ["11A", "06A"])
def test_a_patient_counts_once(second):
    patients = [f"TCGA-AB-{1000 + k}" for k in range(N // 2)]
    table = X.set_axis([f"{x}-{kind}" for kind in (second, "01A") for x in patients])
    net = covsel.network(table, factors=0)
    sheet = sheet_of(patients, time=TIME[:100], event=DIED[:100], age=AGE[100:])
    expected = net.traits(sheet.set_axis(table.index[100:]))
    pd.testing.assert_frame_equal(net.traits(sheet), expected)
    each_sample = pd.concat([sheet, sheet]).set_axis(table.index)
    assert f"100 samples and {DIED[:100].sum()} events" in notes_of(net.traits(each_sample))


def test_a_column_of_patients_shows_who_repeats(net):
    sheet = sheet_of(
        patient_id=np.arange(N) // 2, time=TIME[:100].repeat(2), event=DIED[:100].repeat(2)
    )
    assert f"100 samples and {DIED[:100].sum()} events" in notes_of(net.traits(sheet))


@pytest.mark.parametrize("spell", ["p{}".format, int], ids=["named", "numbered"])
def test_a_sheet_with_a_row_for_each_subject(spell, tmp_path, monkeypatch):
    who = pd.Series([spell(1 + k // 5) for k in range(N)], X.index, name="subject")
    sheet = sheet_of(pd.Index(who.unique(), name="subject"), age=AGE[:40], arm=list("ab") * 20)[
        ::-1
    ]
    each_sample = sheet.loc[who].set_axis(X.index)
    covsel.network(X, subjects=who, factors=0).save(tmp_path / "net")
    net = covsel.load(tmp_path / "net")
    pd.testing.assert_frame_equal(net.traits(sheet), expected := net.traits(each_sample))
    result = covsel.compare_groups(X, sheet.arm, subjects=who, n_permutations=29, top=6)
    assert list(result.networks["a"].eigengenes.index) == list(X.index[each_sample.arm == "a"])

    monkeypatch.chdir(tmp_path)
    X.join(who).to_csv("x.csv")
    sheet.to_csv("s.csv")
    line = "network x.csv --no-transpose --subjects subject --factors 0 --traits s.csv --out o"
    assert main(line.split()) == 0
    assert pd.read_csv("o/traits.csv").p_value.to_numpy() == pytest.approx(expected.p_value)


def test_numbered_samples_are_not_taken_for_numbered_subjects():
    table, who = X.set_axis(pd.Index(1 + np.arange(N), name="sample")), 1 + np.arange(N) // 5
    net = covsel.network(table, subjects=who, factors=0)
    assert "150 of 200 samples" in notes_of(net.traits(AGE.set_axis(table.index).iloc[:150]))


def test_a_long_table_is_its_own_sheet(net, write):
    rows = (
        X.join(AGE).rename_axis("sample").reset_index().melt(["sample", "age"], None, "gene", "x")
    )
    file = write(rows.assign(y=rows.x**2).to_csv(index=False))
    pd.testing.assert_frame_equal(net.traits(file), net.traits(AGE))


def test_flags_for_a_sheet(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pd.ExcelWriter("study.xlsx") as book:
        X.iloc[:, :8].to_excel(book, sheet_name="Data")
        AGE.mask(np.arange(N) % 16 == 0, -999).to_excel(book, sheet_name="Samples")
    line = "network study.xlsx --sheet Data --no-transpose --traits study.xlsx --factors 0 --out o"
    assert main(line.split()) == 1
    assert "Choose with --worksheet" in capsys.readouterr().err
    assert main(f"{line} --worksheet Samples".split()) == 0
    assert capsys.readouterr().err.count("pass --unknown-values -999") == 1
    assert main(f"{line} --worksheet Samples --unknown-values -999".split()) == 0
    assert pd.read_csv("o/traits.csv").effect[0] > 0.8
