"""Rank correlations, missing values and refitting."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covsel
from covsel._solve.nearest import nearest_correlation
from helpers import assert_optimal, chain, correlated, dense
from problems.optimality import sample_covariance


def with_gaps(frame, share):
    return frame.mask(np.random.default_rng(0).random(frame.shape) < share)


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize("correlation", ["pearson", "spearman", "kendall", "npn"])
@pytest.mark.parametrize(("n", "p"), [(150, 8), (1000, 3)])
def test_correlations_against_pandas(fit_with, correlation, gaps, n, p):
    X = with_gaps(np.exp(correlated(n, p) / 2).round(1), gaps)  # skewed, with ties
    S = {
        "pearson": lambda: X.corr(),
        "spearman": lambda: 2 * np.sin(np.pi / 6 * X.corr("spearman")),
        "kendall": lambda: np.sin(np.pi / 2 * X.corr("kendall")),
        "npn": lambda: (X.rank() / (X.count() + 1)).apply(stats.norm.ppf).corr(),
    }[correlation]()
    fit = fit_with(X, 0.05, correlation=correlation, missing="pairwise", standardize=True, tol=1e-9)
    assert_allclose(dense(fit), dense(fit_with(cov=S, alpha=0.05, tol=1e-9)), atol=1e-7)
    assert fit.n_samples == pytest.approx(n * (1 - gaps) ** 2, rel=0.03)


def test_dropping_rows_states_the_n_used(fit_with):
    X = with_gaps(correlated(), 0.03)
    fit, complete = fit_with(X, 0.1, missing="drop"), X.dropna()
    assert_optimal(fit, sample_covariance(complete), 0.1)
    assert f"{len(complete)} samples" in repr(fit)
    with pytest.raises(ValueError, match=r"Only 0 of 60 rows.*pairwise"):
        fit_with(with_gaps(X, 0.6), 0.1, missing="drop")


@pytest.mark.parametrize(
    "zeros", [None, [("g0", "g1")], np.tri(6, k=-3, dtype=bool) | np.eye(6, k=1, dtype=bool)]
)
def test_a_pair_with_no_shared_rows_is_left_unlinked(fit_with, zeros):
    gappy = chain(2000, 6, r=0.6)
    gappy.iloc[:1000, 2] = gappy.iloc[1000:, 4] = np.nan
    with pytest.warns(UserWarning, match="'g2', 'g4', are never seen together"):
        fit = fit_with(gappy, 0, missing="pairwise", zeros=zeros)
    assert fit.to_frame().loc["g2", "g4"] == 0
    assert (fit.to_frame().loc["g0", "g1"] == 0) == (zeros is not None)
    assert "never seen together" in " ".join(covsel.network(gappy).notes)


def test_a_matrix_that_rounding_made_indefinite(fit_with):
    exact = chain(10, 30).corr()
    with pytest.warns(UserWarning, match="rounding to 3 places"):
        fit = fit_with(cov=exact.round(3), alpha=0.3)
    assert_allclose(dense(fit), dense(fit_with(cov=exact, alpha=0.3)), atol=0.02)


def test_an_indefinite_matrix_is_repaired_with_a_warning(fit_with):
    X = correlated(10, 15)
    raw = np.sin(np.pi / 2 * X.corr("kendall").to_numpy())
    C = cp.Variable((15, 15), PSD=True)
    distance = cp.Problem(cp.Minimize(cp.norm(C - raw, "fro")), [cp.diag(C) == 1]).solve("CLARABEL")
    assert_allclose(nearest_correlation(raw), C.value, atol=1e-4)
    with pytest.warns(UserWarning, match=f"nearest correlation matrix: by {distance:.3g} "):
        assert fit_with(X, 0.2, correlation="kendall").converged


@pytest.mark.parametrize("method", ["cv", "stars"])
@pytest.mark.parametrize("missing", ["drop", "pairwise"])
def test_ranks_are_recomputed_in_each_resample(method, missing):
    X = with_gaps(correlated(150, 10), 0.02)
    plain, bent = (
        covsel.select(
            table,
            "glasso",
            method,
            correlation="spearman",
            missing=missing,
            n_alphas=5,
            random_state=0,
        )
        for table in (X, np.exp(X))
    )
    assert plain.scores.equals(bent.scores)
    assert plain.fit.n_edges > 0


@pytest.mark.slow
def test_refit_with_more_variables_than_samples(fit_with, genes):
    X = genes.loc[:, ~np.triu(genes.corr() > 0.999, 1).any(axis=0)]  # without the identical genes
    fit = fit_with(X, 0.3, standardize=True)
    assert_optimal(fit.refit(X), sample_covariance(X, True), np.where(dense(fit) != 0, 0, np.inf))


def test_refit(fit_with):
    X = correlated()
    fit = fit_with(X, 0.3, standardize=True)
    weights = np.where(dense(fit) != 0, 0, np.inf)
    for refit in (fit.refit(X), fit.refit(X.to_numpy()), fit.refit(cov=X.cov())):
        assert_optimal(refit, sample_covariance(X, True), weights)
        assert refit.n_edges == fit.n_edges
    assert_allclose(
        fit.refit(X.iloc[:, ::-1]).to_frame().loc[X.columns, X.columns], dense(refit), atol=1e-5
    )
    with pytest.raises(TypeError, match="Pass it again"):
        fit.refit()
    with pytest.raises(ValueError, match="12 variables"):
        fit.refit(X.iloc[:, 1:])
    with pytest.raises(ValueError, match="singular"):
        fit_with(X, 0.02).refit(X[:4])
