"""`select`: from a table to one network."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from covsel._model.model import ModelName
from covsel._model.settings import Options, Settings
from covsel._results.fit import Fit
from covsel._results.path import Path
from covsel._results.selection import SCORE_COLUMNS, Selection
from covsel._selection import search as rules
from covsel._selection.chance import NullTails
from covsel._selection.criteria import ebic
from covsel._selection.fdr import DEFAULT_FDR, FalseEdgeCounts, check_fdr
from covsel._selection.resampling import Resampler, Split, draw_rows, generator
from covsel._selection.search import AlphaSearch, Criterion
from covsel._solve.covariance import covariance_of, usable_rows
from covsel._solve.paths import (
    check_grid,
    default_grid,
    keeping_finished_fits,
    warn_about_unconverged,
)
from covsel._solve.problem import Problem
from covsel._stats.correlation import normal_scores
from covsel._support.messages import check_choice, check_count, check_number, listing, warn
from covsel._support.progress import ProgressBar
from covsel._support.public import public
from covsel._support.wording import either, option
from covsel._tables.covariance import dependent_variables
from covsel._tables.table import Table, as_table

# A tolerance of this share of alpha moves the instability by well under the margin.
_LOOSE, _MARGIN, _LEAST_SIZE_FOR_LOOSE = 0.01, 0.01, 200


@public
def select(
    X: Any = None,
    model: ModelName = "concord",
    method: str | None = None,
    *,
    cov: Any = None,
    n_samples: int | None = None,
    alphas: ArrayLike | None = None,
    n_alphas: int | None = None,
    alpha_min_ratio: float | None = None,
    gamma: float | None = None,
    cv: Any = None,
    groups: ArrayLike | None = None,
    threshold: float | None = None,
    n_resamples: int | None = None,
    resample_size: int | None = None,
    n_edges: int | None = None,
    fdr: float | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Unpack[Options],
) -> Selection:
    """Choose alpha from the data, and return the fit at it.

    Parameters
    ----------
    X, cov, n_samples, **options
        As in `concord` or `glasso`. "cv" and "stars" need `X`.
    model : {"concord", "glasso"}
        CONCORD, or the graphical lasso.
    method : {"ebic", "bic", "cv", "stars", "edges", "fdr"}, optional
        The default is "ebic"; or "edges" if `n_edges` is given, and "fdr" if `fdr` is.
    alphas : array-like, optional
        A grid to choose from, solved whole. The default grid is extended or refined as needed.
    n_alphas, alpha_min_ratio
        The default grid, as in `concord_path`: 30 alphas, or 10 for "stars" and "edges", which
        stop at their crossing and refine it. Without them, "fdr" finds its own steps.
    gamma : float
        For "ebic": 0.5 by default. Larger gives sparser graphs, and 0 is BIC.
    cv : int, scikit-learn splitter, or iterable of (train, test) indices
        For "cv": 5 folds by default, shuffled if there is a `random_state`.
    groups : array-like
        For "cv": a label per sample. A group is never split between training and testing.
    threshold : float
        For "stars": the instability allowed, 0.05 by default.
    n_resamples, resample_size : int
        For "stars": 20 subsamples of ``10 sqrt(n)`` rows by default, or ``0.8 n`` if n <= 144.
    n_edges : int
        For "edges": how many edges to aim for.
    fdr : float
        For "fdr", the rule of `network`: the share of false edges to aim for, 0.1 by default.
    random_state : int or Generator, optional
        Seeds the folds or the subsamples.
    n_jobs : int, optional
        How many resamples to fit at once, up to ``n_threads``. It does not change the result.

    Returns
    -------
    Selection
        The chosen fit, with all the fits that were tried and their scores.

    Raises
    ------
    Interrupted
        On Ctrl-C, with the finished fits.

    References
    ----------
    - Foygel and Drton (2010). Extended Bayesian information criteria for Gaussian graphical models.
      Advances in Neural Information Processing Systems.
    - Liu, Roeder and Wasserman (2010). Stability approach to regularization selection (StARS) for
      high dimensional graphical models. Advances in Neural Information Processing Systems.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> covsel.select(chain.data, "glasso", n_edges=19, standardize=True).fit.n_edges
    19
    """
    method = method or ("edges" if n_edges is not None else "ebic" if fdr is None else "fdr")
    check_choice("method", method, SCORE_COLUMNS)
    for name, value, owner in (
        ("cv", cv, "cv"),
        ("fdr", fdr, "fdr"),
        ("gamma", gamma, "ebic"),
        ("groups", groups, "cv"),
        ("n_edges", n_edges, "edges"),
        ("n_resamples", n_resamples, "stars"),
        ("resample_size", resample_size, "stars"),
        ("threshold", threshold, "stars"),
    ):
        if value is not None and owner != method:
            raise ValueError(f"{option(name)} is for {option('method', owner)}, not {method!r}.")
    if method in ("cv", "stars") and X is None:
        samples = either(python="Pass X", command="Give the samples")
        raise ValueError(
            f"{option('method', method)} resamples the rows. {samples}, or use "
            f"{option('method', 'ebic')}."
        )
    gamma = 0.0 if method == "bic" else 0.5 if gamma is None else gamma
    threshold = 0.05 if threshold is None else threshold
    fdr = DEFAULT_FDR if fdr is None else fdr
    check_fdr(fdr)
    check_number("gamma", gamma, zero_allowed=True)
    check_number("threshold", threshold)
    if method == "edges":
        check_count("n_edges", n_edges, least=0)

    settings = Settings.from_options(model, options)
    table = None if X is None else as_table(X)
    problem = Problem(covariance_of(table, cov, n_samples, settings), settings)
    has_own_steps = alphas is None and n_alphas is None and alpha_min_ratio is None
    if free := alphas is None:
        n_alphas = (10 if method in ("stars", "edges") else 30) if n_alphas is None else n_alphas
        grid = default_grid(problem, n_alphas, alpha_min_ratio)
    else:
        grid = check_grid(alphas, problem)

    with ProgressBar(settings.progress, f"{model} {method}", 0) as bar:
        resampler = None
        if table is not None and method == "cv":
            resampler = Resampler(
                table, problem, folds(table, cv, groups, random_state), n_jobs, bar
            )
        elif table is not None and method == "stars":
            count = 20 if n_resamples is None else n_resamples
            subsamples = draw_rows(table, settings, count, resample_size, random_state)
            resampler = Resampler(table, problem, subsamples, n_jobs, bar)
        criterion = criterion_for(method, problem, gamma, resampler)
        if resampler is not None and method == "stars":
            criterion = partial(_instabilities, problem, resampler, threshold)
        search = AlphaSearch(problem, criterion, bar)
        with keeping_finished_fits(search.fits):
            if n_edges is not None:
                best = rules.closest_size(search, n_edges, grid, free)
            elif method == "fdr":
                false_edges = FalseEdgeCounts(problem, _tails(table, problem))
                best = rules.last_within_fdr(search, false_edges, fdr, grid, has_own_steps)
            elif method == "stars":
                best = rules.last_stable(search, threshold, grid, free)
            else:
                best = rules.minimise(search, SCORE_COLUMNS[method], grid, free)
                if free and method != "cv" and best == len(search.fits) - 1:
                    best = _allowing_for_dependency(search, method, problem)

    warn_about_unconverged(search.fits, problem)
    if resampler is not None:
        resampler.warn_about_unconverged()
    if n_edges is None:
        _warn_if_extreme(search.fits[best], method)
    return Selection(
        fit=search.fits[best], path=Path(search.fits), scores=search.scores(), method=method
    )


def _allowing_for_dependency(search: AlphaSearch, method: str, problem: Problem) -> int:
    """Return the position of the best fit, where the criterion was lowest at the last one.

    A variable that the others determine makes an information criterion fall without end.
    """
    covariance = problem.covariance
    if covariance.sample_size <= problem.size or not len(names := dependent_variables(covariance)):
        return len(search.fits) - 1
    warn(
        f"The variables {listing(names)} are exactly dependent, as when they have a fixed total or "
        f"one is the sum of others. That makes {method} fall without end, so the best alpha before "
        "that fall was chosen. If one of them is a total or a copy, leave it out."
    )
    return rules.before_the_runaway(search, method)


def _tails(table: Table | None, problem: Problem) -> NullTails:
    if table is None:
        return NullTails.gaussian(problem.size)
    values = table.values[usable_rows(table.values, problem.settings)]
    return NullTails.of(
        values if problem.settings.correlation == "pearson" else normal_scores(values)
    )


def folds(table: Table, cv: Any, groups: ArrayLike | None, random_state: Any) -> list[Split]:
    """Return the training and test rows of each fold, for any `cv` that scikit-learn takes."""
    from sklearn.model_selection import GroupKFold, KFold, check_cv

    if cv is None or isinstance(cv, Integral):
        count = 5 if cv is None else cv
        if groups is not None:
            cv = GroupKFold(count)
        elif random_state is None:
            cv = KFold(count)
        else:
            cv = KFold(
                count, shuffle=True, random_state=int(generator(random_state).integers(2**31))
            )
    splits = [
        tuple(map(np.asarray, split)) for split in check_cv(cv).split(table.values, None, groups)
    ]
    if not splits:
        raise ValueError("cv gave no splits.")
    return [(train, test) for train, test in splits]


def criterion_for(
    method: str, problem: Problem, gamma: float, resampler: Resampler | None
) -> Criterion:
    """Return the function that gives the method's columns of `Selection.scores` for some fits."""

    def score(fits: Sequence[Fit]) -> list[dict[str, float]]:
        if method in ("edges", "fdr"):
            return [{} for _ in fits]
        if resampler is None:
            return [{method: ebic(fit, problem.covariance, gamma)} for fit in fits]
        alphas = [fit.alpha for fit in fits]
        losses = np.array([[refit.loss for refit in refits] for refits in resampler.fit(alphas)])
        return [
            {"cv_loss": row.mean(), "cv_se": row.std() / np.sqrt(max(len(row) - 1, 1))}
            | {f"fold_{k}": loss for k, loss in enumerate(row)}
            for row in losses.T
        ]

    return score


def _instabilities(
    problem: Problem, resampler: Resampler, threshold: float, fits: Sequence[Fit]
) -> list[dict[str, float]]:
    """Return the instability of StARS at each fit's alpha.

    Only the resamples' edges count, so large ones are solved loosely where that is safe.
    """
    n_pairs = max(problem.size * (problem.size - 1) / 2, 1)

    def measure(alphas: list[Any], tol: float | None) -> list[float]:
        shares = (matrix.data for matrix in resampler.frequencies(alphas, tol))
        return [np.sum(2 * share * (1 - share)) / n_pairs for share in shares]

    alphas, settings = [fit.alpha for fit in fits], problem.settings
    if problem.size < _LEAST_SIZE_FOR_LOOSE or settings.tol != Settings.tol or settings.bounded:
        return [{"instability": value} for value in measure(alphas, None)]
    largest_scale = np.sqrt(problem.covariance.variance.max())
    loose = [measure([a], max(_LOOSE * min(a / largest_scale, 1), settings.tol))[0] for a in alphas]
    return [
        {"instability": measure([a], None)[0] if abs(value / threshold - 1) < _MARGIN else value}
        for a, value in zip(alphas, loose, strict=True)
    ]


def _warn_if_extreme(fit: Fit, method: str) -> None:
    """Warn if the chosen graph is empty or nearly complete, and say what else to try."""
    n_pairs = len(fit.names) * (len(fit.names) - 1) // 2
    if fit.n_edges == 0 and n_pairs > 0:
        unpaid = "no edge improves the fit enough to pay its penalty"
        why, remedy = {
            "ebic": (unpaid, f"try a smaller {option('gamma')}"),
            "bic": (unpaid, f"use {option('method', 'cv')}"),
            "cv": ("no edge helps to predict held-out samples", "gather more samples"),
            "stars": (
                "edges are already unstable where they first appear",
                either(python="raise threshold", command="use --select cv"),
            ),
            "fdr": ("no edge stands out from chance", f"raise {option('fdr')}"),
        }[method]
        front_door = either(python="covsel.network", command="`covsel network`")
        pointer = (
            "" if method == "fdr" else f"{front_door} often finds edges that this rule misses. "
        )
        warn(
            f"The chosen graph is empty: {why}. {pointer}You can also {remedy}, or set a target "
            f"with {option('n_edges')}."
        )
    elif fit.n_edges > 0.9 * n_pairs > 3:
        warn(
            f"The chosen graph is nearly complete, with {fit.n_edges:,} of {n_pairs:,} possible "
            "edges: the samples support almost every one, as when a common factor drives all the "
            f"variables. Try {option('method', 'ebic')} with a larger {option('gamma')}, or set a "
            f"target with {option('n_edges')}."
        )
