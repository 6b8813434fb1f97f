"""Refitting either model on subsets of the rows, for cross-validation and stability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from covsel._model.settings import Settings
from covsel._selection.criteria import held_out_loss
from covsel._solve.covariance import from_table, usable_rows
from covsel._solve.driver import Driver
from covsel._solve.penalty import Alpha
from covsel._solve.problem import Problem
from covsel._stats.columns import is_constant
from covsel._stats.correlation import correlation_matrix, pair_counts
from covsel._support.messages import check_count, warn_unconverged
from covsel._support.progress import ProgressBar
from covsel._support.sparse import upper_pairs
from covsel._support.tasks import Check
from covsel._support.wording import counted, option
from covsel._tables.covariance import Covariance
from covsel._tables.table import Table

Split = tuple[np.ndarray, np.ndarray | None]  # the rows to fit on, and the rows to score on

_CACHE_BYTES = 256 << 20  # for all the resamples' covariances together


@dataclass(frozen=True)
class Refit:
    """What is kept of one fit to one resample."""

    edges: sparse.csr_array  # ones in the upper triangle, among all the variables
    loss: float  # on the held-out rows, if there are any
    residual: float
    converged: bool


@dataclass
class _Resample:
    """One resample's rows, and what its next fit can start from."""

    split: Split
    start: sparse.csr_array | None = None  # its last estimate
    posed: tuple[Problem, np.ndarray] | None = None  # kept if there is room


def generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    return np.random.default_rng(random_state)


def draw_rows(
    table: Table,
    settings: Settings,
    count: int,
    size: int | None,
    random_state: Any,
    bootstrap: bool = False,
) -> list[Split]:
    """Return bootstrap samples, or subsamples of the size that Liu, Roeder and Wasserman (2010)
    use.
    """
    rows = usable_rows(table.values, settings)
    n = len(rows)
    check_count("n_resamples", count, least=2)
    if size is None:
        size = n if bootstrap else int(10 * np.sqrt(n) if n > 144 else 0.8 * n)
    check_count("The size of a resample", size, least=2)
    if size >= n and not bootstrap:
        raise ValueError(f"resample_size must be below the {counted(n, 'sample')} that there are.")
    rng = generator(random_state)
    return [(np.sort(rng.choice(rows, size, replace=bootstrap)), None) for _ in range(count)]


class Resampler:
    """Fits a model to each of some resamples, and keeps each one's last fit to start from."""

    def __init__(
        self,
        table: Table,
        problem: Problem,
        splits: Sequence[Split],
        n_jobs: int | None,
        bar: ProgressBar,
        *,
        own_means: bool = False,
    ) -> None:
        """Set up the resamples.

        With `own_means`, test rows are centred on their own means, not the training rows'.
        """
        cores = problem.settings.threads
        if n_jobs is not None:
            check_count("n_jobs", abs(n_jobs))
        n_threads = cores if n_jobs is None else min(cores, n_jobs)
        if n_threads < 0:
            n_threads = max(1, cores + 1 + n_threads)
        settings = replace(
            problem.settings,
            zeros=problem.zeros,
            init=None,
            client=None,
            n_threads=1,
            progress=False,
        )
        client, self._own_means, self._p = problem.settings.client, own_means, problem.size
        self._driver = Driver((table, settings), client, n_threads, bar)
        self._resamples = [_Resample(split) for split in splits]
        size = len(splits) * max(problem.covariance.numbers.nbytes, table.values.nbytes)
        self._cache = client is None and size <= _CACHE_BYTES
        self._unconverged: list[float] = []

    def __len__(self) -> int:
        return len(self._resamples)

    def fit(self, alphas: Sequence[Alpha], tol: float | None = None) -> Iterator[list[Refit]]:
        """Yield each resample's fits at `alphas`, warm-started from its last one.

        Given a `tol`, they are solved only to that loose tolerance, and need have no certificate.
        """
        refit = partial(_refit, cache=self._cache, own_means=self._own_means, tol=tol)
        results = self._driver.map(
            refit, list(self._resamples), alphas, steps=lambda _: len(alphas)
        )
        for k, (resample, refits) in enumerate(results):
            self._resamples[k] = resample
            self._unconverged += [r.residual for r in refits if not r.converged]
            yield refits

    def frequencies(
        self, alphas: Sequence[Alpha], tol: float | None = None
    ) -> list[sparse.csr_array]:
        """Return for each alpha the share of the resamples that have each edge."""
        counts = [sparse.csr_array((self._p, self._p)) for _ in alphas]
        for refits in self.fit(alphas, tol):
            counts = [count + refit.edges for count, refit in zip(counts, refits, strict=True)]
        for count in counts:
            count.data /= len(self)
        return counts

    def warn_about_unconverged(self) -> None:
        if self._unconverged:
            warn_unconverged(
                f"{len(self._unconverged)} fits to resamples did not converge; the largest KKT "
                f"residual is {max(self._unconverged):.2e}. Raise {option('max_iter')} or "
                f"{option('max_time')}."
            )


def _refit(
    posed_on: tuple[Table, Settings],
    alphas: Sequence[Alpha],
    resample: _Resample,
    check: Check,
    cache: bool,
    own_means: bool,
    tol: float | None,
) -> tuple[_Resample, list[Refit]]:
    """Fit one resample at those alphas, and return its new state and what is kept of each fit."""
    check()
    table, settings = posed_on
    (rows, test_rows), shape = resample.split, (len(table.names),) * 2
    posed = resample.posed or _pose(table, rows, replace(settings, loose=tol is not None))
    if posed is None:
        return resample, [Refit(sparse.csr_array(shape), 0.0, 0.0, True)] * len(alphas)
    problem, varying = posed
    problem = problem.with_settings(tol=tol or settings.tol, loose=tol is not None)
    held_out = None
    if test_rows is not None:
        held_out = _held_out(table, rows, test_rows, varying, problem, own_means)
    refits, start = [], resample.start
    for alpha in alphas:
        check()
        if isinstance(alpha, np.ndarray):
            alpha = alpha[np.ix_(varying, varying)]
        fit = problem.solve(alpha, start, check)
        start, (first, second) = fit.precision, upper_pairs(fit.precision)
        edges = sparse.csr_array((np.ones(len(first)), (varying[first], varying[second])), shape)
        loss = np.nan if held_out is None else held_out_loss(fit, problem.covariance, held_out)
        refits.append(Refit(edges, loss, fit.kkt_residual, fit.converged))
    return _Resample(resample.split, start, posed if cache else None), refits


def _rows_of(table: Table, rows: np.ndarray, settings: Settings) -> np.ndarray:
    values = table.values[rows]
    return np.asarray(
        values[usable_rows(values, settings)] if settings.missing == "drop" else values
    )


def _pose(table: Table, rows: np.ndarray, settings: Settings) -> tuple[Problem, np.ndarray] | None:
    """Return the problem on these rows, and the variables in it.

    Constant ones are left as isolated.
    """
    values = _rows_of(table, rows, settings)
    varying = np.flatnonzero(~is_constant(values) if settings.center else values.any(axis=0))
    if len(varying) == 0:
        return None
    if len(varying) < len(table.names):
        values = values[:, varying]
        settings = replace(settings, zeros=settings.zeros and settings.zeros.subset(varying))
    part = Table(values, table.names[varying], table.labelled)
    return Problem(from_table(part, settings, resample=True), settings), varying


def _held_out(
    table: Table,
    rows: np.ndarray,
    test_rows: np.ndarray,
    varying: np.ndarray,
    problem: Problem,
    own_means: bool,
) -> Covariance:
    """Return the second moments of the test rows, by default on the training rows' centre and
    scale.
    """
    settings = problem.settings
    training, test = (_rows_of(table, part, settings)[:, varying] for part in (rows, test_rows))
    if len(test) == 0:
        raise ValueError("A cross-validation fold has no usable rows to test on. Use fewer folds.")
    if settings.correlation != "pearson":
        matrix = np.nan_to_num(correlation_matrix(test, settings.correlation))
        return replace(problem.covariance, numbers=matrix, stored=True)
    centre = np.nanmean(training, axis=0) if settings.center else 0
    test = test - (np.nanmean(test, axis=0) if own_means else centre)
    if settings.standardize:
        test /= np.sqrt(np.nanmean((training - centre) ** 2, axis=0))
    if np.isfinite(test).all():
        numbers = np.asfortranarray(test / np.sqrt(len(test)))
        return replace(problem.covariance, numbers=numbers, stored=False)
    filled = np.nan_to_num(test)
    matrix = filled.T @ filled / np.maximum(pair_counts(test), 1)
    return replace(problem.covariance, numbers=matrix, stored=True)
