"""Gaps, floors, depths and repeats make no difference between groups, and hide none."""

import numpy as np
import pandas as pd
import pytest

import covsel
from covsel._groups.shuffling import Shuffler
from covsel._prepare.sample_info import SampleInfo
from helpers import chain, pairs_of
from problems.observation_models import ALIKE


@pytest.mark.filterwarnings("ignore:The Markov chains did not")
@pytest.mark.parametrize(
    "case", [pytest.param(x, marks=[pytest.mark.slow] * ("depths" in x)) for x in ALIKE]
)
def test_one_network_does_not_differ_from_itself(case):
    results = [
        covsel.compare_groups(x.data, n_permutations=39, **x.keywords)
        for x in map(ALIKE[case], range(3))
    ]
    assert np.median([result.p_value for result in results]) > 0.1
    assert not any("trusted" in result.notes[0] for result in results)


def test_a_difference_under_gaps_is_found_at_its_size():
    X, groups = chain(1200, 10), np.repeat(["a", "b"], 600)
    X.iloc[600:, 0] *= -1
    X = X.mask(np.random.default_rng(0).random(X.shape) < np.repeat([[0.05], [0.35]], 600, axis=0))
    differences = covsel.compare_groups(X, groups, 0.05, n_permutations=99).differences()
    assert pairs_of(differences) == {frozenset({"g0", "g1"})}
    assert differences.iloc[0, 2:4].tolist() == pytest.approx([0.447, -0.447], abs=0.08)


def test_pairing_finds_what_the_subjects_own_levels_hide():
    levels, change = chain(150, 6).to_numpy(), 0.25 * chain(300, 6, seed=1, r=0).to_numpy()
    X, groups = np.vstack([levels, levels]) + change, np.repeat([0, 1], 150)
    X[150:, 0] += 0.3 * X[150:, 1]
    paired = covsel.compare_groups(X, groups, subjects=np.tile(np.arange(150), 2))
    assert "The test is paired" in " ".join(paired.notes)
    assert paired.p_value < 0.01 < 0.05 < covsel.compare_groups(X, groups).p_value


def test_shuffles_keep_the_design():
    subjects = pd.Series(list("aabbccddeeeeffffggh"))
    labels = pd.Series(list("xyxyxxyyxxyyxxxxyyx"), dtype="category")
    shuffler = Shuffler.of(
        SampleInfo.of(pd.DataFrame(index=subjects.index), None, labels, subjects)
    )
    seen = set()
    for seed in range(2000):
        in_x = subjects.index.isin(shuffler.groups(seed)[0])
        shares = pd.Series(in_x).groupby(subjects).mean()
        assert (shares[["a", "b", "e"]] == 0.5).all()
        assert sorted(shares[["c", "d", "f", "g", "h"]]) == [0, 0, 1, 1, 1]
        assert in_x[8] == in_x[9]
        seen.add(tuple(in_x))
    assert len(seen) == 80 == round(np.exp(shuffler.log_count()))


def test_too_few_subjects_are_flagged():
    subjects = np.arange(200) // 50
    with pytest.warns(UserWarning, match="So few subjects"):
        result = covsel.compare_groups(chain(200, 6), subjects % 2, subjects=subjects)
    assert "in only 6 ways" in " ".join(result.notes)
    assert result.p_value > 0.25
