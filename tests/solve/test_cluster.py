"""A real cluster of worker processes on this machine gives the local results."""

import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import linalg

import covsel
from covsel._cli import main
from covsel._solve.remote import _BLOCKS_PER_THREAD
from helpers import assert_optimal, correlated, dense, pairs_of, random_weights
from optimality import sample_covariance
from workloads import modules

X = modules(900, n=150)


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def tasks_run(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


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
    assert pairs_of(remote.edges()) == pairs_of(covsel.network(X).edges())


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


@pytest.mark.parametrize("n_killed", [1, 2])
def test_workers_killed_in_the_middle_of_a_fit(client, monkeypatch, n_killed):
    client.wait_for_workers(2)
    victims, calls, submit = list(client.run(os.getpid).values())[:n_killed], [], client.submit

    def submit_then_kill(*arguments, **options):
        calls.append(submit(*arguments, **options))
        if len(calls) == 2 * _BLOCKS_PER_THREAD + 1:  # the second scan has begun
            for pid in victims:
                os.kill(pid, signal.SIGKILL)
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
