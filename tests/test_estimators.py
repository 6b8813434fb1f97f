import inspect
import pickle

import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from numpy.testing import assert_allclose
from sklearn import covariance
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import covsel
from helpers import correlated, dense

X, OTHER = correlated(120, 8), correlated(120, 8).iloc[::3] * 1.1
NAMES = ["GraphicalLasso", "GraphicalLassoCV", "Concord", "ConcordCV"]


@parametrize_with_checks([getattr(covsel, name)() for name in NAMES])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("name", "parameters", "data"),
    [
        ("GraphicalLasso", {"alpha": 0.1}, X),
        ("GraphicalLasso", {"alpha": 0.1, "assume_centered": True, "mode": "lars"}, X),
        ("GraphicalLasso", {"alpha": 0.1, "covariance": "precomputed"}, X.cov()),
        ("GraphicalLassoCV", {"alphas": [0.3, 0.03, 0.1], "cv": 3}, X),
    ],
)
def test_changing_the_import_is_enough(name, parameters, data):
    tight = {"tol": 1e-9, "enet_tol": 1e-12, "max_iter": 1000}
    ours, theirs = (
        getattr(package, name)(**parameters, **tight).fit(data) for package in (covsel, covariance)
    )
    assert set(inspect.signature(type(theirs)).parameters) <= set(ours.get_params())
    assert set(vars(theirs)) - {"store_precision"} <= set(vars(ours))
    for attribute in ("precision_", "covariance_", "location_"):
        assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), atol=1e-6)
    assert ours.score(OTHER) == pytest.approx(theirs.score(OTHER))
    assert_allclose(ours.mahalanobis(OTHER), theirs.mahalanobis(OTHER), rtol=1e-5)
    assert ours.error_norm(np.eye(8)) == pytest.approx(theirs.error_norm(np.eye(8)))
    assert_allclose(ours.get_precision(), ours.precision_)
    if name.endswith("CV"):
        assert ours.cv_results_.keys() == theirs.cv_results_.keys()


def test_the_search_is_refined_around_the_best_alpha():
    coarse, fine = (covsel.ConcordCV(n_refinements=k).fit(X) for k in (1, 4))
    assert len(fine.cv_results_["alphas"]) >= len(coarse.cv_results_["alphas"]) + 10
    assert fine.cv_results_["mean_test_score"].max() > coarse.cv_results_["mean_test_score"].max()
    assert_allclose(fine.precision_, dense(covsel.concord(X, fine.alpha_)), atol=1e-5)


@pytest.mark.parametrize("name", ["GraphicalLasso", "Concord"])
def test_a_grid_search_over_a_pipeline_matches_the_cv_estimator(name):
    grid, pipeline = [0.5, 0.1, 0.02], make_pipeline(StandardScaler(), getattr(covsel, name)())
    search = GridSearchCV(pipeline, {f"{name.lower()}__alpha": grid}).fit(X)
    own = pickle.loads(
        pickle.dumps(getattr(covsel, name + "CV")(alphas=grid, standardize=True).fit(X))
    )
    assert_allclose(
        own.cv_results_["mean_test_score"], search.cv_results_["mean_test_score"], rtol=1e-5
    )
    assert own.score(OTHER) == pytest.approx(search.score(OTHER), rel=1e-5)
    assert own.fit_.names.equals(X.columns)


def test_as_nilearns_cov_estimator():
    measure = ConnectivityMeasure(cov_estimator=covsel.GraphicalLasso(0.1), kind="precision")
    assert_allclose(
        measure.fit_transform([X.to_numpy()])[0], dense(covsel.glasso(X, 0.1)), atol=1e-8
    )
