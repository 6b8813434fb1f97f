"""The two models, at one alpha."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from covsel._model.settings import Bounds, Settings
from covsel._results.fit import Fit
from covsel._solve.covariance import covariance_of
from covsel._solve.penalty import only_edges_of
from covsel._solve.problem import Problem, shortfall
from covsel._support.messages import listing, warn_unconverged
from covsel._support.progress import Progress, ProgressBar
from covsel._support.public import public
from covsel._support.wording import counted
from covsel._tables.table import as_table


def fit_model(
    model: str, X: Any, alpha: Any, cov: Any = None, n_samples: int | None = None, **options: Any
) -> Fit:
    """Check the arguments and fit either model, with a warning if it does not converge."""
    settings = Settings.from_options(model, options)
    problem = Problem(covariance_of(X, cov, n_samples, settings), settings)
    with ProgressBar(settings.progress, model) as bar:
        fit = problem.solve(problem.check_alpha(alpha), problem.init, bar.iteration)
        bar.iteration(fit.n_iter, fit.kkt_residual)
    if not fit.converged:
        warn_unconverged(f"{model} did not converge: {shortfall(fit, problem)}")
    return fit


def refit(fit: Fit, X: Any, cov: Any, options: Mapping[str, Any]) -> Fit:
    """Do the work of `Fit.refit`."""
    if X is None and cov is None:
        raise TypeError("A fit does not keep its data. Pass it again: refit(X) or refit(cov=S).")
    table = as_table(cov if X is None else X)
    order = fit.names.get_indexer(table.names) if table.labelled else np.arange(len(table.names))
    if len(order) != len(fit.names) or order.min() < 0:
        raise ValueError(
            f"refit needs the fit's {counted(len(fit.names), 'variable')}: {listing(fit.names)}."
        )
    if X is not None:
        X = table if table.labelled else replace(table, names=fit.names)
    graph = only_edges_of(fit.precision[order][:, order])
    n_samples = fit.n_samples if X is None else None
    return fit_model(
        fit.model, X, 0.0, cov, n_samples, **{**fit._settings, **options, "zeros": graph}
    )


@public
def concord(
    X: Any = None,
    alpha: Any = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    standardize: bool = False,
    center: bool = True,
    correlation: str = "pearson",
    missing: str = "raise",
    zeros: Any = None,
    ridge: float = 0.0,
    solver: str = "auto",
    step: str | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    init: Any = None,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
) -> Fit:
    """Estimate a sparse partial-correlation graph by CONCORD (Khare, Oh and Rajaratnam 2015).

    Minimises ``-sum log w_ii + tr(W S W) / 2 + sum_{i != j} alpha_ij |w_ij|`` over symmetric
    ``W``, where ``S`` is the covariance with divisor n. It does not assume Gaussian data.

    Parameters
    ----------
    X : DataFrame or array-like of shape (n_samples, n_variables)
        The data, with samples in rows.
    alpha : float or matrix
        The penalty; larger gives fewer edges. In a symmetric matrix of weights, ``inf`` forces a
        zero. A DataFrame is aligned by name.
    cov : DataFrame or array-like, optional
        A covariance or correlation matrix, in place of `X`.
    n_samples : int, optional
        How many samples `cov` came from.
    standardize : bool
        Scale every variable to unit variance. Without it, `alpha` depends on the units.
    center : bool
        Subtract the column means.
    correlation : {"pearson", "spearman", "kendall", "npn"}
        The last three work on ranks, resist outliers and skew, and give a correlation matrix.
    missing : {"raise", "drop", "pairwise"}
        Refuse NaN, drop the rows that have any, or use the rows that each pair shares. The
        fit's `n_samples` is the number of rows used; for "pairwise", its mean over pairs.
    zeros : pairs or boolean mask, optional
        Pairs of names or positions that may not be linked. With ``alpha=0`` this fits a known
        graph.
    ridge : float
        Added to the diagonal of ``S``.
    solver : {"auto", "working_set", "coordinate", "ista", "fista", "pnopt"}
        "auto" is "working_set", the fastest. The others are the methods of Oh et al. (2014).
    step : {"constant", "previous", "bb"}, optional
        The first trial step of "ista" (by default "bb") and "fista" (by default "previous").
    tol : float
        The largest scale-free KKT residual that counts as converged.
    max_iter : int, optional
        The limit on the solver's iterations. The default is ample.
    max_time : float, optional
        Seconds after which the solver stops and certifies what it has.
    init : Fit or matrix, optional
        Where to start. It changes the time taken, and not the answer.
    n_threads : int, optional
        The default is every core that the process is allowed.
    client : dask.distributed.Client, optional
        A cluster to run CONCORD's scans, or the graphical lasso's components.
    progress : bool or "auto"
        "auto" shows a bar on a terminal or in a notebook after two seconds.

    Returns
    -------
    Fit
        The estimate, with the variables' names and a certificate of its optimality.

    Warns
    -----
    ConvergenceWarning
        If the fit is not certified at `tol`.

    References
    ----------
    - Khare, Oh and Rajaratnam (2015). A convex pseudolikelihood framework for high dimensional
      partial correlation estimation with convergence guarantees. Journal of the Royal Statistical
      Society B 77, 803-825.
    - Oh, Dalal, Khare and Rajaratnam (2014). Optimization methods for sparse pseudo-likelihood
      graphical model selection.

    Examples
    --------
    >>> import covsel
    >>> genes = covsel.datasets.load_breast_cancer().expression.iloc[:, :200]
    >>> fit = covsel.concord(genes, alpha=0.4, standardize=True)
    >>> fit.converged
    True
    >>> list(fit.edges().columns)
    ['source', 'target', 'partial_correlation', 'precision']
    """
    return fit_model(
        "concord",
        X,
        alpha,
        cov=cov,
        n_samples=n_samples,
        standardize=standardize,
        center=center,
        correlation=correlation,
        missing=missing,
        zeros=zeros,
        ridge=ridge,
        solver=solver,
        step=step,
        tol=tol,
        max_iter=max_iter,
        max_time=max_time,
        init=init,
        n_threads=n_threads,
        client=client,
        progress=progress,
    )


@public
def glasso(
    X: Any = None,
    alpha: Any = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    standardize: bool = False,
    center: bool = True,
    correlation: str = "pearson",
    missing: str = "raise",
    zeros: Any = None,
    penalize_diagonal: bool = False,
    eigenvalue_bounds: Bounds | None = None,
    solver: str = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    init: Any = None,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
) -> Fit:
    """Estimate a sparse inverse covariance by the graphical lasso.

    Minimises ``-log det T + tr(S T) + sum alpha_ij |T_ij|`` over positive definite ``T``, where
    ``S`` is the covariance with divisor n.

    Parameters
    ----------
    X, alpha, cov, n_samples, standardize, center, correlation, missing, zeros
        The data and the penalty, as in `concord`.
    penalize_diagonal : bool
        Penalise the diagonal too, as R's glasso does by default.
    eigenvalue_bounds : (low, high), optional
        Keep the estimate's eigenvalues within these; either may be None. `tol` then applies to
        ``duality_gap / max(1, abs(objective))`` in place of the KKT residual.
    solver : {"auto", "bcd", "quic", "bcgd", "bcgd_primal", "smacs", "vsmacs"}
        "auto" is "bcd", the fastest, or "vsmacs" under eigenvalue bounds.
    tol, max_iter, max_time, init, n_threads, client, progress
        How to solve it, as in `concord`.

    Returns
    -------
    Fit
        The estimate, with the variables' names and a certificate of its optimality.

    References
    ----------
    - Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with the
      graphical lasso. Biostatistics 9, 432-441.

    Examples
    --------
    >>> import covsel
    >>> fit = covsel.glasso(cov=[[1.0, 0.6], [0.6, 1.0]], alpha=0.1)
    >>> fit.covariance.round(6)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    return fit_model(
        "glasso",
        X,
        alpha,
        cov=cov,
        n_samples=n_samples,
        standardize=standardize,
        center=center,
        correlation=correlation,
        missing=missing,
        zeros=zeros,
        penalize_diagonal=penalize_diagonal,
        eigenvalue_bounds=eigenvalue_bounds,
        solver=solver,
        tol=tol,
        max_iter=max_iter,
        max_time=max_time,
        init=init,
        n_threads=n_threads,
        client=client,
        progress=progress,
    )
