"""Steps that the common calls never reach, each against a plain calculation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covsel
from helpers import blocks, chain, with_factors


def test_parallel_analysis_counts_the_components_that_stand_out():
    X, _ = with_factors(chain(200, 40, r=0))
    assert "Regressed out 2 principal" in " ".join(covsel.network(X, remove_pcs="auto").notes)
    noises = (np.random.default_rng(seed).normal(size=(200, 12)) for seed in range(9))
    notes = [" ".join(covsel.network(X, remove_pcs="auto").notes) for X in noises]
    assert sum("0 principal components explain more" in own for own in notes) >= 5


def test_the_survival_screen_uses_each_variables_own_samples():
    X, rng = chain(200, 12), np.random.default_rng(1)
    survival = pd.DataFrame({"time": rng.exponential(np.exp(-X.g3 - X.g8)), "event": 1}, X.index)
    X = X.mask(rng.random(X.shape) < 0.2)

    def p_value(column):
        own = column.dropna().to_frame()
        return covsel.cox_screen(own, survival.time, survival.event).p_value.iloc[0]

    net = covsel.network(X, survival=survival)
    assert list(net.fit.names) == list(X.columns[X.apply(p_value) < 0.03])


def test_covariates_that_use_up_the_samples_are_an_error():
    with pytest.raises(ValueError, match="use up 9 of the 12 samples"):
        covsel.network(chain(12, 4), covariates=chain(12, 9, seed=1).add_prefix("c"))


def test_a_test_holds_fixed_only_as_many_neighbours_as_its_samples_allow():
    X, _ = blocks(n=14, count=1, size=60)
    tests = covsel.edge_tests(X, pairs=[("m0_0", "m0_1")], factors=0)
    assert "only the 3 strongest neighbours" in " ".join(tests.attrs["notes"])
    assert -1 < tests.ci_low[0] < tests.partial_correlation[0] < tests.ci_high[0] < 1


def test_cross_validation_with_a_few_missing_values_is_near_that_without():
    X = chain(400, 6)
    holed = X.mask(np.random.default_rng(1).random(X.shape) < 0.02)
    losses = (
        covsel.select(table, "glasso", "cv", alphas=[0.3, 0.03], missing="pairwise").scores.cv_loss
        for table in (X, holed)
    )
    assert_allclose(*losses, rtol=0.02)
