import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from helpers import chain, stack
from recordings import RECORDED

X = chain(200, 4).assign(flat=1.0)
X.iloc[100:, 0] *= -1


def saved_and_pickled(result, tmp_path):
    result.save(tmp_path / "result")
    return covsel.load(tmp_path / "result"), pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("labels", [("a", "b"), (7, 3), (True, False), (0.5, 1.5)])
def test_results_keep_everything(tmp_path, labels):
    groups = np.repeat(labels, 100)
    comparison, fit = (
        covsel.compare_groups(X, groups, n_permutations=49),
        covsel.joint_glasso(X, groups),
    )
    assert len(comparison.differences()) > 0
    for copy in saved_and_pickled(comparison, tmp_path):
        assert (repr(copy), list(copy.networks)) == (repr(comparison), sorted(labels))
        assert_frame_equal(copy.differences(), comparison.differences())
        assert_frame_equal(copy.modules(), comparison.modules())
        for label, net in copy.networks.items():
            assert_frame_equal(net.edges(), comparison.networks[label].edges())
    for copy in saved_and_pickled(fit, tmp_path):
        assert (repr(copy), copy.n_samples) == (repr(fit), fit.n_samples)
        assert (stack(copy) == stack(fit)).all()
        assert_frame_equal(copy.scores, fit.scores)
        assert copy.left_out.equals(fit.left_out)


@pytest.mark.filterwarnings("ignore:499 permutations are too few")
def test_results_with_nothing_in_them(tmp_path):
    noise, groups = np.random.default_rng(0).standard_normal((40, 5)), np.arange(40) % 2
    comparison, fit = (
        covsel.compare_groups(noise, groups, 0.001),
        covsel.joint_glasso(noise, groups, 5, 1),
    )
    assert saved_and_pickled(comparison, tmp_path)[0].differences().shape == (0, 6)
    assert saved_and_pickled(fit, tmp_path)[0].edges().shape == (0, 6)
    comparison.report(tmp_path / "page.html")
    assert "does not show that the networks differ" in (tmp_path / "page.html").read_text(
        encoding="utf-8"
    )
    fit.to_csv(tmp_path / "edges.csv")
    assert list(pd.read_csv(tmp_path / "edges.csv")) == list(fit.edges())


def test_files_of_format_2_still_open():
    comparison = covsel.load(RECORDED / "format-2-comparison.covsel")
    assert comparison.differences().iloc[0, :2].tolist() == ["g0", "g1"]
    assert (comparison.p_value, list(comparison.networks)) == (0.02, ["a", "b"])
    assert comparison.networks["b"].n_edges == 3
    fit, fresh = (
        covsel.load(RECORDED / "format-2-joint.covsel"),
        covsel.joint_glasso(X, np.repeat(["a", "b"], 100), 0.2, 0.1),
    )
    np.testing.assert_allclose(stack(fit), stack(fresh), atol=1e-5)
    assert (fit.converged, fit.left_out.index[0], fit.coupling) == (True, "flat", 0.1)
