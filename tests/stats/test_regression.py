import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import covsel
from covsel._stats.correlation import ranks
from covsel._stats.regression import given_neighbours, regress_on_neighbours
from covsel._support import _core
from covsel._tables.covariance import Covariance
from helpers import correlated, dense, left_over

X = correlated(80, 15)
CENTRED = np.asfortranarray(X - X.mean()) / np.sqrt(80)
FIT = covsel.concord(X, 0.15)


@pytest.mark.parametrize("stored", [True, False])
def test_against_least_squares(stored):
    S, W = np.asfortranarray(CENTRED.T @ CENTRED), dense(FIT)
    covariance = Covariance(S if stored else CENTRED, stored, X.columns, True, 80)
    result = regress_on_neighbours(covariance, FIT.precision, 2)
    assert result.degree.max() > 3
    assert_allclose(result.quadratic, (W @ S @ W).diagonal())
    assert_allclose(result.own, (S @ W).diagonal())

    def solve(i, others):
        beta = np.linalg.lstsq(CENTRED[:, others], CENTRED[:, i])[0]
        return beta, np.sum((CENTRED[:, i] - CENTRED[:, others] @ beta) ** 2)

    for i in range(15):
        others = np.setdiff1d(np.flatnonzero(W[i]), i)
        beta, rss = solve(i, others)
        assert_allclose(result.coefficients.toarray()[i, others], beta)
        assert result.unexplained[i] == pytest.approx(rss)
        without = [solve(i, np.setdiff1d(others, j))[1] / rss - 1 for j in others]
        assert_allclose(result.losses.toarray()[i, others], without)


def test_ranks_average_ties_and_keep_gaps():
    values = X.round().mask(X > 2).to_numpy()
    assert_allclose(ranks(values), stats.rankdata(values, axis=0, nan_policy="omit"))


def test_a_partial_correlation_holds_both_neighbourhoods_fixed():
    X = correlated(40, 9).to_numpy(copy=True)
    X[:, 8] = X[:, 2] - X[:, 3]
    lists = {0: [1, 2, 3], 1: [4, 8], 5: [], 6: [7], 8: [2, 3]}
    graph = np.eye(9)
    for k, others in lists.items():
        graph[k, others] = 1
    values, first, second, n_given = given_neighbours(
        Covariance(np.asfortranarray(X - X.mean(axis=0)), False, pd.RangeIndex(9), False, 40),
        sparse.csr_array(graph),
        (np.array([0, 6, 5]), np.array([1, 5, 8])),
        _core.Execution(1),
    )
    expected = [
        np.corrcoef(left_over(X, i, given), left_over(X, j, given))[0, 1]
        for i, j, given in ((0, 1, [2, 3, 4]), (6, 5, [7]))
    ]
    assert_allclose(values, [*expected, np.nan])
    assert_allclose([first[1], second[1]], [np.sum(left_over(X, k, [7]) ** 2) for k in (6, 5)])
    assert n_given.tolist() == [3, 1, 2]  # variable 8 adds nothing to 2 and 3
