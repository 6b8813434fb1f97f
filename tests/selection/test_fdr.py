import numpy as np
import pytest

import covsel
from helpers import chain, chain_pairs, pairs_of

X = chain(1000, 30)


def test_both_models_find_a_chain(model):
    chosen = covsel.select(X, model, fdr=0.01)
    assert chosen.method == "fdr"
    assert pairs_of(chosen.fit.edges()) == chain_pairs(X)
    assert chosen.scores.q_value.is_monotonic_increasing
    assert chosen.scores.converged.all()
    same = covsel.select(cov=X.cov(ddof=0), n_samples=1000, model=model, fdr=0.01)
    assert same.alpha == pytest.approx(chosen.alpha)


@pytest.mark.parametrize("scales", [1, np.geomspace(1, 2, 400)], ids=["equal", "unequal"])
def test_the_count_of_chance_edges_is_right_in_noise(model, scales):
    noise = chain(100, 400, r=0) * scales
    with pytest.warns(UserWarning, match="no edge stands out"):
        last = covsel.select(noise, model, fdr=0.01, n_alphas=8, alpha_min_ratio=0.65).scores.iloc[
            -1
        ]
    assert last.n_edges > 30
    assert last.chance_edges == pytest.approx(last.n_edges, rel=0.3)


def test_a_grid_that_misses_the_answer():
    with pytest.warns(UserWarning, match="Even the last alpha passes"):
        assert covsel.select(X, fdr=0.1, alphas=[0.3, 0.4]).fit.n_edges == 29
    with pytest.warns(UserWarning, match="Even the first alpha"):
        covsel.select(X, fdr=0.1, alphas=[0.03, 0.02])


def test_the_empty_graph_of_another_rule_points_to_network():
    with pytest.warns(UserWarning, match="covsel.network"):
        covsel.select(chain(30, r=0))
