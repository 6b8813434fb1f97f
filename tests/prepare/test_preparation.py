"""`network` takes a table as it comes, and says what it did."""

import dataclasses
import inspect
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covsel
from covsel._prepare.recipe import Recipe
from helpers import chain, chain_pairs, pairs_of

X, RNG = chain(400, 20), np.random.default_rng(0)
BATCH = pd.Series(RNG.choice(list("abc"), 400), X.index, name="batch")
BATCHED = X + pd.get_dummies(BATCH).to_numpy(float) @ RNG.normal(0, 1.5, (3, 20))
DEPTH = RNG.lognormal(0, 0.6, (400, 1))
COUNTS = (200 * np.exp(chain(400, 100) / 2) * DEPTH).round()


def said(net):
    return " ".join(net.notes)


def assert_same(a, b):
    pd.testing.assert_frame_equal(a.edges(), b.edges(), atol=1e-6)
    assert a.n_edges > 0


def test_a_clean_table_raises_no_flag():
    assert len(covsel.network(X).notes) == 2  # the normal scores, and the method
    assert len(covsel.network(X, correlation="pearson").notes) == 1


def test_useless_variables_are_left_out_by_name():
    first = np.arange(400) < 3
    messy = X.assign(
        flat=1.0,
        empty=np.nan,
        few=X.g0.where(first),
        rare=1.0 * first,
        copy=X.g4,
        mirror=-np.exp(X.g5),
    )
    before, net = messy.copy(), covsel.network(messy)
    assert_same(net, covsel.network(X))
    assert set(net.left_out.index) == set(messy) - set(X)
    assert all(repr(name) in said(net) for name in net.left_out.index)
    assert messy.equals(before)


def test_positions_are_the_callers():
    edges = covsel.network(np.column_stack([np.ones(400), X]), 0.001).edges()
    assert pairs_of(edges) == chain_pairs(range(1, 21))


def test_repeated_names_are_numbered():
    net = covsel.network(X.rename(columns={"g5": "g4"}))
    assert {"g4", "g4.1"} <= set(net.fit.names)
    assert "'g4' repeat" in said(net)


@pytest.mark.parametrize(
    ("n", "share", "handling"),
    [
        (2000, 0.1, "say nothing about the values"),
        (100, 0.1, "say nothing about the values"),
        (2000, 0.001, "too few to matter"),
        (100, 0.002, "too few to matter"),
    ],
)
def test_gaps(n, share, handling):
    whole = chain(n, 60, r=0.7)
    gappy = whole.mask(np.random.default_rng(0).random(whole.shape) < share)
    gappy.iloc[7] = np.nan
    net = covsel.network(gappy)
    assert len(pairs_of(net.edges()) ^ chain_pairs(whole)) <= 9
    assert handling in said(net)
    assert "1 sample with no values: 's7'" in said(net)
    assert "s7" not in net.eigengenes.index


@pytest.mark.parametrize(
    ("transform", "data", "by_hand"),
    [
        ("log", COUNTS, np.log),
        ("log", COUNTS - COUNTS.min(), np.log1p),
        ("log_cpm", COUNTS, lambda x: np.log1p(1e6 * x.div(x.sum(axis=1), axis=0))),
        ("clr", COUNTS, lambda x: np.log1p(x).sub(np.log1p(x).mean(axis=1), axis=0)),
        ("clr", COUNTS / 1e7, lambda x: np.log(x).sub(np.log(x).mean(axis=1), axis=0)),
    ],
)
def test_transforms_come_before_top(transform, data, by_hand):
    net = covsel.network(data, transform=transform, top=60, correlation="pearson")
    expected = by_hand(data)
    expected = expected.loc[:, expected.var().rank(ascending=False) <= 60]
    assert_same(net, covsel.network(expected, correlation="pearson"))


def test_a_batch_is_matched_by_name_and_removed():
    assert len(pairs_of(covsel.network(BATCHED).edges()) ^ chain_pairs(X)) > 15
    net = covsel.network(BATCHED, covariates=BATCH.sample(frac=1, random_state=0))
    assert len(pairs_of(net.edges()) ^ chain_pairs(X)) <= 2
    assert net.fit.n_samples == 398
    assert "'batch' (3 categories)" in said(net)
    assert_allclose(net.eigengenes.groupby(BATCH).mean(), 0, atol=1e-9)
    for data, covariates in (
        (BATCHED, BATCH.to_numpy()),
        (BATCHED, BATCH.iloc[::-1].reset_index()),
        (BATCHED, pd.get_dummies(BATCH, dtype=int)),
        (BATCHED.assign(batch=BATCH), ["batch"]),
    ):
        assert_same(covsel.network(data, covariates=covariates), net)


def test_gaps_do_not_bring_the_batch_back():
    gappy = BATCHED.mask(np.random.default_rng(0).random((400, 1)) < np.resize([0.3, 0], 20))
    edges = covsel.network(gappy, 0.01, covariates=BATCH).edges()
    assert len(pairs_of(edges) ^ chain_pairs(X)) <= 2


def test_samples_without_covariates_are_named():
    net = covsel.network(BATCHED, covariates=BATCH.drop("s3").mask(BATCH.index.drop("s3") == "s9"))
    assert "2 samples with no value for 'batch': 's3', 's9'" in said(net)
    assert_same(net, covsel.network(BATCHED.drop(["s3", "s9"]), covariates=BATCH))


def test_a_variable_that_is_a_covariate_is_left_out():
    net = covsel.network(X, covariates=X[["g0"]].assign(twice=2 * X.g1), correlation="pearson")
    assert list(net.left_out.sort_index().index) == ["g0", "g1"]


@pytest.mark.parametrize(
    ("data", "options", "flag"),
    [
        (COUNTS, {}, "raw counts of unequal depth"),
        (X.mul(np.where(X.index == "s5", 30, 1), axis=0), {}, "sample 's5' dominates"),
        (X + 2 * RNG.standard_normal((400, 1)), {"factors": 0}, "One component explains 8"),
        (X.cumsum(), {}, "neighbouring samples are alike"),
        (pd.concat([X, X[:2].add_suffix("b", axis=0)]), {}, "'s0b', 's1b' repeat"),
        (X, {"covariates": np.arange(400) % 4}, "taken as a quantity"),
    ],
)
def test_flags(data, options, flag):
    is_serious = any(word in flag for word in ("raw counts", "are alike", "repeat"))
    with pytest.warns(UserWarning, match=flag) if is_serious else nullcontext():
        assert flag in said(covsel.network(data, **options))


@pytest.mark.parametrize("call", [covsel.network, covsel.edge_tests, covsel.compare_groups])
def test_every_job_takes_every_keyword_of_the_preparation(call):
    ours, theirs = (inspect.signature(x).parameters for x in (covsel.network, call))
    for name in {field.name for field in dataclasses.fields(Recipe)} - {"literal"}:
        assert theirs[name].default == ours[name].default
