"""Programs written against a release keep working, and what they saved keeps opening."""

import json
import pickle
import pickletools

import joblib
import pytest
from numpy.testing import assert_allclose

import covsel
import surface
from helpers import correlated, dense
from recordings import RECORDED

X = correlated(60, 5)  # the data behind the recorded pickles and files


def test_the_public_surface_only_grows():
    recorded, now = json.loads(surface.RECORD.read_text()), surface.current()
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


def test_released_files_open():
    assert_is_the_fit(covsel.load(RECORDED / "format-1-fit.covsel"), "glasso", 0.1)
    assert_is_the_fit(covsel.load(RECORDED / "format-1-path.covsel")[1], "concord", 0.1)


def test_new_pickles_name_only_the_public_path(pickled):
    ours = [item for name, item in pickled.items() if name != "Simulation"]
    text = [text for _, text, _ in pickletools.genops(pickle.dumps(ours)) if isinstance(text, str)]
    assert {name for name in text if name.startswith("covsel")} == {"covsel"}
