"""A real cluster of worker processes on this machine gives the local results."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import linalg

import covsel
from covsel._cli import main
from covsel._model.settings import Settings
from covsel._selection.resampling import Resampler, draw_rows
from covsel._solve.cluster import Shared, run_tasks
from covsel._solve.covariance import from_table
from covsel._solve.problem import Problem
from covsel._solve.remote import _BLOCKS_PER_THREAD
from covsel._support.progress import ProgressBar
from covsel._tables.table import as_table
from helpers import assert_optimal, chain, correlated, dense, pairs_of, random_weights, stack
from problems.optimality import sample_covariance
from problems.tables import low_rank, modules

X = modules(900, n=150)


@contextmanager
def cluster_of(n_workers, **options):
    options |= {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard": False}
    if not options["processes"]:  # nothing is then pickled, and there is no address to bind
        del options["host"]
    with (
        LocalCluster(n_workers=n_workers, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster_of(2, processes=True) as client:
        yield client


def wait_until(condition):
    deadline = time.monotonic() + 300  # only so that a fault cannot hang the tests
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def on_workers(client, question):
    return list(client.run(lambda dask_worker: question(dask_worker)).values())


def tasks_run(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


@pytest.mark.slow
def test_tests_and_groups_equal_the_local_ones(client):
    labels, counts = np.arange(len(X)) % 2, [tasks_run(client)]

    def both(function, *arguments, **options):
        results = [function(*arguments, **options, client=each) for each in (client, None)]
        counts.append(tasks_run(client))
        return results

    remote, local = both(covsel.edge_tests, chain(150, 900))
    assert pairs_of(remote) == pairs_of(local) != set()
    remote, local = both(covsel.compare_groups, X[:, :100], labels, n_permutations=60)
    assert remote.p_value == local.p_value
    remote, local = both(covsel.joint_glasso, X, labels, 0.55, 0.05, standardize=True, tol=1e-9)
    assert_allclose(stack(remote), stack(local), atol=1e-7)
    assert (remote.converged, remote.objective) == (True, pytest.approx(local.objective))
    assert (np.diff(counts) >= 2).all()


def test_a_fit_equals_the_local_one(client, fit_with):
    before, problem = (
        tasks_run(client),
        {"standardize": True, "zeros": [(0, 1), (60, 61)], "tol": 1e-9},
    )
    remote, local = fit_with(X, 0.45, client=client, **problem), fit_with(X, 0.45, **problem)
    assert tasks_run(client) >= before + 3
    assert remote.converged
    assert (remote.n_edges, repr(remote.alpha)) == (local.n_edges, "0.45")
    assert remote.objective == pytest.approx(local.objective)
    assert_allclose(dense(remote), dense(local), atol=1e-7)


@pytest.mark.parametrize("bounds", [None, (1e-3, 1e3)])
def test_glasso_ends_exactly_as_it_does_locally(client, bounds):
    """The two objectives cancel, so under bounds a second, tighter pass is needed."""
    block = sample_covariance(correlated(30, 6), True)
    shift = np.exp(-covsel.glasso(cov=block, alpha=0.1).objective / 3)
    problem = {
        "cov": linalg.block_diag(block, shift * block, 1 / np.e),
        "alpha": linalg.block_diag(np.full((6, 6), 0.1), np.full((6, 6), 0.1 * shift), 0),
        "eigenvalue_bounds": bounds,
        "n_threads": 1,
    }
    remote, local = covsel.glasso(**problem, client=client), covsel.glasso(**problem)
    assert remote.converged
    assert repr(remote) == repr(local)
    assert np.array_equal(dense(remote), dense(local))
    assert remote.history.drop(columns="seconds").equals(local.history.drop(columns="seconds"))


def test_a_covariance_with_weights(client, fit_with):
    S, weights = correlated().cov(), random_weights(12)
    fit = fit_with(cov=S, alpha=weights, client=client)
    assert_optimal(fit, S.to_numpy(), weights)
    assert fit.names.equals(S.columns)


def test_a_path_sends_the_data_once(client, path_with, model, monkeypatch):
    sent, scatter = [], client.scatter
    monkeypatch.setattr(
        client, "scatter", lambda parcel, **how: sent.append(parcel.value) or scatter(parcel, **how)
    )
    for fit in path_with(X, [2, 0.6, 0.5], standardize=True, client=client):
        assert_optimal(fit, sample_covariance(X, True), fit.alpha)
    assert sum(np.shape(value[0]) == X.shape for value in sent) == (model == "concord")


def test_resampling_equals_the_local_result(client, model):
    table, same = correlated(100, 15), {"random_state": 0, "n_resamples": 6}
    for run in (
        lambda **where: covsel.select(table, model, "stars", **same, **where).scores,
        lambda **where: covsel.edge_stability(table, 0.2, model, **same, **where),
    ):
        remote, local = run(client=client), run()
        assert_allclose(remote.select_dtypes("number"), local.select_dtypes("number"), atol=1e-5)


def test_a_network_equals_the_local_one(client):
    before, remote = tasks_run(client), covsel.network(X, client=client)
    assert tasks_run(client) > before
    local = covsel.network(X)
    assert_allclose(
        remote.partial_correlation.toarray(), local.partial_correlation.toarray(), atol=1e-4
    )
    assert remote.factors.shape[1] == 5
    assert_allclose(remote.factors, local.factors, atol=1e-6)


def test_resamples_equal_the_local_ones(client):
    table = correlated(200)
    before, remote = tasks_run(client), covsel.network(table, resamples=10, client=client)
    assert tasks_run(client) >= before + 10
    local = covsel.network(table, resamples=10)
    assert_allclose(remote.edges().iloc[:, 2:], local.edges().iloc[:, 2:], atol=1e-4)


def test_the_command_line(client, tmp_path):
    np.save(tmp_path / "x.npy", correlated())
    before, address = tasks_run(client), client.scheduler.address
    assert (
        main(
            [
                "fit",
                str(tmp_path / "x.npy"),
                "--alpha",
                "0.2",
                "--scheduler",
                address,
                "--out",
                str(tmp_path),
            ]
        )
        == 0
    )
    assert tasks_run(client) > before


@pytest.mark.slow
@pytest.mark.parametrize("work", ["scans", "resamples"])
def test_each_worker_receives_the_data_once(client, monkeypatch, work):
    """Dask's memory manager makes a round before every task, and not just every two seconds."""
    submit = client.submit

    def tidy_then_submit(*arguments, **options):
        client.amm.run_once()
        return submit(*arguments, **options)

    monkeypatch.setattr(client, "submit", tidy_then_submit)
    on_workers(client, lambda worker: worker.transfer_incoming_log.clear())
    if work == "scans":
        covsel.concord_path(X, [0.7, 0.6, 0.5], standardize=True, client=client)
    else:
        covsel.select(X, "concord", "cv", cv=2, n_alphas=2, alpha_min_ratio=0.8, client=client)
    logs = on_workers(client, lambda worker: list(worker.transfer_incoming_log))
    sizes = [size for log in logs for entry in log for size in entry["keys"].values()]
    copies = [round(size / np.asarray(X).nbytes) for size in sizes]
    assert sum(copies) == (1 if work == "scans" else 2)  # the whole table's fits also scan
    wait_until(lambda: not client.cluster.scheduler.tasks)


SLOW = low_rank(40, 1500, 3, 0.05)  # minutes of work at a tiny alpha


def resample_slowly(**how):
    """The public calls would first spend those minutes on the whole table."""
    table, settings = as_table(SLOW), Settings.from_options("concord", how)
    problem = Problem(from_table(table, settings), settings)
    splits = draw_rows(table, settings, 4, None, 0)
    Resampler(table, problem, splits, None, ProgressBar(False, "")).frequencies([1e-4])


@pytest.mark.parametrize(
    "work",
    [
        lambda **how: covsel.concord(np.random.default_rng(0).random((100, 80_000)), 0.9, **how),
        lambda **how: covsel.glasso(SLOW, 1e-4, **how),
        resample_slowly,
    ],
    ids=["scans", "components", "resamples"],
)
def test_ctrl_c_stops_the_workers(client, ctrl_c_in, work):
    def running():
        return on_workers(client, lambda worker: [task.key for task in worker.state.executing])

    def interrupt_once_under_way():
        def keys():
            return {key for keys in running() for key in keys}

        def lasts():
            before = keys()
            time.sleep(0.5)
            return before & keys()

        try:
            wait_until(lasts)
        finally:
            ctrl_c_in("test_ctrl_c_stops_the_workers", after=1)

    def cut_short(worker):
        return sum(type(event).__name__ == "RescheduleEvent" for event in worker.state.stimulus_log)

    client.run(covsel.concord, np.eye(3, 2), 1.0)  # so that no import passes for work
    on_workers(client, lambda worker: worker.state.stimulus_log.clear())
    with ThreadPoolExecutor(1) as pool:
        interrupter = pool.submit(interrupt_once_under_way)
        with pytest.raises(KeyboardInterrupt) as kept:
            work(standardize=True, client=client)
    interrupter.result()
    wait_until(lambda: not any(running()))
    assert sum(on_workers(client, cut_short)) > 0
    wait_until(lambda: kept.traceback and not client.cluster.scheduler.tasks)


def test_a_worker_with_another_version_is_refused(client, fit_with):
    def set_version(version):
        covsel.__version__ = version

    address = max(client.nthreads())
    client.run(set_version, "0.0.1", workers=[address])
    try:
        with pytest.raises(RuntimeError, match=f"{address} has covsel 0.0.1, and the caller has"):
            fit_with(correlated(), 0.2, client=client)
    finally:
        client.run(set_version, covsel.__version__)


def test_a_late_worker_without_covsel_is_refused():
    without = "import sys; sys.modules['covsel'] = None"
    with cluster_of(0, processes=True, preload=[without]) as client:
        client.cluster.adapt(minimum=0, maximum=1)
        with pytest.raises(RuntimeError, match=r"worker at tcp.* cannot import covsel"):
            covsel.concord(X, 0.5, client=client)
        shared = [Shared(client, covsel.glasso(correlated(), 0.2))]  # one of our own classes
        with pytest.raises(RuntimeError, match="cannot import covsel"):
            list(run_tasks(client, print, shared, [0]))


def test_an_adaptive_cluster_is_woken(fit_with, caplog):
    with cluster_of(0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms")
        fit = fit_with(X, 0.5, standardize=True, client=client)
    assert "Waiting for a worker" in caplog.text
    assert_optimal(fit, sample_covariance(X, True), 0.5)


def test_work_waits_when_every_worker_is_lost(caplog, tmp_path):
    with cluster_of(1, processes=False) as client, ThreadPoolExecutor(1) as pool:
        gate = tmp_path / "go on"  # a Dask event would tie the task to its dying worker's client

        def add(shared, item, check):
            while not gate.exists():
                time.sleep(0.05)
                check()
            return shared + item

        results = pool.submit(list, run_tasks(client, add, [Shared(client, 10)], [1, 2]))
        wait_until(lambda: any(client.processing().values()))
        client.cluster.scale(0)
        wait_until(lambda: "Waiting for a worker" in caplog.text)
        gate.touch()
        client.cluster.scale(1)
        assert results.result(60) == [11, 12]


def test_joblibs_dask_backend_does_not_change_resampling(client):
    how = {"n_resamples": 4, "random_state": 0, "n_jobs": 2, "n_threads": 2}
    expected = covsel.edge_stability(correlated(), 0.2, **how)
    with joblib.parallel_config(backend="dask", client=client):
        assert covsel.edge_stability(correlated(), 0.2, **how).equals(expected)


@pytest.mark.slow
@pytest.mark.parametrize("n_killed", [1, 2])
def test_workers_killed_in_the_middle_of_a_fit(client, monkeypatch, n_killed):
    client.wait_for_workers(2)
    victims, calls, submit = list(client.run(os.getpid).values())[:n_killed], [], client.submit

    def submit_then_kill(*arguments, **options):
        calls.append(submit(*arguments, **options))
        if len(calls) == 2 * _BLOCKS_PER_THREAD + 1:  # the second scan has begun
            for pid in victims:
                psutil.Process(pid).kill()
        return calls[-1]

    monkeypatch.setattr(client, "submit", submit_then_kill)
    fit = covsel.concord(X, 0.3, standardize=True, client=client)
    assert not set(victims) & set(client.run(os.getpid).values())
    assert_optimal(fit, sample_covariance(X, True), 0.3)


def test_what_cannot_use_a_cluster(client):
    with pytest.raises(ValueError, match="ista cannot use a client"):
        covsel.concord(X, 0.5, solver="ista", client=client)
    with pytest.raises(TypeError, match="must be a dask"):
        covsel.glasso(X, 0.5, client="localhost")
