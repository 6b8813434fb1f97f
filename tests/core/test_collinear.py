"""Problems on which first-order methods crawl are still certified."""

import numpy as np
import pytest

import covsel
from covsel._solve import problem
from helpers import assert_optimal, random_weights
from problems.awkward import awkward
from problems.optimality import sample_covariance
from problems.tables import COLLINEAR, outlying_array


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.parametrize("workload", COLLINEAR, ids=lambda workload: workload.name)
def test_collinear_groups(workload):
    X = workload.data()
    fit = covsel.concord(X, workload.alpha, max_iter=30)
    assert_optimal(fit, sample_covariance(X), workload.alpha)
    assert fit.history.newton_steps.iloc[-1] > 0


@pytest.mark.parametrize(("p", "alpha"), [(250, 0.97), (150, 0.5)], ids=["factorised", "iterated"])
def test_both_ways_to_a_newton_step(p, alpha):
    X = outlying_array(48, p)
    fit = covsel.concord(X, alpha, standardize=True, max_iter=30)
    assert_optimal(fit, sample_covariance(X, True), alpha)


def test_with_weights_and_a_ridge():
    X, weights = outlying_array(5, 30), 0.75 + random_weights(30) / 1000
    fit = covsel.concord(X, weights, standardize=True, ridge=1e-6, max_iter=30)
    assert_optimal(fit, sample_covariance(X, True) + 1e-6 * np.eye(30), weights)
    assert fit.history.newton_steps.iloc[-1] > 0


@pytest.mark.parametrize("seed", [2, 8, 47, 65, 149, 161, 279, 290, 297, 386, 411, 447])
def test_awkward_problems(model, fit_with, seed):
    case = awkward(seed)
    fit = fit_with(case.data, case.alpha(model), standardize=case.standardize)
    assert_optimal(fit, sample_covariance(case.data, case.standardize), case.alpha(model))


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (outlying_array(48, 60), "the sample 0, with 9"),
        (outlying_array(49, 20)[1:, np.r_[:20, 3, 3, 3]], "collinear variables: 3, 20, 21, 22"),
        (outlying_array(49, 20)[1:] * np.geomspace(1, 1e4, 20), "scales differ"),
    ],
)
def test_a_fit_that_stops_short_names_the_cause(fit_with, X, cause):
    with pytest.warns(covsel.ConvergenceWarning, match=cause):
        fit_with(X, 0.01, max_iter=0)


@pytest.mark.large
def test_a_fit_that_runs_long_names_the_cause_once(monkeypatch, caplog):
    monkeypatch.setattr(problem, "_LONG", 0)
    covsel.concord_path(outlying_array(48, 600), [0.97, 0.96], standardize=True)
    assert caplog.text.count("The cause is probably the sample 0") == 1
