"""What the fitting functions accept, and what they say about the rest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import covsel
from helpers import assert_optimal, correlated, dense, random_weights
from problems.optimality import sample_covariance

X = correlated()
S = X.cov(ddof=0)


def with_value(frame, row, column, value):
    changed = frame.copy()
    changed.iloc[row, column] = value
    return changed


def test_data_and_covariance_agree(fit_with):
    for standardize in (False, True):
        from_data = fit_with(X, 0.1, standardize=standardize)
        from_matrix = fit_with(cov=S, n_samples=60, alpha=0.1, standardize=standardize)
        assert_optimal(from_data, sample_covariance(X, standardize), 0.1)
        assert_allclose(dense(from_matrix), dense(from_data), atol=1e-5)
        assert from_matrix.names.equals(X.columns)


def test_uncentred_data(fit_with):
    assert_optimal(fit_with(X, 0.1, center=False), (X.T @ X / 60).to_numpy(), 0.1)


def test_every_way_to_name_zeros(fit_with):
    source, target = fit_with(X, 0.1).edges().loc[0, ["source", "target"]]
    i, j = X.columns.get_indexer([source, target])
    mask = np.zeros((12, 12), dtype=bool)
    mask[i, j] = True
    shuffled = pd.DataFrame(mask, X.columns, X.columns).iloc[::-1, ::-1]
    forms = [[(source, target)], [(j, i)], np.array([[i, j]]), mask, mask.tolist(), shuffled]
    for zeros in [*forms, sparse.csr_array(mask), {(source, target)}]:
        for alpha in (0.1, np.full((12, 12), 0.1)):
            fit = fit_with(X, alpha, zeros=zeros)
            assert_optimal(fit, S.to_numpy(), np.where(mask | mask.T, np.inf, 0.1))


def test_labelled_matrices_are_aligned_by_name(fit_with):
    weights = random_weights(12)
    shuffled = pd.DataFrame(weights, X.columns, X.columns).sample(frac=1, random_state=0)
    fit = fit_with(cov=S.iloc[::-1], alpha=shuffled.iloc[:, ::-1])
    assert_optimal(fit, S.to_numpy(), weights)


def test_the_callers_arrays_are_left_alone(fit_with):
    arrays = [
        np.asfortranarray(a) for a in (X.to_numpy(), S.to_numpy(), random_weights(12), np.eye(12))
    ]
    data, cov, weights, init = copies = [array.copy(order="F") for array in arrays]
    fit_with(data, weights, standardize=True, init=init, zeros=[(0, 1)])
    fit_with(cov=cov, alpha=weights, standardize=True, init=init)
    for array, copy in zip(arrays, copies, strict=True):
        assert copy.flags.writeable
        assert np.array_equal(array, copy)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"X": with_value(X, 3, 2, np.nan)}, ValueError, r"missing values \(NaN\) in column 'v2'"),
        ({"X": with_value(X, 0, 4, np.inf)}, ValueError, "infinite values in column 'v4'"),
        ({"X": X.assign(v5=7.1)}, ValueError, "constant columns: 'v5'.*drop"),
        ({"X": X.assign(id="a")}, TypeError, "not numeric: 'id'"),
        ({"X": X.assign(z=1j)}, TypeError, "not numeric: 'z'"),
        ({"X": X.assign(v1=X.v1 * 1e200)}, ValueError, "'v1'.*standardize=True"),
        ({"X": X[["v1", "v2", "v1"]]}, ValueError, "duplicate column names: 'v1'"),
        ({"X": X.v1}, ValueError, "two-dimensional"),
        ({"X": X[:1]}, ValueError, "at least 2"),
        ({"X": X[[]]}, ValueError, "empty"),
        ({"X": [[1, 2], [3]]}, ValueError, "different lengths"),
        ({"X": None}, TypeError, "either data"),
        ({"cov": S}, TypeError, "not both"),
        ({"n_samples": 5}, ValueError, "60 rows"),
        ({"X": None, "cov": X}, ValueError, "square"),
        ({"X": None, "cov": with_value(S, 1, 3, 9)}, ValueError, "not symmetric.*'v1', 'v3'"),
        ({"X": None, "cov": with_value(S, 2, 2, -1)}, ValueError, "negative variance for 'v2'"),
        ({"X": None, "cov": with_value(S, 2, 2, np.nan)}, ValueError, "NaN.*'v2'"),
        ({"alpha": None}, TypeError, "alpha is required"),
        ({"alpha": -0.1}, ValueError, "non-negative"),
        ({"alpha": np.nan}, ValueError, "non-negative"),
        ({"alpha": "0.1"}, TypeError, "number"),
        ({"alpha": [0.1, 0.2]}, ValueError, "concord_path"),
        ({"alpha": np.ones((3, 3))}, ValueError, "12 x 12"),
        ({"alpha": np.triu(np.ones((12, 12)))}, ValueError, "symmetric.*'v0', 'v1'"),
        ({"alpha": S.abs().drop(columns="v3")}, ValueError, "no columns named 'v3'"),
        ({"zeros": [("v1", "nope")]}, ValueError, "'nope'"),
        ({"zeros": [(1, 1)]}, ValueError, "itself"),
        ({"zeros": [(1, 12)]}, ValueError, "below 12"),
        ({"zeros": np.zeros((12, 12))}, ValueError, "dtype bool"),
        ({"init": np.eye(3)}, ValueError, "12 x 12"),
        ({"solver": "simplex"}, ValueError, "solver must be one of 'auto'"),
        ({"tol": 0}, ValueError, "tol"),
        ({"max_iter": 1.5}, TypeError, "max_iter"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"standardize": "no"}, TypeError, "True or False"),
    ],
)
def test_bad_input(fit_with, arguments, error, message):
    with pytest.raises(error, match=message):
        fit_with(**({"X": X, "alpha": 0.1} | arguments))


def test_an_option_of_the_other_model_is_an_error():
    with pytest.raises(ValueError, match="ridge is an option of concord"):
        covsel.glasso_path(X, ridge=0.1)
    with pytest.raises(TypeError, match="Unknown keyword 'standardise'"):
        covsel.concord_path(X, standardise=True)
