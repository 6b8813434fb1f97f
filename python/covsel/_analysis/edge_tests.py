"""`edge_tests`: a partial correlation, an interval and a p-value for each pair."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from covsel._analysis.neighbours import likely_graph, strongest_neighbours
from covsel._analysis.network import settings_for
from covsel._analysis.preparation import Preparation, Recipe
from covsel._model.settings import Settings
from covsel._selection.chance import Tails, on_the_long_side
from covsel._selection.fdr import DEFAULT_FDR, benjamini_hochberg, check_fdr
from covsel._selection.resampling import generator
from covsel._solve.paths import keeping
from covsel._support import _core
from covsel._support.messages import Notes, listing
from covsel._support.progress import Progress, ProgressBar
from covsel._support.public import public
from covsel._support.sparse import Pairs, pair_codes, upper_pairs
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance, smallest_eigenvalue
from covsel._tables.regression import partial_correlations, regress_on_neighbours, unit_residuals
from covsel._tables.table import Floats

_TALL = 10  # samples per variable, from which holding all the others fixed costs little power
_CANDIDATES = 30  # per variable, that chance alone sends on to a full test
_PAIRS_PER_STEP = 1 << 16
_DEVIATE = float(special.ndtri(0.975))


@public
def edge_tests(
    X: Any,
    fdr: float = DEFAULT_FDR,
    *,
    pairs: Any = None,
    transform: str | None = None,
    top: int | None = None,
    survival: Any = None,
    screen: float | None = None,
    correlation: str = "npn",
    covariates: Any = None,
    remove_pcs: int | str = 0,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> pd.DataFrame:
    """Test which pairs of variables depend directly on each other.

    Each pair's partial correlation is estimated with no penalty, holding fixed the likely
    neighbours of both variables. With ten samples per variable, all the others are held fixed. The
    tests assume what `network` does, and their accuracy is simulated, not proven.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
    fdr : float
        The pairs with a q-value up to this are returned.
    pairs : list of (name, name), or DataFrame with source and target, optional
        Return these instead, in this order, whatever their q-values.
    transform, top, survival, screen, correlation, covariates, remove_pcs
        How to prepare the table, as in `network`.
    n_threads, client, progress, random_state
        As in `network`.

    Returns
    -------
    DataFrame
        `source`, `target`, `partial_correlation`, its 95% interval `ci_low` and `ci_high`,
        `p_value` and `q_value`, with the least p-value first. The q-values count all pairs of
        variables. ``attrs["notes"]`` says what was done to the table, and ``attrs["left_out"]``
        why each absent variable is absent.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 1000, random_state=0)
    >>> tests = covsel.edge_tests(chain.data, pairs=[(0, 1), (0, 2)])
    >>> (tests["q_value"] < 0.05).tolist()
    [True, False]
    """
    check_fdr(fdr)
    recipe = Recipe(
        transform=transform,
        top=top,
        survival=survival,
        screen=screen,
        correlation=correlation,
        covariates=covariates,
        remove_pcs=remove_pcs,
    )
    settings, notes = settings_for(n_threads, client, progress), Notes()
    with keeping([]):
        work = Preparation(X, recipe, notes)
        covariance = work.covariance(settings, generator(random_state))
        asked, p = _positions([] if pairs is None else pairs, work), len(covariance.names)
        codes, tests = _test(covariance, work.table.values, asked, settings, notes)
    if pairs is None:
        passed = tests[tests["q_value"] <= fdr]
        size = passed["partial_correlation"].abs()
        rows = passed.index[np.lexsort((-size, passed["p_value"]))]
        first, second = divmod(codes[rows], p)
    else:
        rows, (first, second) = np.searchsorted(codes, pair_codes(asked, p)), asked
    ends = pd.DataFrame({"source": covariance.names[first], "target": covariance.names[second]})
    result = ends.join(tests.iloc[rows].reset_index(drop=True))
    result.attrs.update(notes=notes.sentences, left_out=work.left_out)
    return result


def _positions(pairs: Any, work: Preparation) -> Pairs:
    if isinstance(pairs, pd.DataFrame):
        named = "source" in pairs and "target" in pairs
        pairs = (pairs[["source", "target"]] if named else pairs).itertuples(index=False)
    listed = list(pairs) if np.iterable(pairs) else [pairs]
    for pair in listed:
        if isinstance(pair, str) or not np.iterable(pair) or len(list(pair)) != 2:
            raise TypeError(
                f"pairs must be a list such as [('a', 'b')], but it holds {pair!r:.60}."
            )
    position = {name: k for k, name in enumerate(work.table.names)}
    absent = list(dict.fromkeys(name for pair in listed for name in pair if name not in position))
    if unknown := [name for name in absent if name not in work.left_out]:
        raise ValueError(f"pairs names {listing(unknown)}, which are not variables of X.")
    if absent:
        raise ValueError(
            f"pairs names variables that were left out: {listing(absent)}. The first is "
            f"{work.left_out[absent[0]]}."
        )
    first, second = np.array([[position[x] for x in pair] for pair in listed], int).reshape(-1, 2).T
    if (same := first == second).any():
        raise ValueError(f"pairs joins {listing(work.table.names[first[same]])} with itself.")
    return first, second


def _test(
    covariance: Covariance, values: Floats, asked: Pairs, settings: Settings, notes: Notes
) -> tuple[np.ndarray, pd.DataFrame]:
    """The sorted codes of the pairs that were tested in full, and a row for each."""
    n, p = covariance.sample_size, len(covariance.names)
    if n >= _TALL * p and smallest_eigenvalue(covariance.dense()) > 1e-4:
        notes.add("Each test holds all the other variables fixed.")
        codes, estimates, n_given = _given_all(covariance)
    else:
        codes, estimates, n_given = _given_neighbours(covariance, values, asked, settings, notes)
    tails, (first, second) = Tails.of(values), divmod(codes, p)
    tails.mention(n, notes)
    freedom = (n - 2 - n_given) / tails.inflation
    p_values = _p_values(estimates, freedom, tails.skew[first] * tails.skew[second])
    with np.errstate(divide="ignore"):
        centre = np.arctanh(estimates)
        reach = _DEVIATE / np.sqrt(np.maximum(freedom - 1, 1e-9))
    return codes, pd.DataFrame(
        {
            "partial_correlation": estimates,
            "ci_low": np.tanh(centre - reach),
            "ci_high": np.tanh(centre + reach),
            "p_value": p_values,
            "q_value": benjamini_hochberg(p_values * (p * (p - 1) / 2)),
        }
    )


def _p_values(estimates: Floats, freedom: Floats, skewness: Floats) -> Floats:
    """Student's, with one of its two tails lengthened if both variables are skewed."""
    size = np.nan_to_num(np.abs(estimates))
    root = np.sqrt(freedom + 2)
    sizes = (size, on_the_long_side(size * root, skewness) / root)
    return np.asarray(sum(special.betainc(freedom / 2, 0.5, 1 - r * r) for r in sizes) / 2)


def _given_all(covariance: Covariance) -> tuple[np.ndarray, Floats, Floats]:
    precision, p = linalg.inv(covariance.dense()), len(covariance.names)
    root, (first, second) = np.sqrt(precision.diagonal()), np.triu_indices(p, 1)
    estimates = -precision[first, second] / (root[first] * root[second])
    return pair_codes((first, second), p), estimates, np.full(len(first), p - 2.0)


def _given_neighbours(
    covariance: Covariance, values: Floats, asked: Pairs, settings: Settings, notes: Notes
) -> tuple[np.ndarray, Floats, Floats]:
    """A pair is tested in full if it is asked for or likely, or if its residuals correlate.

    Counting the others as null can only raise a q-value.
    """
    p, graph = len(covariance.names), likely_graph(covariance, settings, notes)
    neighbours = strongest_neighbours(graph, covariance.sample_size, notes)
    regressions = regress_on_neighbours(covariance, neighbours, settings.threads)
    residuals = _core.Covariance(unit_residuals(values, regressions), False)
    deviate = -special.ndtri(min(_CANDIDATES / p, 0.5))
    with serial_blas, ProgressBar(settings.progress, "tests", 1, unit="step") as bar:
        execution = _core.Execution(settings.threads, progress=bar.iteration)
        found = _core.pairs_above(residuals, deviate / np.sqrt(len(values)), execution)
        listed = (pair_codes(pairs, p) for pairs in (asked, upper_pairs(graph)))
        codes = np.unique(np.concatenate([*found, *listed]))
        steps = np.array_split(codes, 1 + len(codes) // _PAIRS_PER_STEP)
        bar.expect(len(steps))
        bar.advance()
        parts = []
        for step in steps:
            parts.append(partial_correlations(covariance, neighbours, divmod(step, p), execution))
            bar.advance()
    estimates, n_given = np.concatenate(parts, axis=1)
    return codes, estimates, n_given
