"""Living with BLAS's thread pool, and with the caller's joblib and threadpoolctl."""

import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
import scipy
from threadpoolctl import ThreadpoolController, threadpool_limits

import covsel
from covsel._support import tasks, threads
from covsel._support.progress import ProgressBar
from covsel._support.threads import serial_blas
from helpers import correlated


def blas_threads():
    """Of the libraries that have threads: the one that cvxpy's SCS brings has none."""
    libraries = [each.info() for each in threads._blas_libraries()]
    return {each["num_threads"] for each in libraries if each.get("threading_layer") != "disabled"}


def overlap(count):
    """What two threads see as they enter, and leave in the same order."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for step in (serial_blas.__enter__, serial_blas.__exit__):
            for thread in (first, second):
                thread.submit(step).result()
                yield [each.submit(count).result() for each in (first, second)]


def test_the_last_of_overlapping_fits_restores_blas():
    with threadpool_limits(2, "blas"):  # which also makes this the thread that threadpoolctl obeys
        assert list(overlap(blas_threads)) == [[{1}, {1}]] * 3 + [[{2}, {2}]]


def test_a_fit_leaves_other_threads_free_to_set_limits():
    def limited():
        with ThreadpoolController().limit(limits=3, user_api="blas"):
            return blas_threads()

    covsel.glasso(correlated(), 0.1)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == {3}


def test_a_blas_on_openmp_is_restored_in_each_thread(monkeypatch):
    class OnOpenMP(threading.local):
        internal_api, threading_layer, count = "openblas", "openmp", 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library = OnOpenMP()
    monkeypatch.setattr(threads, "_blas_libraries", lambda: [library])
    assert list(overlap(library.get_num_threads)) == [[1, 4], [1, 1], [4, 1], [4, 4]]


def test_a_large_machine_stays_within_what_openblas_was_built_for(monkeypatch):
    blas = scipy.show_config("dicts")["Build Dependencies"]["blas"]
    if not (built_for := re.search(r"MAX_THREADS=(\d+)", blas.get("openblas configuration", ""))):
        pytest.skip("SciPy's BLAS states no limit")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "_cpu_quota", lambda: 1024)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(1024), raising=False)
    assert threads.allowed_threads() == int(built_for[1])

    seen = []
    monkeypatch.setattr(
        tasks,
        "ThreadPoolExecutor",
        lambda size, name: seen.append(size) or ThreadPoolExecutor(size),
    )
    covsel.edge_stability(correlated(), 0.2, n_resamples=2, n_jobs=-1)
    assert seen == [int(built_for[1])]


@pytest.mark.parametrize(
    "config",
    [{"backend": "loky"}, {"backend": "multiprocessing"}, {"prefer": "processes"}],
    ids=str,
)
def test_joblibs_configuration_does_not_change_resampling(config):
    how = {"n_resamples": 4, "random_state": 0, "n_jobs": 2, "n_threads": 2}
    expected = covsel.edge_stability(correlated(), 0.2, **how)
    with joblib.parallel_config(**config):
        assert covsel.edge_stability(correlated(), 0.2, **how).equals(expected)


@pytest.mark.filterwarnings("error")
def test_ctrl_c_between_resamples_is_quiet(monkeypatch):
    def interrupt(self, count):
        raise KeyboardInterrupt

    monkeypatch.setattr(ProgressBar, "advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        covsel.edge_stability(correlated(), 0.2, n_resamples=50, n_threads=2)
