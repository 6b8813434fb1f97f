"""Imports, threads, signals and progress."""

import doctest
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

import covsel
from covsel._support.threads import allowed_threads
from helpers import correlated
from problems.tables import low_rank


def test_importing_is_light():
    program = "import sys, covsel; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"sklearn", "matplotlib", "rpy2", "dask"} & set(loaded)


def test_docstring_examples():
    namespaces = (covsel, covsel.datasets, covsel.metrics, covsel.plot)
    items = [getattr(space, name) for space in namespaces for name in space.__all__]
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    tests = [test for item in filter(callable, items) for test in finder.find(item, globs={})]
    results = [runner.run(test) for test in tests]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_ctrl_c_stops_a_path_and_keeps_the_finished_fits(path_with, ctrl_c_in):
    X = low_rank(40, 1500, 3, 0.05)  # minutes of work at the last alpha
    ctrl_c_in("solve", when=lambda own: own.get("alpha") == 1e-4)
    with pytest.raises(covsel.Interrupted) as caught:
        path_with(X, [2, 1.5, 1e-4], standardize=True, n_threads=2)
    assert list(caught.value.path.alphas) == [2, 1.5]


def objective_of(model, seed):
    return getattr(covsel, model)(correlated(80, 260, seed), 0.3, n_threads=2).objective


def test_concurrent_calls_agree_and_restore_blas_threads(model):
    expected = [objective_of(model, seed) for seed in range(4)]
    before = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective_of, [model] * 4, range(4))) == pytest.approx(expected)
    assert threadpool_info() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_forked_child_can_fit(model):
    expected = objective_of(model, 0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(objective_of, (model, 0)).get(60) == pytest.approx(expected)


def test_omp_num_threads_is_respected(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert allowed_threads() == 1


def test_progress_shows_only_when_asked_or_watched(path_with, capsys):
    path_with(correlated(), n_alphas=5)
    assert capsys.readouterr().err == ""
    path_with(correlated(), n_alphas=5, progress=True)
    assert "5/5" in capsys.readouterr().err
