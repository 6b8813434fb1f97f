"""Programs written against a release keep working, and what they saved keeps opening."""

import json
import pickle
import pickletools

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import covsel
import surface
from helpers import chain, chain_pairs, correlated, dense, pairs_of, stack
from recordings import RECORDED

X = correlated(60, 5)  # the data behind the recorded pickles and files


def test_the_public_surface_only_grows():
    recorded, now = json.loads(surface.RECORD.read_text(encoding="utf-8")), surface.current()
    assert list(surface.broken_promises(recorded, now)) == []
    assert now == recorded, "Record what is new with python tests/surface.py"


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda X, alpha=1, extra=0: None, False),
        (lambda X=None, alpha=1: None, False),
        (lambda X, alpha=2: None, True),
        (lambda X, extra=0, alpha=1: None, True),
        (lambda X, *, alpha=1: None, True),
        (lambda X, alpha=1, *, extra: None, True),
        (lambda data, alpha=1: None, True),
    ],
)
def test_the_record_notices_a_break(now, broken):
    calls = (lambda X, alpha=1: None, now)
    before, after = ({"f": list(surface._parameters(call))} for call in calls)
    assert bool(list(surface.broken_promises(before, after))) == broken


@pytest.fixture(scope="module")
def pickled():
    return joblib.load(RECORDED / "pickles-1.joblib")


def assert_is_the_fit(fit, model, alpha):
    fresh = getattr(covsel, model)(X, alpha)
    assert (type(fit), fit.model, fit.alpha, fit.n_samples) == (covsel.Fit, model, alpha, 60)
    assert_allclose(dense(fit), dense(fresh), atol=1e-5)
    assert fit.edges().source.tolist() == fresh.edges().source.tolist()
    assert repr(fit).splitlines()[0] == repr(fresh).splitlines()[0]
    assert len(fit.history) > 0 or fit.n_iter == 0
    assert_allclose(dense(fit.refit(X)), dense(fresh.refit(X)), atol=1e-4)


def test_released_pickles_of_results_open(pickled, tmp_path):
    assert_is_the_fit(pickled["Fit"], "glasso", 0.1)
    assert_is_the_fit(pickled["Path"][1], "concord", 0.1)
    assert_is_the_fit(pickled["Interrupted"].path[0], "glasso", 0.1)
    chosen = pickled["Selection"]
    assert_is_the_fit(chosen.fit, "glasso", chosen.scores.alpha[chosen.scores.bic.argmin()])
    assert pickled["Simulation"].data.shape == (5, 4)
    assert pickled["functions"] == [getattr(covsel, f.__name__) for f in pickled["functions"]]
    for name in ("Fit", "Path", "Selection"):
        pickled[name].save(tmp_path / name)
        assert repr(covsel.load(tmp_path / name)) == repr(pickled[name])


@pytest.mark.parametrize("name", ["GraphicalLasso", "GraphicalLassoCV", "Concord", "ConcordCV"])
def test_released_pickles_of_estimators_open(pickled, name):
    old = pickled[name]
    fresh = getattr(covsel, name)(**old.get_params()).fit(X)
    assert old.score(X) == pytest.approx(fresh.score(X), rel=1e-5)
    assert_is_the_fit(old.fit_, fresh.fit_.model, fresh.fit_.alpha)
    assert_allclose(old.fit(X).precision_, fresh.precision_)


@pytest.fixture(scope="module")
def pickled_jobs():
    return joblib.load(RECORDED / "pickles-2.joblib")


def test_released_pickles_of_networks_open(pickled_jobs):
    net = pickled_jobs["Network"]
    for name, columns in pickled_jobs["tables"].items():
        assert getattr(net, name)()[list(columns)].to_dict("list") == columns
    assert (net.eigengenes.shape, list(net.left_out.index)) == ((200, 2), ["flat"])
    assert pairs_of(pickled_jobs["Network of a matrix"].edges()) == chain_pairs(net.fit.names)
    assert (net.factors.shape, net.loadings.shape) == ((200, 0), (6, 0))
    functions = pickled_jobs["functions"]
    assert functions == [getattr(covsel, function.__name__) for function in functions]


def test_released_pickles_of_groups_open(pickled_jobs):
    comparison, table = pickled_jobs["Comparison"], chain(200, 6)
    assert pairs_of(comparison.differences()) == {frozenset({"g0", "g1"})}
    assert (comparison.p_value, comparison.networks["b"].n_edges) == (0.02, 5)
    table.iloc[100:, 0] *= -1
    fresh = covsel.joint_glasso(table, np.repeat(["a", "b"], 100), 0.2, 0.1)
    assert_allclose(stack(pickled_jobs["JointFit"]), stack(fresh), atol=1e-5)


@pytest.mark.parametrize("name", ["Network", "Network of a matrix", "Comparison", "JointFit"])
def test_released_pickles_can_be_saved_and_reported(pickled_jobs, name, tmp_path):
    result = pickled_jobs[name]
    result.save(tmp_path / "saved")
    assert repr(covsel.load(tmp_path / "saved")) == repr(result)
    if name != "JointFit":
        result.report(tmp_path / "report.html")
        assert "g1" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def pickled_with_tables():
    """Each result, with what its methods returned in the release that pickled it."""
    return joblib.load(RECORDED / "pickles-3.joblib")


@pytest.mark.parametrize("name", ["Network", "Network with resamples", "Comparison"])
def test_released_pickles_keep_their_tables(pickled_with_tables, name, tmp_path):
    result, tables = pickled_with_tables[name]
    result.save(tmp_path / "saved")
    for opened in (result, covsel.load(tmp_path / "saved")):
        for method, columns in tables.items():
            table = getattr(opened, method)().iloc[:, : len(columns)]
            assert_equal(table.to_dict("list"), columns)
            assert list(table) == list(columns)
    result.report(tmp_path / "report.html")
    assert "module" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_new_columns_go_after_the_released_ones(pickled_with_tables):
    table = chain(120, 6)
    results = {
        "Network": covsel.network(table),
        "Network with resamples": covsel.network(table, resamples=2),
        "Comparison": covsel.compare_groups(table, np.arange(120) // 60, n_permutations=49),
    }
    for name, result in results.items():
        for method, columns in pickled_with_tables[name][1].items():
            assert list(getattr(result, method)())[: len(columns)] == list(columns)


def test_released_files_open():
    assert_is_the_fit(covsel.load(RECORDED / "format-1-fit.covsel"), "glasso", 0.1)
    assert_is_the_fit(covsel.load(RECORDED / "format-1-path.covsel")[1], "concord", 0.1)


def test_new_pickles_name_only_the_public_path(pickled):
    ours = [item for name, item in pickled.items() if name != "Simulation"]
    text = [text for _, text, _ in pickletools.genops(pickle.dumps(ours)) if isinstance(text, str)]
    assert {name for name in text if name.startswith("covsel")} == {"covsel"}
