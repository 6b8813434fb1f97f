"""Worker processes on this machine against as many local threads, and the traffic between them."""

import os
from functools import partial
from importlib.util import find_spec

import numpy as np
import psutil

import covsel
from benchmarks.harness import median_seconds
from benchmarks.report import row, start_table
from covsel._support.threads import allowed_threads
from problems.real_tables import gse3143
from problems.tables import modules


def _loopback_megabytes() -> float:
    counters = psutil.net_io_counters(pernic=True)
    return sum(counters[name].bytes_sent for name in ("lo", "lo0") if name in counters) / 1e6


def run(limit: float, only: list[str]) -> None:
    start_table("A local Dask cluster", "work", "threads, s", "cluster, s", "ratio", "traffic, MB")
    if not find_spec("distributed"):
        return row("skipped: needs dask.distributed")
    from distributed import Client, LocalCluster

    X, genes = modules(20_000), gse3143(screened=True)
    jobs = {
        "CONCORD, modules-20000": partial(covsel.concord, X, 0.35),
        "glasso, modules-20000 at 0.55": partial(covsel.glasso, X, 0.55),
        "40 subsamples of 606 genes": partial(covsel.edge_stability, genes, 0.3, n_resamples=40),
    }
    where = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    environment = dict(os.environ)
    with LocalCluster(n_workers=allowed_threads(), **where) as cluster, Client(cluster) as client:
        os.environ.clear()  # Dask sets OMP_NUM_THREADS=1 here too, which would slow the local side
        os.environ.update(environment)
        client.run(covsel.concord, np.eye(3, 2), 1.0)  # so that no import is timed
        for name, job in jobs.items():
            local = median_seconds(partial(job, standardize=True))
            remote = median_seconds(partial(job, standardize=True, client=client))
            before = _loopback_megabytes()
            result = job(standardize=True, client=client)
            traffic = _loopback_megabytes() - before
            row(name, local, remote, f"{remote / local:.2f}x", traffic)
            if name.startswith("CONCORD"):
                scans, total = result.history["columns_scanned"].max() / X.shape[1], traffic

        # A fit that ends after its first scan moves the data, and little else.
        before = _loopback_megabytes()
        covsel.concord(X, 2.0, standardize=True, client=client)
        setup = _loopback_megabytes() - before
    print(
        f"\nOf CONCORD's traffic, {setup:.0f} MB delivers the data, and the rest is "
        f"{(total - setup) / scans:.0f} MB for each of {scans:.1f} scans of all the columns."
    )
