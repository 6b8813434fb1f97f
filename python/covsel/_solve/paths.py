"""The one driver that walks either model down a grid of alphas."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from covsel._model.settings import Options, Settings
from covsel._results.fit import Fit
from covsel._results.path import Path
from covsel._solve.covariance import covariance_of
from covsel._solve.problem import Callback, Problem, shortfall
from covsel._support import _core
from covsel._support.messages import check_count, check_number, listing, warn, warn_unconverged
from covsel._support.progress import ProgressBar
from covsel._support.public import public
from covsel._support.wording import either, option
from covsel._tables.table import Floats


@public
class Interrupted(KeyboardInterrupt):
    """Raised by Ctrl-C during a path or a selection.

    Attributes
    ----------
    path : Path
        The fits that had finished.
    """

    path: Path


@contextmanager
def keeping_finished_fits(fits: Sequence[Fit]) -> Iterator[None]:
    """Attach whatever `fits` holds by then to a Ctrl-C, or to a refusal for lack of memory."""
    try:
        yield
    except KeyboardInterrupt:
        interrupted = Interrupted(f"{len(fits)} finished fits are in this exception's .path")
        interrupted.path = Path(fits)
        raise interrupted from None
    except (MemoryError, ValueError) as error:
        if fits:
            error.add_note(f"{len(fits)} finished fits are in this exception's .path")
            error.path = Path(fits)  # type: ignore[union-attr]
        raise


def default_grid(problem: Problem, n_alphas: int, alpha_min_ratio: float | None = None) -> Floats:
    """Return log-spaced alphas, down from the smallest one with no edge."""
    check_count("n_alphas", n_alphas)
    n, p = problem.covariance.n_samples, problem.size
    if alpha_min_ratio is not None:
        check_number("alpha_min_ratio", alpha_min_ratio)
        if alpha_min_ratio >= 1:
            raise ValueError(f"alpha_min_ratio must be below 1, not {alpha_min_ratio}.")
    elif n is None:
        alpha_min_ratio = 0.1
    else:
        # With n <= p, chance correlations of about sqrt(log p / n) fill the graph below that.
        alpha_min_ratio = 0.01 if n > p else float(np.clip(np.sqrt(np.log(p) / n), 0.1, 0.5))
    largest = problem.alpha_max()
    if largest == 0:  # no alpha gives an edge
        return np.zeros(1)
    return np.asarray(largest * np.geomspace(1, alpha_min_ratio, n_alphas))


def check_grid(alphas: ArrayLike, problem: Problem) -> Floats:
    grid = np.atleast_1d(np.asarray(list(alphas) if np.iterable(alphas) else alphas))
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(f"alphas must be a non-empty list of numbers; its shape is {grid.shape}.")
    return np.array([problem.check_alpha(alpha) for alpha in grid])


def fits_along(
    problem: Problem,
    alphas: Iterable[float],
    previous: Fit | None = None,
    callback: Callback | None = None,
    memo: _core.Memo | None = None,
) -> Iterator[Fit]:
    """Yield the fit at each alpha, each started from the one before.

    `memo` is as `previous` left it.
    """
    memo = _core.Memo() if memo is None else memo
    for alpha in alphas:
        init = problem.init if previous is None else previous.precision
        previous = problem.solve(float(alpha), init, callback, memo)
        yield previous


def warn_about_unconverged(fits: Sequence[Fit], problem: Problem) -> None:
    if failed := [fit for fit in fits if not fit.converged]:
        worst = max(failed, key=lambda fit: fit.kkt_residual)
        alphas = listing(float(f"{fit.alpha:.4g}") for fit in failed)
        warn_unconverged(
            f"{len(failed)} of {len(fits)} fits did not converge, at alpha {alphas}. At worst, "
            + shortfall(worst, problem)
        )


def _path(
    problem: Problem,
    alphas: ArrayLike | None,
    n_alphas: int,
    alpha_min_ratio: float | None,
    max_edges: int | None,
) -> Path:
    """Fit the given grid or the default one, for either model."""
    if max_edges is not None:
        check_count("max_edges", max_edges, least=0)
    if alphas is None:
        grid = default_grid(problem, n_alphas, alpha_min_ratio)
    else:
        grid = np.sort(check_grid(alphas, problem))[::-1]
        if max_edges is not None or alpha_min_ratio is not None:
            ignored = either(
                python="max_edges and alpha_min_ratio shape", command="--max-edges shapes"
            )
            warn(f"{ignored} the default grid; {option('alphas')} is solved whole.")
            max_edges = None

    fits: list[Fit] = []
    settings = problem.settings
    with (
        keeping_finished_fits(fits),
        ProgressBar(settings.progress, f"{settings.model.name} path", len(grid)) as bar,
    ):
        for fit in fits_along(problem, grid, callback=bar.iteration):
            if max_edges is not None and fit.n_edges > max_edges:
                break
            fits.append(fit)
            bar.advance()
    warn_about_unconverged(fits, problem)
    return Path(fits)


@public
def concord_path(
    X: Any = None,
    alphas: ArrayLike | None = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    n_alphas: int = 30,
    alpha_min_ratio: float | None = None,
    max_edges: int | None = None,
    **options: Unpack[Options],
) -> Path:
    """Fit CONCORD over a grid of alphas, starting each fit from the one before.

    Parameters
    ----------
    X, cov, n_samples
        As in `concord`.
    alphas : array-like, optional
        The grid, in any order. It is solved whole. The default is log-spaced, down from the
        smallest alpha with no edge.
    n_alphas : int
        The size of the default grid.
    alpha_min_ratio : float, optional
        The default grid's last alpha over its first: 0.01 when there are more samples than
        variables, and otherwise ``sqrt(log(p) / n)`` kept within 0.1 to 0.5.
    max_edges : int, optional
        End the default grid before the first fit with more edges than this.
    **options
        The keywords of `concord`. ``max_iter`` and ``max_time`` apply to each fit.

    Returns
    -------
    Path
        A fit that did not converge is marked as such, with a warning; the others stand.

    Raises
    ------
    Interrupted
        On Ctrl-C, with the finished fits.

    References
    ----------
    - Khare, Oh and Rajaratnam (2015). A convex pseudolikelihood framework for high dimensional
      partial correlation estimation with convergence guarantees. Journal of the Royal Statistical
      Society B 77, 803-825.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> path = covsel.concord_path(chain.data, [0.9, 0.2], standardize=True)
    >>> [fit.n_edges for fit in path]
    [0, 19]
    """
    settings = Settings.from_options("concord", options)
    problem = Problem(covariance_of(X, cov, n_samples, settings), settings)
    return _path(problem, alphas, n_alphas, alpha_min_ratio, max_edges)


@public
def glasso_path(
    X: Any = None,
    alphas: ArrayLike | None = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    n_alphas: int = 30,
    alpha_min_ratio: float | None = None,
    max_edges: int | None = None,
    **options: Unpack[Options],
) -> Path:
    """Fit the graphical lasso over a grid of alphas, starting each fit from the one before.

    Parameters
    ----------
    X, alphas, cov, n_samples, n_alphas, alpha_min_ratio, max_edges
        The data and the grid, as in `concord_path`.
    **options
        The keywords of `glasso`. ``max_iter`` and ``max_time`` apply to each fit.

    Returns
    -------
    Path
        A fit that did not converge is marked as such, with a warning; the others stand.

    References
    ----------
    - Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with the
      graphical lasso. Biostatistics 9, 432-441.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> len(covsel.glasso_path(chain.data, n_alphas=10, standardize=True))
    10
    """
    settings = Settings.from_options("glasso", options)
    problem = Problem(covariance_of(X, cov, n_samples, settings), settings)
    return _path(problem, alphas, n_alphas, alpha_min_ratio, max_edges)
