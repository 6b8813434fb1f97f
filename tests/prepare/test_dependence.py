"""Repeated subjects and time series: with their keywords, and without."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from helpers import assert_alike, chain, chain_pairs, pairs_of
from problems import truths
from problems.judging import judge
from problems.observation_models import KINDS

X = chain(400, 20)
WHO = pd.Series(np.repeat([f"p{k}" for k in range(100)], 4), X.index, name="who")
VISITS = X + 2 * np.repeat(
    chain(100, 20, seed=1).to_numpy()[:, ::-1][:, np.arange(20) * 7 % 20], 4, 0
)


def said(net):
    return " ".join(net.notes)


def test_subjects_leave_the_network_of_the_changes():
    net = covsel.network(VISITS, 0.01, subjects=WHO.iloc[::-1], correlation="pearson")
    assert pairs_of(net.edges()) == chain_pairs(X)
    assert net.fit.n_samples == 301
    assert "usual levels of 100 subjects" in said(net)
    as_covariate = covsel.network(VISITS, 0.01, covariates=WHO, correlation="pearson")
    assert_frame_equal(net.edges(), as_covariate.edges())
    for table, given in ((VISITS.assign(who=WHO), "who"), (VISITS, WHO.factorize()[0])):
        again = covsel.network(table, 0.01, subjects=given, correlation="pearson")
        assert_frame_equal(again.edges(), net.edges())


def test_samples_that_show_no_change_are_named():
    who = WHO.mask(WHO.index == "s0", "alone").mask(WHO.index == "s9")
    net = covsel.network(VISITS.assign(sex=np.arange(400) // 4 % 2), subjects=who)
    assert "1 sample with no subject: 's9'" in said(net)
    assert "a subject's only one: 's0'" in said(net)
    assert "explained entirely by the subjects" in net.left_out["sex"]


def test_a_few_repeats_are_left_out_and_the_rest_used_whole():
    net = covsel.network(X, subjects=np.minimum(np.arange(400), 394))
    assert "5 samples that repeat a subject" in said(net)
    assert_frame_equal(net.edges(), covsel.network(X.iloc[:395]).edges())


def test_the_network_of_prices_is_that_of_their_returns():
    net = covsel.network(100 * np.exp(X.cumsum() / 20), time_series=True)
    assert_frame_equal(net.edges(), covsel.network(X.iloc[1:]).edges())
    assert list(net.eigengenes.index) == list(X.index[1:])


def test_subjects_may_take_turns():
    truth = KINDS["diaries"](0)
    order = np.argsort(np.arange(1000) % 25, kind="stable")
    subjects = truth.keywords["subjects"][order]
    turns = covsel.network(truth.data[order], subjects=subjects, time_series=True)
    assert_alike(turns, covsel.network(truth.data, **truth.keywords))


def test_a_missed_day_is_not_bridged():
    prices = 100 * np.exp(X.cumsum() / 20)
    prices.loc["s50"] = np.nan
    net = covsel.network(prices, time_series=True)
    assert list(X.index.difference(net.eigengenes.index)) == ["s0", "s50", "s51"]


def test_a_covariate_of_a_wandering_series_goes_with_its_last_value():
    rng = np.random.default_rng(5)
    weather = rng.standard_normal(400)
    levels = X.cumsum() + np.outer(weather, rng.normal(0, 1, 20))
    net = covsel.network(levels - levels.max(), 0.01, time_series=True, covariates=weather)
    assert len(pairs_of(net.edges()) ^ chain_pairs(X)) <= 3


def test_independent_samples_lose_nothing_to_the_keyword():
    assert_frame_equal(covsel.network(X, time_series=True).edges(), covsel.network(X).edges())


@pytest.mark.parametrize(
    ("kind", "given", "wanted"),
    [
        ("fmri", [], "time_series=True"),
        ("prices", [], "time_series=True"),
        ("repeated", [], "subjects"),
        ("diaries", [], "time_series=True"),
        ("diaries", ["subjects"], "time_series=True"),
    ],
)
def test_the_first_note_names_the_missing_keyword(need_r, kind, given, wanted):
    if kind == "prices":  # their network is that of real stocks
        need_r("huge")
    truth = KINDS[kind](0)
    keywords = {name: truth.keywords[name] for name in given}
    with pytest.warns(UserWarning, match="The edges cannot be trusted"):
        first = covsel.edge_tests(truth.data, **keywords).attrs["notes"][0]
    assert first.startswith("The edges cannot be trusted")
    assert f"pass {wanted}" in first
    assert not any(f"pass {name}" in first for name in given)


def test_repeats_are_noticed_in_any_order():
    truth = KINDS["repeated"](0)
    shuffled = np.random.default_rng(0).permutation(truth.data)
    with pytest.warns(UserWarning, match="cannot be trusted"):
        assert "pass subjects" in covsel.edge_tests(shuffled).attrs["notes"][0]


def test_sorted_batches_that_were_taken_out_raise_no_alarm():
    truth, batch = truths.shaped("chain", 200, 150, 0), np.arange(150) // 50
    net = covsel.network(truth.data + np.random.default_rng(1).normal(0, 1, (3, 200))[batch])
    assert "trusted" not in said(net)
    assert judge(net, truth)[1] < 0.15


def test_each_sample_may_be_a_subject_of_its_own():
    net = covsel.network(X, subjects=X.index, time_series=True)
    assert "No subject has a second sample" in said(net)
    assert "its order was not used" in said(net)
    assert_frame_equal(net.edges(), covsel.network(X).edges())
