import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covsel
from helpers import chain, chain_pairs, left_over, pairs_of
from problems.judging import coverage, judge
from problems.truths import NETWORKS, NOISE

COLUMNS = ["source", "target", "partial_correlation", "ci_low", "ci_high", "p_value", "q_value"]


def test_a_tall_table_gets_the_classical_tests():
    X = np.random.default_rng(3).uniform(size=(200, 6)) @ np.triu(np.full((6, 6), 0.15), 0)
    pairs = np.column_stack(np.triu_indices(6, 1))
    tests = covsel.edge_tests(X, pairs=pairs, correlation="pearson")
    others = [[k for k in range(6) if k not in pair] for pair in pairs]
    r = np.array(
        [
            np.corrcoef(left_over(X, i, z), left_over(X, j, z))[0, 1]
            for (i, j), z in zip(pairs, others, strict=True)
        ]
    )
    assert_allclose(tests.partial_correlation, r, atol=1e-10)
    classical = 2 * stats.t.sf(abs(r) * np.sqrt(194 / (1 - r * r)), 194)
    assert_allclose(np.log(tests.p_value), np.log(classical), rtol=0.05)  # skew is allowed for
    assert_allclose(tests.q_value, stats.false_discovery_control(tests.p_value))
    assert_allclose(np.arctanh(tests.ci_high) - np.arctanh(r), 1.96 / np.sqrt(193), rtol=0.03)


def test_it_finds_a_chain_among_more_variables_than_samples():
    X = chain(150, 200, r=0.6)
    tests = covsel.edge_tests(X, fdr=0.01)
    assert list(tests) == COLUMNS
    assert len(pairs_of(tests) ^ chain_pairs(X.columns)) <= 12
    assert tests.p_value.is_monotonic_increasing
    assert tests.q_value.max() <= 0.01
    assert tests.partial_correlation.median() == pytest.approx(0.6 / 1.36, abs=0.03)
    assert (tests.ci_low < tests.partial_correlation).all()
    assert (tests.partial_correlation < tests.ci_high).all()


def test_pairs_come_back_as_asked_with_the_same_figures():
    X = chain(100, 120)
    found = covsel.edge_tests(X)
    asked = covsel.edge_tests(
        X, pairs=found.iloc[::-1].rename(columns={"source": "target", "target": "source"})
    )
    assert asked.source.tolist() == found.target.tolist()[::-1]
    assert_allclose(asked[COLUMNS[2:]], found[COLUMNS[2:]].iloc[::-1])
    absent = covsel.edge_tests(X, pairs=[("g90", "g3"), ("g3", "g90")])
    assert absent.p_value[0] == absent.p_value[1] > 0.01
    assert list(covsel.edge_tests(X, pairs=[])) == COLUMNS


def test_screening_misses_no_pair_that_would_pass():
    X = NETWORKS["genes-158"](0).data[:, :300]
    every = covsel.edge_tests(X, pairs=np.column_stack(np.triu_indices(300, 1)))
    passed, found = pairs_of(every[every.q_value <= 0.1]), pairs_of(covsel.edge_tests(X))
    assert found <= passed
    assert len(found) >= 0.98 * len(passed) > 100


def test_it_prepares_the_table_and_keeps_the_callers_positions():
    X = chain(400, 30).to_numpy()
    batch = np.arange(400) % 2
    X = np.column_stack([np.ones(400), X + 3 * batch[:, None]])
    tests = covsel.edge_tests(X, fdr=0.001, covariates=batch.astype(str), correlation="pearson")
    assert pairs_of(tests) == chain_pairs(range(1, 31))
    assert "constant" in tests.attrs["left_out"][0]
    assert any("Regressed out" in note for note in tests.attrs["notes"])


@pytest.mark.parametrize(
    ("pairs", "error", "message"),
    [
        ([("g0", "nope")], ValueError, "no variable 'nope'"),
        ([("g0", "copy")], ValueError, "left out: 'copy'. The first is a duplicate of g1"),
        ([("g0", "g0")], ValueError, "joins 'g0' with itself"),
        (("g0", "g1"), TypeError, "must be a list such as"),
        (pd.DataFrame([["g0", "g1", "g2"]]), TypeError, "must be a list such as"),
    ],
)
def test_bad_pairs_are_named(pairs, error, message):
    with pytest.raises(error, match=message):
        covsel.edge_tests(chain().assign(copy=chain().g1), pairs=pairs)


@pytest.mark.parametrize(
    ("case", "least"), [("genes-40", 0.2), ("chain-300x100", 0.7), ("genes-158", 0.75)]
)
def test_few_edges_are_false(case, least):
    truths = [NETWORKS[case](seed) for seed in range(4)]
    mcc, false, _ = np.mean([judge(covsel.edge_tests(t.data), t) for t in truths], axis=0)
    assert false <= 0.13
    assert mcc >= least


def test_five_samples_per_variable_are_enough_to_hold_all_the_others_fixed():
    truth = covsel.datasets.make_network("random", 60, 300, random_state=0)
    assert (
        "Each test holds all the other variables fixed."
        in (covsel.edge_tests(truth.data).attrs["notes"])
    )


def test_noise_gives_next_to_nothing():
    counts = [len(covsel.edge_tests(NOISE["gaussian-1000x38"](seed).data)) for seed in range(5)]
    assert np.mean(counts) <= 1


def test_the_intervals_cover():
    shares = np.mean([coverage(NETWORKS["genes-600"](seed)) for seed in range(2)], axis=0)
    assert ((shares > 0.92) & (shares < 0.97)).all()
