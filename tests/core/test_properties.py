"""Properties that hold for every problem, on problems that Hypothesis chooses."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import covsel
from helpers import assert_honest, assert_optimal, dense
from problems.optimality import sample_covariance
from problems.tables import low_rank

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
models = st.sampled_from([covsel.concord, covsel.glasso])
seeds = st.integers(0, 2**16)
tables = st.builds(
    low_rank, st.integers(3, 40), st.integers(2, 20), st.integers(1, 4), st.floats(0.1, 2), seeds
)
alphas = st.floats(0.02, 1.5)


@quick
@given(models, tables, alphas, seeds)
def test_permuting_the_variables_permutes_the_estimate(fit, X, alpha, seed):
    order = np.random.default_rng(seed).permutation(X.shape[1])
    plain, permuted = (fit(table, alpha, tol=1e-10) for table in (X, X[:, order]))
    assert_allclose(dense(permuted), dense(plain)[order][:, order], atol=1e-5)


@quick
@given(models, tables, alphas, st.floats(1e-4, 1e4))
def test_scaling_the_data_scales_the_estimate(fit, X, alpha, scale):
    factor = scale**2 if fit is covsel.glasso else scale
    scaled = fit(X * scale, alpha * factor, tol=1e-10)
    assert_allclose(dense(scaled) * factor, dense(fit(X, alpha, tol=1e-10)), atol=1e-5)


@quick
@given(models, tables, alphas, alphas)
def test_warm_equals_cold(fit, X, alpha, other):
    warm = fit(X, alpha, init=fit(X, other))
    assert_optimal(warm, sample_covariance(X), alpha)
    assert warm.objective == pytest.approx(fit(X, alpha).objective, abs=1e-6)


@quick
@given(models, tables, alphas, st.integers(0, 6), st.sampled_from([1e-1, 1e-3, 1e-8]))
def test_the_certificate_never_flatters(fit, X, alpha, max_iter, tol):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        early = fit(X, alpha, max_iter=max_iter, tol=tol)
    assert early.converged == (early.kkt_residual <= tol) == (not caught)
    assert_honest(early, sample_covariance(X), alpha)
    assert early.objective - early.duality_gap <= fit(X, alpha, tol=1e-9).objective + 1e-10
