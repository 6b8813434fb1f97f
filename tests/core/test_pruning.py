"""The core's backward elimination, against the same steps with a new regression for each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special

from covsel._support import _core
from covsel._support.sparse import compressed
from helpers import correlated, left_over

N, P = 80, 9
X = correlated(N, P).to_numpy()
LINKED = np.triu(np.random.default_rng(0).random((P, P)) < 0.5, 1)
LINKED = LINKED | LINKED.T
GRAPH = sparse.csr_array(LINKED + np.eye(P))


def core_covariance(stored):
    centred = (X - X.mean(axis=0)) / np.sqrt(N)
    return _core.Covariance(np.asfortranarray(centred.T @ centred if stored else centred), stored)


def deviate_and_weight(i, j, given):
    a, b = (left_over(X, k, given) / X[:, k].std() for k in (i, j))
    r = np.corrcoef(a, b)[0, 1]
    return np.sign(r) * np.sqrt(-(N - 2.5 - len(given)) * np.log(1 - r * r)), a.std() * b.std()


def doubt(linked, i, j):
    ends = [
        deviate_and_weight(i, j, [k for k in np.flatnonzero(linked[end]) if k not in (i, j)])
        for end in (i, j)
    ]
    deviates, weights = zip(*ends, strict=True)
    doubts = [special.ndtr(-abs(np.average(deviates, weights=weights)))]
    for k in np.flatnonzero(linked[i] & linked[j]):
        doubts.append(special.ndtr(-abs(deviate_and_weight(i, j, [k])[0])) * (linked[k].sum() - 1))
    return max(doubts)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("floor", [0, 0.05])
def test_edges_leave_in_the_order_of_their_doubt(stored, floor):
    linked, expected, least = LINKED.copy(), np.zeros((P, P)), np.inf
    protected = np.r_[LINKED[0].argmax(), 1:P]
    while edges := [(i, j) for i, j in np.argwhere(np.triu(linked)) if protected[i] != j]:
        worst, i, j = max((doubt(linked, i, j), i, j) for i, j in edges)
        if worst <= floor:
            break
        expected[i, j] = expected[j, i] = least = min(least, worst)
        linked[i, j] = linked[j, i] = False
    arguments = (compressed(GRAPH), protected, N, floor, None, _core.Execution(2))
    assert 4 < np.count_nonzero(expected) < LINKED.sum()
    found = _core.eliminate(core_covariance(stored), *arguments)
    assert_allclose(found, expected[GRAPH.nonzero()], rtol=1e-3)


@pytest.mark.parametrize("stored", [True, False])
def test_the_closest_partner_is_within_two_steps(stored):
    path = sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(P, P), format="csr")
    near = np.abs(np.corrcoef(X.T) - np.eye(P)) * ((path @ path).toarray() > 0)
    found = _core.closest_partners(core_covariance(stored), compressed(path), _core.Execution(2))
    assert list(found[0]) == list(near.argmax(axis=1))
    assert_allclose(found[1], near.max(axis=1))
