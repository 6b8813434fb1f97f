"""`edge_tests`: a partial correlation, an interval and a p-value for each pair."""

from typing import Any

import numpy as np
import pandas as pd

from covsel._edge_tests.pair_tests import pair_tests
from covsel._network.inputs import input_for, prepare_for_network
from covsel._network.job import Job
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.paths import keeping_finished_fits
from covsel._support.messages import listing, no_such
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.sparse import Pairs, pair_codes


@public
def edge_tests(
    X: Any,
    fdr: float = DEFAULT_FDR,
    *,
    pairs: Any = None,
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
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> pd.DataFrame:
    """Test which pairs of variables depend directly on each other.

    Each pair's partial correlation is estimated with no penalty, holding fixed the likely
    neighbours of both variables. With five samples per variable, all the others are held fixed. The
    tests assume what `network` does, and their accuracy is simulated, not proven.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
        The table, with samples in rows. It may have ties and missing values, as in `network`.
    fdr : float
        The pairs with a q-value up to this are returned.
    pairs : list of (name, name), or DataFrame with source and target, optional
        Return these instead, in this order, whatever their q-values.
    transform, min_prevalence, top, survival, screen, keep, correlation
        Which variables to use, and on what scale, as in `network`.
    subjects, time_series, covariates, factors, remove_pcs
        What to take out of them, as in `network`.
    n_threads, client, progress, random_state
        As in `network`.

    Returns
    -------
    DataFrame
        `source`, `target`, `partial_correlation`, its 95% interval `ci_low` and `ci_high`,
        `p_value` and `q_value`, with the least p-value first. The q-values count all pairs of
        variables. ``attrs["notes"]`` says what was done to the table, and ``attrs["left_out"]``
        why each absent variable is absent.

    References
    ----------
    - Benjamini and Hochberg (1995). Controlling the false discovery rate. Journal of the Royal
      Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 1000, random_state=0)
    >>> tests = covsel.edge_tests(chain.data, pairs=[(0, 1), (0, 2)])
    >>> (tests["q_value"] < 0.05).tolist()
    [True, False]
    """
    job = Job.from_arguments(locals())
    with keeping_finished_fits([]):
        preparation = prepare_for_network(X, job, for_tests=True)
        data, names = input_for(preparation, preparation.groups[0], job), preparation.table.names
        asked = _positions([] if pairs is None else pairs, names, preparation.reasons())
        p = len(names)
        codes, tests = pair_tests(data, preparation.table.values, asked, job.settings, job.notes)
    if pairs is None:
        passed = tests[tests["q_value"] <= fdr]
        size = passed["partial_correlation"].abs()
        rows = passed.index[np.lexsort((-size, passed["p_value"]))]
        first, second = divmod(codes[rows], p)
    else:
        rows, (first, second) = np.searchsorted(codes, pair_codes(asked, p)), asked
    ends = pd.DataFrame({"source": names[first], "target": names[second]})
    result = ends.join(tests.iloc[rows].reset_index(drop=True))
    result.attrs.update(notes=job.notes.sentences, left_out=preparation.reasons().to_dict())
    return result


def _positions(pairs: Any, names: pd.Index, left_out: pd.Series) -> Pairs:
    """Return the positions of the pairs that the caller named."""
    if isinstance(pairs, pd.DataFrame):
        named = "source" in pairs and "target" in pairs
        pairs = (pairs[["source", "target"]] if named else pairs).itertuples(index=False)
    listed = list(pairs) if np.iterable(pairs) else [pairs]
    for pair in listed:
        if isinstance(pair, str) or not np.iterable(pair) or len(list(pair)) != 2:
            raise TypeError(
                f"pairs must be a list such as [('a', 'b')], but it holds {pair!r:.60}."
            )
    position = {name: k for k, name in enumerate(names)}
    absent = list(dict.fromkeys(name for pair in listed for name in pair if name not in position))
    if unknown := [name for name in absent if name not in left_out]:
        raise ValueError(f"For pairs, X has {no_such('variable', unknown, names)}")
    if absent:
        raise ValueError(
            f"pairs names variables that were left out: {listing(absent)}. The first is "
            f"{left_out[absent[0]]}."
        )
    first, second = np.array([[position[x] for x in pair] for pair in listed], int).reshape(-1, 2).T
    if (same := first == second).any():
        raise ValueError(f"pairs joins {listing(names[first[same]])} with itself.")
    return first, second
