import inspect
import pickle

import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from numpy.testing import assert_allclose
from sklearn import config_context, covariance
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneOut,
    StratifiedKFold,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import covsel
from helpers import correlated, dense

X, OTHER = correlated(120, 8), correlated(120, 8).iloc[::3] * 1.1
NAMES = ["GraphicalLasso", "GraphicalLassoCV", "Concord", "ConcordCV"]
BATCH = np.repeat(np.arange(6), 20)
SHIFTED = X + np.random.default_rng(0).normal(0, 1.5, (6, 8))[BATCH]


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


@pytest.mark.parametrize(
    ("data", "parameters"),
    [
        (SHIFTED, {"alphas": [0.01, 0.1, 0.3, 1.0], "cv": 3}),
        (SHIFTED, {"alphas": [0.3, 0.1, 0.3], "assume_centered": True}),
        (SHIFTED, {"cv": KFold(3, shuffle=True, random_state=0)}),
        (X, {}),
        (np.random.default_rng(1).standard_normal((60, 5)), {"alphas": 6, "n_refinements": 2}),
    ],
)
def test_cross_validation_is_scikit_learns(data, parameters):
    tight = {"tol": 1e-9, "enet_tol": 1e-12, "max_iter": 10_000}
    ours = covsel.GraphicalLassoCV(**parameters, **tight).fit(data)
    theirs = covariance.GraphicalLassoCV(**parameters, **tight).fit(data)
    assert ours.alpha_ == pytest.approx(theirs.alpha_)
    assert_allclose(ours.precision_, theirs.precision_, atol=1e-6)
    for name, values in theirs.cv_results_.items():
        assert_allclose(ours.cv_results_[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_every_round_is_listed_even_if_it_repeats_an_alpha(count):
    results = covsel.GraphicalLassoCV(alphas=count, n_refinements=3).fit(X).cv_results_
    assert {len(values) for values in results.values()} == {3 * count + 1}
    assert (np.diff(results["alphas"]) <= 0).all()


def test_too_few_rows_for_an_unpenalised_score():
    fitted = covsel.GraphicalLassoCV(cv=2).fit(X[:12])
    *penalised, unpenalised = fitted.cv_results_["mean_test_score"]
    assert np.isfinite(penalised).all()
    assert unpenalised == -np.inf
    with pytest.warns(UserWarning, match="test fold has one sample"):
        covsel.GraphicalLassoCV(alphas=[0.5, 0.1], cv=LeaveOneOut()).fit(X[:12])


def test_select_still_centres_on_the_training_rows(model):
    alone = getattr(covsel, {"glasso": "GraphicalLasso", "concord": "Concord"}[model])(0.3)
    scores = cross_validate(alone, SHIFTED, cv=3)["test_score"]
    chosen = covsel.select(SHIFTED, model, "cv", alphas=[0.3], cv=3)
    assert chosen.scores.cv_loss[0] == pytest.approx(-scores.mean(), rel=1e-5)


def test_no_penalty_gives_the_inverse():
    assert_allclose(covsel.GraphicalLasso(0).fit(X).precision_, np.linalg.inv(X.cov(ddof=0)))
    given = covsel.GraphicalLasso(0, covariance="precomputed", standardize=True).fit(X.cov())
    assert_allclose(given.precision_, np.linalg.inv(X.corr()))
    with pytest.raises(ValueError, match="singular"):
        covsel.GraphicalLasso(0).fit(X[:5])


@pytest.fixture(params=["GraphicalLassoCV", "ConcordCV"])
def tuned(request):
    return lambda cv: getattr(covsel, request.param)(alphas=[0.3, 0.1], cv=cv)


def assert_used_folds(fitted, tuned, splitter, data=SHIFTED, groups=None, y=None):
    expected = tuned(list(splitter.split(data, y, groups))).fit(data)
    assert_allclose(fitted.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"])


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [3, GroupKFold(3)])
def test_groups_given_to_fit(tuned, cv, routing):
    with config_context(enable_metadata_routing=routing):
        fitted = tuned(cv).fit(SHIFTED, groups=BATCH)
    assert_used_folds(fitted, tuned, GroupKFold(3), groups=BATCH)


def test_y_reaches_the_splitter(tuned):
    fitted = tuned(StratifiedKFold(3)).fit(SHIFTED, BATCH)
    assert_used_folds(fitted, tuned, StratifiedKFold(3), y=BATCH)


def test_routed_groups_reach_only_the_splitters_that_ask(tuned):
    how = {"cv": GroupKFold(2), "return_estimator": True, "return_indices": True}
    with config_context(enable_metadata_routing=True):
        for estimator, grouped in (
            (tuned(2), False),
            (tuned(GroupKFold(2)), True),
            (tuned(2).set_fit_request(groups=True), True),
        ):
            done = cross_validate(
                make_pipeline(estimator), SHIFTED, params={"groups": BATCH}, **how
            )
            rows, fitted = done["indices"]["train"][0], done["estimator"][0][-1]
            inner = (GroupKFold(2), BATCH[rows]) if grouped else (KFold(2), None)
            assert_used_folds(fitted, tuned, inner[0], SHIFTED.iloc[rows], inner[1])
            assert np.isfinite(done["test_score"]).all()


def test_a_splitter_may_ask_for_groups_under_another_name(tuned):
    with config_context(enable_metadata_routing=True):
        estimator = tuned(GroupKFold(3).set_split_request(groups="batch"))
        assert_used_folds(estimator.fit(SHIFTED, batch=BATCH), tuned, GroupKFold(3), groups=BATCH)
        with pytest.raises(TypeError, match="bacth"):
            estimator.fit(SHIFTED, bacth=BATCH)
    with pytest.raises(ValueError, match="'batch' only under metadata routing"):
        estimator.fit(SHIFTED, batch=BATCH)


@pytest.mark.parametrize("name", NAMES)
def test_routing_does_not_change_a_score(name):
    pipeline = make_pipeline(StandardScaler(), getattr(covsel, name)())
    expected = pipeline.fit(X).score(OTHER)
    with config_context(enable_metadata_routing=True):
        assert pipeline.fit(X).score(OTHER) == expected
