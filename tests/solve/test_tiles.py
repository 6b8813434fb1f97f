"""Working from the data, with no p x p matrix."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import covsel
from covsel import _core
from covsel._bridge import pose
from covsel._solve import covariance
from helpers import assert_honest, assert_optimal, correlated, random_weights
from problems.optimality import sample_covariance
from problems.tables import low_rank, modules

X = modules(1300, n=80) * np.random.default_rng(0).uniform(0.8, 1.25, 1300)


@pytest.fixture
def in_tiles(monkeypatch):
    monkeypatch.setattr(covariance, "_should_store", lambda *arguments: False)


@pytest.mark.parametrize(
    ("data", "alpha"),
    [(X, 1.0), (correlated(), random_weights(12)), (low_rank(12, 60, 2, 0.1), 0.02)],
    ids=["modules", "weighted", "hard"],
)
def test_the_certificate_covers_every_pair(in_tiles, fit_with, data, alpha):
    fit = fit_with(data, alpha)
    assert fit.n_edges > 20
    assert_optimal(fit, sample_covariance(data), alpha)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"standardize": True}, {"zeros": [(0, 1), (5, 60)]}])
def test_a_path_shares_its_scans_and_certifies_every_fit(in_tiles, options):
    path = covsel.concord_path(X, n_alphas=25, alpha_min_ratio=0.5, **options)
    S = sample_covariance(X, "standardize" in options)
    for fit in path:
        weights = np.full(S.shape, fit.alpha)
        for i, j in options.get("zeros", []):
            weights[i, j] = weights[j, i] = np.inf
        assert_optimal(fit, S, weights)
    assert sum(fit.history.columns_scanned.iloc[-1] for fit in path[1:]) < 5 * 1300


@pytest.mark.parametrize("data", [X, low_rank(80, 1300, 1, 0.3), X[:, ::50]])
def test_the_first_scan_gives_the_first_alpha(data, request):
    stored = covsel.network(data[:, :400], 0.01)
    request.getfixturevalue("in_tiles")
    problem = pose("concord", data, None, None, {})
    assert problem.alpha_max(_core.Memo()) == pytest.approx(problem.alpha_max(), rel=1e-12)
    assert covsel.network(data[:, :400], 0.01).n_edges == pytest.approx(stored.n_edges, rel=0.1)


def test_an_early_stop_is_honest(in_tiles):
    with pytest.warns(covsel.ConvergenceWarning):
        assert_honest(covsel.concord(X, 0.4, max_iter=2), sample_covariance(X), 0.4)


@pytest.mark.parametrize("margin", [-1e-9, 1e-9])
def test_single_precision_misses_no_edge(in_tiles, fit_with, margin):
    largest = abs(sample_covariance(X, True) - np.eye(1300)).max()
    assert fit_with(X, largest + margin, standardize=True, tol=1e-12).n_edges == (margin < 0)


@pytest.mark.large
@pytest.mark.parametrize("method", ["bic", "cv"])
def test_selection_equals_that_on_the_stored_covariance(model, method, request):
    table = modules(150, n=120)
    stored = covsel.select(table, model, method, n_alphas=5, zeros=[(0, 1)])
    request.getfixturevalue("in_tiles")
    tiled = covsel.select(table, model, method, n_alphas=5, zeros=[(0, 1)])
    assert_allclose(tiled.scores.astype(float), stored.scores.astype(float), rtol=1e-3)


def test_the_uncertified_walk_in_tiles_finds_the_same_network(request):
    X = covsel.datasets.make_network("random", 300, 140, random_state=0).data
    stored = covsel.network(X)
    request.getfixturevalue("in_tiles")
    tiled = covsel.network(X)
    assert tiled.fit.converged
    assert tiled.fit.alpha == pytest.approx(stored.fit.alpha)
    assert tiled.n_edges == stored.n_edges > 20


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_all_the_bundled_genes_need_no_dense_matrix(tmp_path):
    program = """
import covsel
genes = covsel.datasets.load_breast_cancer().expression
for path in (covsel.concord_path, covsel.glasso_path):
    fit = path(genes, [0.9, 0.75], standardize=True)[-1]
    assert fit.converged and len(fit.edges()) > 500 and len(fit.hubs()) == 8659
    fit.save("fit")
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    peak = 1024 * int(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path))
    assert peak < 8 * 8659**2 * 0.7


@pytest.mark.parametrize("shape", [(1, 17), (7, 300), (333, 530), (700, 40)])
def test_rounded_columns_miss_no_pair(shape):
    """The threshold is a hair below one of the entries, and the scales are far from equal."""
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.standard_t(3, shape) * np.geomspace(1e-2, 1e2, shape[1]))
    sizes = np.abs(np.triu(X.T @ X, 1)).ravel()
    for threshold in np.sort(sizes)[[-1, -10, -100]] * (1 - 1e-9):
        found = _core.pairs_above(_core.Covariance(X, False), threshold, _core.Execution(2))
        assert sorted(np.concatenate(found)) == list(np.flatnonzero(sizes > threshold))
