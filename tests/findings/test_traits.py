"""Modules and factors against a sample sheet."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covsel
from helpers import blocks, chain, with_factors

X, SIGNALS = blocks()
RNG = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "age": 50 + 10 * (SIGNALS[0] + RNG.standard_normal(len(X))),
        "sex": np.where(SIGNALS[1] + RNG.standard_normal(len(X)) > 0, "male", "female"),
        "subtype": pd.cut(SIGNALS[2], [-9, -0.5, 0.5, 9], labels=["b", "a", "c"]).astype(str),
        "noise": RNG.standard_normal(len(X)),
        "os_months": RNG.exponential(np.exp(-SIGNALS[3])),
        "os_event": RNG.random(len(X)) < 0.7,
    },
    X.index,
)


@pytest.fixture(scope="module")
def net():
    return covsel.network(X, factors=0)


def module_of(net, block):
    return net.nodes().loc[f"m{block}_0", "module"]


def row(table, summary, trait):
    return table.set_index(["summary", "trait"]).loc[summary, trait]


def test_each_kind_of_trait_gets_its_usual_test(net):
    table = net.traits(SHEET.sample(frac=1, random_state=0))
    assert list(table) == ["summary", "trait", "effect", "p_value", "q_value"]
    assert set(table.trait) == {"age", "sex", "subtype", "noise", "survival"}
    assert len(table) == 5 * net.eigengenes.shape[1]
    assert_allclose(table.q_value, stats.false_discovery_control(table.p_value))
    age, sex, subtype, survival = (
        row(table, module_of(net, k), trait)
        for k, trait in enumerate(["age", "sex", "subtype", "survival"])
    )
    own = [net.eigengenes[module_of(net, k)] for k in range(4)]
    expected = [
        stats.pearsonr(own[0], SHEET.age),
        stats.pearsonr(own[1], SHEET.sex == "male"),
        stats.f_oneway(*(x for _, x in own[2].groupby(SHEET.subtype))),
    ]
    assert_allclose([age.effect, sex.effect], [x.statistic for x in expected[:2]])
    assert subtype.effect**2 == pytest.approx(
        own[2].groupby(SHEET.subtype).transform("mean").var(ddof=0)
    )
    for found, plain in zip((age, sex, subtype), expected, strict=True):
        assert plain.pvalue * (1 - 1e-6) <= found.p_value < plain.pvalue**0.9
    cox = covsel.cox_screen(own[3].to_frame(), SHEET.os_months, SHEET.os_event).iloc[0]
    assert_allclose([survival.effect, survival.p_value], [cox.coef, cox.p_value])
    assert len(table.query("q_value < 0.01")) == 4
    assert "'male' in 'sex'" in " ".join(table.attrs["notes"])


def test_a_trait_is_tested_on_the_samples_that_have_it(net):
    sheet = SHEET[["age"]].iloc[20:].copy()
    sheet.iloc[:30] = np.nan
    found = row(net.traits(sheet), module_of(net, 0), "age")
    assert found.effect == pytest.approx(net.eigengenes[module_of(net, 0)].corr(sheet.age))


@pytest.mark.parametrize("named", [False, True])
def test_a_sheet_with_no_names_follows_the_table_though_samples_were_left_out(named, tmp_path):
    table, dose = X if named else X.to_numpy(), np.r_[np.nan, RNG.standard_normal(len(X) - 1)]
    covsel.network(table, covariates=dose, factors=0).save(tmp_path / "net")
    net, age = covsel.load(tmp_path / "net"), SHEET.age.to_numpy()
    expected = net.eigengenes.corrwith(pd.Series(age[1:], net.eigengenes.index)).max()
    for sheet in (age, age[1:], pd.DataFrame({"age": age})):
        assert net.traits(sheet).effect[0] == pytest.approx(expected)


def test_columns_that_cannot_be_tested_are_named(net, tmp_path):
    n = len(X)
    sheet = SHEET[["age"]].assign(
        accession=[f"GSM{k}" for k in range(n)],
        patient_id=np.arange(n) + 100,
        tissue="breast",
        empty=np.nan,
        visits=[[k] for k in range(n)],
        dose=["<5", *map(str, RNG.integers(5, 40, n - 1))],
        batch=np.arange(n) % 3,
    )
    sheet.to_csv(tmp_path / "sheet.csv")
    for given in (sheet, tmp_path / "sheet.csv"):
        with pytest.warns(UserWarning, match="Did not test 'dose'"):
            table = net.traits(given)
        notes = " ".join(table.attrs["notes"])
        assert set(table.trait) == {"age", "batch"}
        assert all(repr(name) in notes for name in sheet)
        assert "no sign: 'batch'" in notes
    with pytest.raises(ValueError, match=r"no column to test.*'tissue'"):
        net.traits(sheet[["tissue"]])
    with pytest.raises(ValueError, match="No sample name is in both"):
        net.traits(SHEET.add_prefix("x", axis=0))
    with pytest.raises(ValueError, match="came from a matrix"):
        covsel.network(cov=X.corr(), n_samples=n).traits(SHEET)


def test_each_endpoint_is_a_trait(net):
    sheet = SHEET[["os_months", "os_event"]].assign(pfs_days=SHEET.age, pfs_status=1)
    assert set(net.traits(sheet).trait) == {"survival (OS)", "survival (PFS)"}
    visits = pd.DataFrame({"time": np.arange(len(X)) % 4, "status": SHEET.subtype}, X.index)
    assert set(net.traits(visits).trait) == {"time", "status"}


def test_a_factor_shows_as_the_batch_that_it_is():
    table, causes = with_factors(chain(200, 60))
    best = covsel.network(table).traits((causes[0] > 0).rename("batch")).iloc[0]
    assert (best.summary, best.trait) == ("factor_1", "batch")
    assert best.effect > 0.7


def test_one_outlying_sample_makes_no_finding():
    table = X.copy()
    table.iloc[0, :8] += 12
    trait = pd.Series(RNG.standard_normal(len(X)), X.index, name="dose")
    trait.iloc[0] = 12
    net = covsel.network(table, correlation="pearson", factors=0)
    assert net.eigengenes.corrwith(trait).max() > 0.35
    assert net.traits(trait).q_value.min() > 0.01


def test_repeated_subjects_count_once():
    rng, subjects = np.random.default_rng(1), np.repeat(np.arange(40), 6)
    within, changes = blocks(240, seed=2)
    between, levels = blocks(40, seed=3)
    table = within + 2 * between.to_numpy()[subjects]
    sheet = pd.DataFrame(rng.standard_normal((40, 100))[subjects], table.index).add_prefix("noise")
    sheet = sheet.assign(disease=(levels[0] > 0).to_numpy()[subjects], dose=changes[1])
    net = covsel.network(table, subjects=subjects, factors=0)
    found = net.traits(sheet)
    assert row(found, module_of(net, 0), "disease").q_value < 0.001
    assert row(found, module_of(net, 1), "dose").effect > 0.8
    assert 0.015 < (found[found.trait.str.startswith("noise")].p_value < 0.05).mean() < 0.08


def test_survival_after_a_survival_screen_comes_with_a_warning():
    net = covsel.network(X, survival=SHEET[["os_months", "os_event"]], factors=0)
    with pytest.warns(UserWarning, match="chosen for going with survival"):
        assert "survival" in set(net.traits(SHEET).trait)


def test_a_network_with_no_module_has_an_empty_table(tmp_path):
    net = covsel.network(pd.DataFrame(RNG.standard_normal((len(X), 5)), X.index), 0.001)
    assert net.traits(SHEET).empty
    assert net.enrichment({"a": [0, 1]}).empty
    net.report(tmp_path / "report.html", SHEET, {"a": [0, 1]})
    assert "There is no module or factor" in (tmp_path / "report.html").read_text(encoding="utf-8")
