"""Which modules differ between groups."""

import numpy as np
import pytest

import covsel
from helpers import blocks

LABELS = np.repeat([0, 1], 100)


def test_a_module_that_loosens_is_found_and_the_others_are_not():
    X = blocks(count=10)[0]
    X.iloc[100:, :8] += 1.4 * np.random.default_rng(5).standard_normal((100, 8))
    result = covsel.compare_groups(X.assign(er=LABELS), "er", factors=0, n_permutations=199)
    modules = result.modules()
    (first,) = modules.query("q_value <= 0.1").itertuples()
    assert set(first.variables) == set(X.columns[:8])
    for k, found in enumerate([first.mean_correlation_0, first.mean_correlation_1]):
        among = X.iloc[k == LABELS, :8].corr().to_numpy()[np.triu_indices(8, 1)]
        assert found == pytest.approx(among.mean(), abs=0.02)
    assert "1 of 10 modules differs\n  er = 0: 100 samples" in repr(result)


def test_modules_of_like_groups_have_uniform_p_values():
    results = (
        covsel.compare_groups(blocks(count=12, size=5, seed=seed)[0], LABELS, n_permutations=49)
        for seed in range(10)
    )
    p_values = np.concatenate([result.modules().p_value for result in results])
    assert len(p_values) > 100
    assert (p_values <= 0.05).mean() < 0.1
    assert 0.38 < (p_values <= 0.5).mean() < 0.62
