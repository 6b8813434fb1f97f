"""`network`: from a table as it comes to the edges that are probably true.

1. inputs.py prepares the table (see `covsel._prepare`) and takes out its hidden factors.
2. edges.py finds the edges, with their weights and intervals.
3. modules.py groups the variables, and eigengenes.py summarises each group over the samples.
4. stability.py repeats step 2 on subsamples, if that is asked for.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._network.edges import Edges, find_edges
from covsel._network.eigengenes import eigengenes, for_subjects, membership_in
from covsel._network.inputs import NetworkInput, input_for, prepare_for_network
from covsel._network.job import Job
from covsel._network.modules import Modules, find_modules
from covsel._network.stability import ResamplingUnits, stability_of
from covsel._prepare.state import Group, Preparation
from covsel._results.network import Network
from covsel._selection.chance import NullTails
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.covariance import covariance_of
from covsel._solve.paths import keeping_finished_fits
from covsel._solve.problem import Problem, shortfall
from covsel._stats.regression import regress_on_neighbours
from covsel._support.messages import warn_unconverged
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.threads import serial_blas
from covsel._support.wording import option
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
        Measurements, counts, or binary and ordinal codes. Ties, missing values, totals, and
        constant, rare or duplicate variables are dealt with and listed in the notes.
    fdr : float
        The share of false edges to aim for.
    transform : {"log", "log_cpm", "clr"}, optional
        Logarithms; log counts per million, for RNA-seq; or centred log-ratios, for compositions.
        If the last two meet many zeros, each sample's depth is regressed out of the log counts
        instead of being subtracted from them. Among few variables, "log_cpm" becomes "clr".
    min_prevalence : float, optional
        Keep the variables that are neither zero nor missing in at least this share of the samples.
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
    subjects : Series, array-like, path or the name of a column of `X`, optional
        Who each sample came from, matched like `covariates`. The edges are then those of the
        changes within a subject.
    time_series : bool
        The rows are in time order, within each subject, or are named by their dates. The edges
        are then those of what each variable's own past does not predict.
    covariates : DataFrame, Series, array-like, path or names of columns of `X`, optional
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
        The edges with their weights and intervals, the modules, the hidden factors and the notes.

    References
    ----------
    - Liu, Lafferty and Wasserman (2009). The nonparanormal: semiparametric estimation of high
      dimensional undirected graphs. Journal of Machine Learning Research.
    - Chandrasekaran, Parrilo and Willsky (2012). Latent variable graphical model selection via
      convex optimization. Annals of Statistics 40, 1935-1967.
    - Wang (2015). Scaling it up: stochastic search structure learning in graphical models. Bayesian
      Analysis 10, 351-377.
    - Khare, Oh and Rajaratnam (2015). A convex pseudolikelihood framework for high dimensional
      partial correlation estimation with convergence guarantees. Journal of the Royal Statistical
      Society B 77, 803-825.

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
    job = Job.from_arguments(locals(), resamples=resamples)
    if X is None or cov is not None or n_samples is not None:
        return network_of_matrix(X, cov, n_samples, job)
    return network_of_table(X, job)


def network_of_table(X: Any, job: Job) -> Network:
    with keeping_finished_fits([]):
        preparation = prepare_for_network(X, job)
        (group,) = preparation.groups
        return network_of_group(input_for(preparation, group, job), preparation, group, job)


def network_of_group(
    data: NetworkInput, preparation: Preparation, group: Group, job: Job
) -> Network:
    """Return the network of one group of a prepared table, with what it says of the samples."""
    assert data.observations is not None
    table, factors = data.observations.table, preparation.factors.subset(group.rows)
    units = ResamplingUnits.of(preparation.info, job.recipe.time_series) if job.resamples else None
    problem = Problem(data.covariance, replace(job.settings, correlation=job.recipe.correlation))
    edges, modules = _edges_and_modules(problem, data, factors.loadings, job)
    stability = None if units is None else stability_of(edges, data, preparation, units, job)

    summaries, membership = eigengenes(table.values, modules, factors)
    numbers = pd.RangeIndex(1, summaries.shape[1] + 1, name="module")
    subjects = by_subject = None
    if preparation.subject_means is not None:
        strata, subjects = np.unique(preparation.info.strata[group.rows], return_inverse=True)
        means = preparation.subject_means.loc[strata].to_numpy()
        by_subject = for_subjects(means, modules, membership, factors.loadings)
    return Network(
        **_graph_fields(problem, edges, modules, job),
        eigengenes=pd.DataFrame(summaries, table.sample_names, numbers),
        left_out=preparation.reasons(),
        _options=job.recipe.recorded() | ({"resamples": job.resamples} if job.resamples else {}),
        _factors=factors.values,
        _loadings=factors.loadings,
        _membership=membership,
        _subjects=subjects,
        _subject_means=by_subject,
        _given_samples=preparation.given_samples,
        _given_subjects=preparation.given_subjects,
        _positions=preparation.info.positions[group.rows],
        _stability=stability,
    )


def network_of_matrix(X: Any, cov: Any, n_samples: int | None, job: Job) -> Network:
    """Return the network of a covariance matrix, which has no samples to prepare or summarise."""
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
    data = NetworkInput(problem.covariance, NullTails.gaussian(problem.size))
    with keeping_finished_fits([]):
        edges, modules = _edges_and_modules(problem, data, np.empty((problem.size, 0)), job)
    return Network(
        **_graph_fields(problem, edges, modules, job),
        eigengenes=pd.DataFrame(),
        left_out=pd.Series(dtype=object, name="reason"),
        _options={},
        _membership=membership_in(problem.covariance, modules),
    )


@serial_blas
def _edges_and_modules(
    problem: Problem, data: NetworkInput, loadings: Floats, job: Job
) -> tuple[Edges, Modules]:
    """Find the edges and then the modules, and note if there is no edge or no certificate."""
    edges = find_edges(problem, data, job)
    if not edges.fit.converged:
        message = f"The chosen fit did not converge: {shortfall(edges.fit, problem)}"
        job.notes.add(message)
        warn_unconverged(message)
    if edges.fit.n_edges == 0:
        job.notes.add(f"No edge stands out from chance at {option('fdr', job.fdr)}.")
    effective_n = data.covariance.sample_size / data.tails.inflation
    seed = int(job.rng.integers(2**31))
    return edges, find_modules(edges.for_modules, data.covariance, effective_n, loadings, seed)


@serial_blas
def _graph_fields(problem: Problem, edges: Edges, modules: Modules, job: Job) -> dict[str, Any]:
    """Return the fields of a `Network` that need no samples."""
    fit, threads = edges.fit, problem.settings.threads
    regressions = regress_on_neighbours(problem.covariance, fit.precision, threads)
    explained = np.clip(1 - regressions.unexplained / regressions.variance, 0, 1)
    return {
        "fit": fit,
        "fdr": job.fdr,
        "notes": list(job.notes.sentences),
        "_correlations": edges.weights,
        "_q_values": edges.q_values,
        "_intervals": edges.intervals,
        "_probability": edges.probabilities,
        "_modules": modules.numbers,
        "_predictability": np.where(regressions.degree == 0, 0, explained),
    }
