"""How often each edge survives a change of sample."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._model.model import ModelName
from covsel._model.settings import Options, Settings
from covsel._selection.resampling import Resampler, draw_rows
from covsel._solve.covariance import covariance_of
from covsel._solve.problem import Problem, shortfall
from covsel._support.messages import check_choice, warn_unconverged
from covsel._support.progress import ProgressBar
from covsel._support.public import public
from covsel._support.sparse import entries_at
from covsel._tables.table import as_table


@public
def edge_stability(
    X: Any,
    alpha: Any,
    model: ModelName = "concord",
    *,
    method: str = "subsample",
    n_resamples: int = 100,
    resample_size: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Refit on resamples of the rows, and count how often each edge appears.

    Parameters
    ----------
    X, alpha, **options
        As in `concord` or `glasso`.
    model : {"concord", "glasso"}
        CONCORD, or the graphical lasso.
    method : {"subsample", "bootstrap"}
        Draw the rows without replacement, or with it.
    n_resamples : int
        How many resamples to fit.
    resample_size : int, optional
        Rows in each. The default is that of `select` for subsamples, and n for the bootstrap.
    random_state, n_jobs
        As in `select`.

    Returns
    -------
    DataFrame
        `source`, `target`, `frequency`, and the `partial_correlation` in the fit to all the rows,
        for each edge of any of the fits. The most frequent come first.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> table = covsel.edge_stability(chain.data, 0.2, standardize=True, random_state=0)
    >>> float(table["frequency"].iloc[0])
    1.0
    """
    check_choice("method", method, ("subsample", "bootstrap"))
    settings, table = Settings.from_options(model, options), as_table(X)
    problem = Problem(covariance_of(table, None, None, settings), settings)
    alpha = problem.check_alpha(alpha)
    splits = draw_rows(
        table, settings, n_resamples, resample_size, random_state, method == "bootstrap"
    )
    with ProgressBar(settings.progress, f"{model} {method}", 0) as bar:
        resampler = Resampler(table, problem, splits, n_jobs, bar)
        whole = problem.solve(alpha, problem.init, bar.iteration)
        (frequency,) = resampler.frequencies([alpha])
    if not whole.converged:
        warn_unconverged(f"{model} did not converge: {shortfall(whole, problem)}")
    resampler.warn_about_unconverged()

    correlation = sparse.csr_array(sparse.triu(whole.partial_correlation, 1))
    rows, columns = (frequency + abs(correlation)).nonzero()
    shares, strengths = (entries_at(matrix, rows, columns) for matrix in (frequency, correlation))
    order = np.lexsort((-np.abs(strengths), -shares))
    return pd.DataFrame(
        {
            "source": table.names[rows[order]],
            "target": table.names[columns[order]],
            "frequency": shares[order],
            "partial_correlation": strengths[order],
        }
    )
