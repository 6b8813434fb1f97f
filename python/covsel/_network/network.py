"""`network`: from a table as it comes to the edges that are probably true."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._network.edges import Edges, find_edges
from covsel._network.eigengenes import eigengenes, for_subjects, membership_in
from covsel._network.job import Job
from covsel._network.latent import Latent
from covsel._network.modules import Modules, find_modules
from covsel._network.posterior import Observations
from covsel._network.resampling import Units, resample
from covsel._network.scores import Scores, scores_of_group, without_factors
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._selection.chance import Tails
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.covariance import covariance_of
from covsel._solve.paths import keeping
from covsel._solve.problem import Problem, shortfall
from covsel._support.messages import warn_unconverged
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.threads import serial_blas
from covsel._support.wording import option
from covsel._tables.regression import regress_on_neighbours
from covsel._tables.table import Floats


@public
def network(
    X: Any = None,
    fdr: float = DEFAULT_FDR,
    *,
    transform: str | None = None,
    min_prevalence: float | None = None,
    top: int | None = None,
    survival: Any = None,
    screen: float | None = None,
    keep: Any = None,
    correlation: str = "npn",
    subjects: Any = None,
    time_series: bool = False,
    covariates: Any = None,
    factors: int | str = "auto",
    remove_pcs: int | str = 0,
    resamples: int = 0,
    cov: Any = None,
    n_samples: int | None = None,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> Network:
    """Find which variables depend directly on each other, aiming for few false edges.

    It prepares the table, takes out its hidden factors, and keeps the edges among which the share
    of false ones is estimated to be within `fdr`. That share is an aim, checked on real tables and
    by simulation, and not proven. It assumes a sparse network, and samples that are independent
    unless `subjects` or `time_series` says otherwise.

    Each edge's weight and 95% interval come from the posterior of a Bayesian graphical model. With
    up to 250 variables, that posterior also chooses the edges, and gives each a probability. With
    more, the edges come from a CONCORD path.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
        Measurements, counts, or binary and ordinal codes. Ties, gaps, totals, and constant, rare or
        duplicate variables are dealt with and listed in the notes.
    fdr : float
        The share of false edges to aim for.
    transform : {"log", "log_cpm", "clr"}, optional
        Logarithms; log counts per million, for RNA-seq; or centred log-ratios, for compositions.
    min_prevalence : float, optional
        Keep the variables that are present, neither zero nor a gap, in this share of the samples.
    top : int, optional
        Keep this many variables, the most variable after `transform`.
    survival : DataFrame or path, optional
        Each sample's time and event. Keep the variables that pass the Cox screen.
    screen : float, optional
        The p-value that passes the Cox screen, 0.03 by default.
    keep : name or list of names, optional
        Variables to keep, whatever `min_prevalence`, `top` and `survival` say.
    correlation : {"npn", "pearson"}
        Use each variable's normal scores, or its values as they are.
    subjects : Series, array-like or the name of a column of `X`, optional
        Who each sample came from, matched like `covariates`. The edges are then those of the
        changes within a subject.
    time_series : bool
        The rows are in time order, within each subject. The edges are then those of what each
        variable's own past does not predict.
    covariates : DataFrame, Series, array-like or names of columns of `X`, optional
        Numbers or categories to regress out, such as the batch. Rows are matched by sample name if
        both tables have names. Text, booleans and categoricals are categories.
    factors : "auto" or int
        Hidden causes that act on many variables are taken out, and returned as `Network.factors`.
        A number takes that many, and 0 none. With `remove_pcs` or `cov`, "auto" takes none.
    remove_pcs : int or "auto"
        How many leading principal components to regress out. "auto" takes those that explain more
        than they do in shuffled data. Unlike `factors`, this also takes out a part of the network.
    resamples : int
        How many subsamples to find the network in again, such as 200. That gives each edge a
        stability, and the notes then say whether the order of the hubs is stable.
    cov, n_samples : optional
        A correlation or covariance matrix and its sample size, in place of `X`. It is used as it
        is, and gives no eigengenes.
    n_threads, client, progress
        As in `concord`.
    random_state : int or Generator
        Seeds the Markov chains, the modules, the resamples and ``remove_pcs="auto"``.

    Returns
    -------
    Network

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 1000, random_state=0)
    >>> net = covsel.network(chain.data, fdr=0.01)
    >>> net.n_edges
    19
    >>> list(net.edges().columns)
    ['source', 'target', 'partial_correlation', 'q_value', 'ci_low', 'ci_high', 'probability']
    """
    job = Job.among(locals())
    if X is None or cov is not None or n_samples is not None:
        return network_of_matrix(X, cov, n_samples, job)
    return network_of_table(X, job)


def network_of_table(X: Any, job: Job) -> Network:
    with keeping([]):
        prepared, factors = without_factors(X, job)
        units = Units.of(prepared.cohort, job.recipe.time_series) if job.resamples else None
        scores = scores_of_group(prepared, factors, prepared.groups[0], job)
        if units is None:
            return network_of_scores(scores, job)
        net, edges = _of_scores(scores, job)
        stability = resample(prepared, units, scores, edges, job)
    options = {**net._options, "resamples": job.resamples}
    return replace(net, notes=list(job.notes.sentences), _options=options, _stability=stability)


def network_of_scores(scores: Scores, job: Job) -> Network:
    return _of_scores(scores, job)[0]


def _of_scores(scores: Scores, job: Job) -> tuple[Network, Edges]:
    settings = replace(job.settings, correlation=job.recipe.correlation)
    problem, factors = Problem(scores.covariance, settings), scores.factors
    net, edges, modules = _network(
        problem, scores.tails, scores.latent, scores.observations, factors.loadings, job
    )
    summaries, membership = eigengenes(scores.values, modules, factors)
    numbers, means = pd.RangeIndex(1, summaries.shape[1] + 1, name="module"), scores.subject_means
    if means is not None:
        means = for_subjects(means, modules, membership, factors.loadings)
    net = replace(
        net,
        eigengenes=pd.DataFrame(summaries, scores.samples, numbers),
        left_out=scores.left_out,
        _options=job.recipe.recorded(),
        _factors=factors.scores,
        _loadings=factors.loadings,
        _membership=membership,
        _subjects=scores.subjects,
        _subject_means=means,
        _given_samples=scores.given_samples,
        _positions=scores.positions,
    )
    return net, edges


def network_of_matrix(X: Any, cov: Any, n_samples: int | None, job: Job) -> Network:
    if X is not None and cov is None:
        raise TypeError("n_samples goes with cov. X has one row per sample, so omit it.")
    job.recipe.require_no_samples_needed()
    if job.resamples:
        raise ValueError(f"{option('resamples')} acts on samples, which a matrix does not have.")
    problem = Problem(covariance_of(X, cov, n_samples, job.settings), job.settings)
    job.notes.add(
        "The matrix was used as it is. With no samples to check, they are taken as Gaussian and "
        "free of hidden factors."
    )
    tails, loadings = Tails.gaussian(problem.size), np.empty((problem.size, 0))
    with keeping([]):
        net, _, modules = _network(problem, tails, None, None, loadings, job)
    return replace(net, _membership=membership_in(problem.covariance, modules))


@serial_blas
def _network(
    problem: Problem,
    tails: Tails,
    latent: Latent | None,
    observations: Observations | None,
    loadings: Floats,
    job: Job,
) -> tuple[Network, Edges, Modules]:
    """All that a network can say without its samples."""
    notes, covariance = job.notes, problem.covariance
    edges = find_edges(problem, tails, latent, observations, job)
    fit = edges.fit
    if not fit.converged:
        message = f"The chosen fit did not converge: {shortfall(fit, problem)}"
        notes.add(message)
        warn_unconverged(message)
    if fit.n_edges == 0:
        notes.add(f"No edge stands out from chance at {option('fdr', job.fdr)}.")
    n, seed = covariance.sample_size / tails.inflation, int(job.rng.integers(2**31))
    modules = find_modules(edges.for_modules, covariance, n, loadings, seed)
    net = Network(
        fit=fit,
        fdr=job.fdr,
        notes=list(notes.sentences),
        eigengenes=pd.DataFrame(),
        left_out=pd.Series(dtype=object, name="reason"),
        _correlations=edges.weights,
        _q_values=edges.q_values,
        _modules=modules.numbers,
        _options={},
        _predictability=_predictability(problem, fit),
        _intervals=edges.intervals,
        _probability=edges.probabilities,
    )
    return net, edges, modules


def _predictability(problem: Problem, fit: Fit) -> Floats:
    """Return the share of each variable's variance that its neighbours explain."""
    regressions = regress_on_neighbours(problem.covariance, fit.precision, problem.settings.threads)
    explained = np.clip(1 - regressions.unexplained / regressions.variance, 0, 1)
    return np.where(regressions.degree == 0, 0, explained)
