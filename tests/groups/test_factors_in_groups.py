"""Taking out factors neither makes nor hides a difference between groups."""

import numpy as np
import pandas as pd
import pytest

import covsel
from helpers import chain, pairs_of, with_factors
from problems.confounded import groups_under_factors
from problems.judging import alike_under_factors, found_and_false
from problems.truths import two_groups

LABELS = np.repeat(["a", "b"], 150)


def test_all_groups_lose_the_same_factors_and_a_changed_edge_remains():
    own = chain(300, 60)
    own.iloc[150:, 30:] *= -1
    X, causes = with_factors(own)
    X.iloc[150:] += np.random.default_rng(0).normal(0, 3, 60)  # a shift of means is no factor
    result = covsel.compare_groups(X, LABELS, 0.05, n_permutations=99)
    assert pairs_of(result.differences()) == {frozenset({"g29", "g30"})}
    first, second = result.networks.values()
    assert first.loadings.equals(second.loadings)
    scores = pd.concat([first.factors, second.factors])
    assert (scores.corrwith(causes.set_axis(scores.columns, axis=1)) > 0.9).all()
    assert sum("2 hidden factors" in note for note in result.notes) == 1
    assert not any("vary far more" in note for note in result.notes)


def test_a_factor_of_one_group_is_a_note_and_no_edge():
    result = alike_under_factors(0, (300, 300), (3, 0), p=40, count=1)
    assert result.differences().empty
    assert any("factor_1 above all, vary far more in the group 0" in x for x in result.notes)


@pytest.mark.filterwarnings("ignore:1 permutations are too few")
def test_a_hub_of_one_group_stays_in_its_network():
    X = chain(300, 80, r=0)
    X.iloc[:150, 1:50] += X.iloc[:150, :1].to_numpy()
    networks = covsel.compare_groups(X, LABELS, n_permutations=1).networks
    assert networks["a"].factors.empty
    assert networks["a"].nodes().degree["g0"] > 40
    assert networks["b"].n_edges <= 2


def test_a_small_group_needs_no_room_for_the_factors():
    result = alike_under_factors(0, (10, 290), (1.5, 1.5), count=10)
    assert result.networks[0].factors.shape == (10, 10)


@pytest.mark.slow
def test_a_stronger_factor_in_one_group_is_no_difference():
    results = [alike_under_factors(seed, (400, 400), (3, 1), p=40, count=1) for seed in range(20)]
    assert sum(result.p_value <= 0.05 for result in results) <= 3
    assert sum(len(result.differences()) > 0 for result in results) <= 4


@pytest.mark.slow
def test_changed_edges_are_found_under_factors():
    groups = groups_under_factors(two_groups(0), 5, (1.5, 1.5), 0)
    found, false, _ = found_and_false(groups, n_permutations=99)
    assert found >= 0.9
    assert false <= 0.2
