"""`network`: from a table as it comes to the edges that are probably true."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._model.settings import Settings
from covsel._network.edges import find_edges
from covsel._network.modules import eigengenes, find_modules
from covsel._prepare.preparation import Preparation, Recipe
from covsel._results.network import Network
from covsel._selection.chance import Tails
from covsel._selection.fdr import DEFAULT_FDR, check_fdr
from covsel._selection.resampling import generator
from covsel._solve.covariance import covariance_of
from covsel._solve.paths import keeping
from covsel._solve.problem import Problem, shortfall
from covsel._support.messages import Notes, warn_unconverged
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.sparse import upper_pairs
from covsel._support.threads import serial_blas
from covsel._support.wording import option
from covsel._tables.covariance import Covariance
from covsel._tables.regression import regress_on_neighbours


@public
def network(
    X: Any = None,
    fdr: float = DEFAULT_FDR,
    *,
    transform: str | None = None,
    top: int | None = None,
    survival: Any = None,
    screen: float | None = None,
    correlation: str = "npn",
    covariates: Any = None,
    remove_pcs: int | str = 0,
    cov: Any = None,
    n_samples: int | None = None,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> Network:
    """Find which variables depend directly on each other, aiming for few false edges.

    It prepares the table, walks down a CONCORD path, and keeps the densest fit whose share of
    false edges is estimated to be within `fdr`. That share is an aim, checked by simulation and
    not proven. It assumes independent samples, a sparse network, and no hidden common cause.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
        Gaps, and constant, rare or duplicate variables, are dealt with and listed in the notes.
    fdr : float
        The share of false edges to aim for.
    transform : {"log", "log_cpm", "clr"}, optional
        Logarithms; log counts per million, for RNA-seq; or centred log-ratios, for compositions.
    top : int, optional
        Keep this many variables, the most variable after `transform`.
    survival : DataFrame or path, optional
        Each sample's time and event. Keep the variables that pass the Cox screen.
    screen : float, optional
        The p-value that passes the Cox screen, 0.03 by default.
    correlation : {"npn", "pearson"}
        Use each variable's normal scores, or its values as they are.
    covariates : DataFrame, Series, array-like or names of columns of `X`, optional
        Numbers or categories to regress out, such as the batch. Rows are matched by sample name if
        both tables have names. Text, booleans and categoricals are categories.
    remove_pcs : int or "auto"
        How many leading principal components to regress out. "auto" takes those that explain more
        than they do in shuffled data.
    cov, n_samples : optional
        A correlation or covariance matrix and its sample size, in place of `X`. It is used as it
        is, and gives no eigengenes.
    n_threads, client, progress
        As in `concord`.
    random_state : int or Generator
        Seeds the modules and ``remove_pcs="auto"``.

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
    ['source', 'target', 'partial_correlation', 'q_value']
    """
    recipe = Recipe(
        transform=transform,
        top=top,
        survival=survival,
        screen=screen,
        correlation=correlation,
        covariates=covariates,
        remove_pcs=remove_pcs,
    )
    settings = settings_for(n_threads, client, progress)
    if X is None or cov is not None or n_samples is not None:
        return network_of_matrix(X, cov, n_samples, fdr, recipe, settings, random_state, Notes())
    return network_of_table(X, fdr, recipe, settings, random_state, Notes())


def settings_for(n_threads: int | None, client: Any, progress: Progress) -> Settings:
    options = {"n_threads": n_threads, "client": client, "progress": progress}
    return Settings.from_options("concord", {"standardize": True, **options})


def network_of_table(
    X: Any, fdr: float, recipe: Recipe, settings: Settings, random_state: Any, notes: Notes
) -> Network:
    check_fdr(fdr)
    rng = generator(random_state)
    with keeping([]):
        work = Preparation(X, recipe, notes)
        covariance = work.covariance(settings, rng)
        return network_of_rows(work, slice(None), covariance, fdr, settings, rng, notes)


def network_of_rows(
    work: Preparation,
    rows: np.ndarray | slice,
    covariance: Covariance,
    fdr: float,
    settings: Settings,
    rng: np.random.Generator,
    notes: Notes,
) -> Network:
    """`covariance` is that of those rows of the prepared table."""
    values = work.table.values[rows]
    problem = Problem(covariance, replace(settings, correlation=work.recipe.correlation))
    net = network_of(problem, Tails.of(values), fdr, rng, notes)
    with serial_blas:  # the products are small, and threads would only wait for each other
        summaries = eigengenes(values, net._modules, work.samples[rows])
    return replace(
        net, eigengenes=summaries, left_out=work.reasons(), _options=work.recipe.recorded()
    )


def network_of_matrix(
    X: Any,
    cov: Any,
    n_samples: int | None,
    fdr: float,
    recipe: Recipe,
    settings: Settings,
    random_state: Any,
    notes: Notes,
) -> Network:
    check_fdr(fdr)
    if X is not None and cov is None:
        raise TypeError("n_samples goes with cov. X has one row per sample, so omit it.")
    for name in ("transform", "top", "survival", "covariates", "remove_pcs"):
        value = getattr(recipe, name)
        if value is not None and not (name == "remove_pcs" and value == 0):
            raise ValueError(f"{option(name)} acts on samples, which a matrix does not have.")
    problem = Problem(covariance_of(X, cov, n_samples, settings), settings)
    notes.add("The matrix was used as it is. With no samples to check, they are taken as Gaussian.")
    with keeping([]):
        return network_of(
            problem, Tails.gaussian(problem.size), fdr, generator(random_state), notes
        )


def network_of(
    problem: Problem, tails: Tails, fdr: float, rng: np.random.Generator, notes: Notes
) -> Network:
    tails.mention(problem.covariance.sample_size, notes)
    fit, q_values = find_edges(problem, tails, fdr)
    if not fit.converged:
        message = f"The chosen fit did not converge: {shortfall(fit, problem)}"
        notes.add(message)
        warn_unconverged(message)
    if fit.n_edges == 0:
        notes.add(f"No edge stands out from chance at {option('fdr', fdr)}.")
    rows, columns = upper_pairs(fit.precision)
    correlations = regress_on_neighbours(
        problem.covariance, fit.precision, problem.settings.threads
    ).partial_correlations(rows, columns)
    half = sparse.csr_array((correlations, (rows, columns)), fit.precision.shape)
    return Network(
        fit=fit,
        fdr=float(fdr),
        notes=list(notes.sentences),
        eigengenes=pd.DataFrame(),
        left_out=pd.Series(dtype=object, name="reason"),
        _correlations=correlations,
        _q_values=q_values,
        _modules=find_modules(half + half.T, int(rng.integers(2**31))),
        _options={},
    )
