"""The graphical lasso on a Dask cluster: each task solves a batch of connected components."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from covsel import _core
from covsel._cluster import run_tasks
from covsel._covariance import Covariance
from covsel._fit import Fit
from covsel._penalty import Alpha, Zeros
from covsel._problem import Problem
from covsel._resources import serial_blas
from covsel._settings import Settings
from covsel._sparse import compressed, frozen_matrix

_BATCH_SIZE = 200  # variables; smaller components share a task

Part = tuple[Covariance, Settings, Alpha, sparse.csr_array | None]


def _solve_part(part: Part) -> Fit:
    covariance, settings, alpha, init = part
    return Problem(covariance, settings).solve(alpha, init)


def solve_on_cluster(problem: Problem, alpha: Alpha, init: sparse.csr_array | None) -> Fit:
    covariance, settings = problem.covariance, problem.settings
    with serial_blas:
        execution = _core.Execution(settings.threads)
        components = _core.find_components(covariance.core, problem.penalty(alpha), execution)
    batches: list[list[int]] = []
    for members in (members for members in components if len(members) > 1):
        if not batches or len(batches[-1]) >= _BATCH_SIZE:
            batches.append([])
        batches[-1] += members

    def part(members: list[int], zeros: Zeros | None) -> Part:
        at = np.array(members)
        return (
            covariance.among(at),
            replace(settings, zeros=zeros, init=None, client=None, n_threads=1),
            alpha[np.ix_(at, at)] if isinstance(alpha, np.ndarray) else alpha,
            None if init is None else init[at][:, at],
        )

    parts = [
        part(batch, problem.zeros and problem.zeros.among(np.array(batch))) for batch in batches
    ]
    fits = list(run_tasks(settings.client, _solve_part, [], parts))
    if alone := [members[0] for members in components if len(members) == 1]:
        no_pairs = Zeros(sparse.csr_array((len(alone), len(alone))), inverted=True)
        fits.append(_solve_part(part(alone, no_pairs)))
    joined = _join(fits, np.concatenate([*batches, alone]).astype(np.int64))
    if settings.bounded:  # objectives of opposite signs cancel, so the whole is tested anew
        allowed = settings.tol * max(1, abs(joined.objective))
        joined = replace(joined, converged=joined.duality_gap <= allowed)
    return replace(joined, names=covariance.names, alpha=alpha)


def _join(fits: list[Fit], members: np.ndarray) -> Fit:
    place = np.argsort(members)
    precision = sparse.csr_array(sparse.block_diag([fit.precision for fit in fits]))[place][
        :, place
    ]
    histories, n_components = [], 0
    for history in (fit.history for fit in fits if fit.n_iter > 0):
        histories.append(history.assign(component=history["component"] + n_components))
        n_components += history["component"].max() + 1
    return replace(
        fits[0],
        precision=frozen_matrix(compressed(precision)),
        objective=sum(fit.objective for fit in fits),
        kkt_residual=max(fit.kkt_residual for fit in fits),
        duality_gap=sum(fit.duality_gap for fit in fits),
        converged=all(fit.converged for fit in fits),
        n_iter=max(fit.n_iter for fit in fits),
        _history=pd.concat(histories).to_dict("list") if histories else {},
    )
