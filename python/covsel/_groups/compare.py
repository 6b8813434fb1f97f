"""`compare_groups`: which edges differ between groups of samples, and whether any do."""

from dataclasses import replace
from typing import Any

import numpy as np

from covsel._groups.contrast import Contrast
from covsel._groups.groups import Grouped
from covsel._groups.neighbours import likely_graph, strongest_neighbours
from covsel._groups.permutation import permutation_test
from covsel._model.settings import Settings
from covsel._network.job import Job
from covsel._network.network import network_of_scores
from covsel._results.comparison import Comparison
from covsel._results.network import Network
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.paths import keeping
from covsel._support.messages import Notes, check_count, listing
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.sparse import upper_pairs
from covsel._support.threads import serial_blas
from covsel._support.wording import option

DEFAULT_PERMUTATIONS = 499
_LEAST_SAMPLES = 10  # in a group; that leaves room to hold two neighbours of each variable fixed


@public
def compare_groups(
    X: Any,
    groups: Any,
    fdr: float = DEFAULT_FDR,
    *,
    n_permutations: int = DEFAULT_PERMUTATIONS,
    transform: str | None = None,
    top: int | None = None,
    survival: Any = None,
    screen: float | None = None,
    correlation: str = "npn",
    covariates: Any = None,
    factors: int | str = "auto",
    remove_pcs: int | str = 0,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> Comparison:
    """Find the edges that differ between groups, and test whether the networks differ at all.

    Each group is centred and scaled on its own, so a difference in means or scales is none.
    The p-values come from shuffling the labels, which assumes independent samples.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
    groups : Series, array-like, or the name of a column of `X`
        Each sample's label, matched by sample name if both have names. There may be any number of
        groups from two, each of at least ten samples.
    fdr : float
        The share of false differences to aim for, and of false edges in each group's network.
    n_permutations : int
        The least possible p-value for the whole network is 1 / (1 + this).
    transform, top, survival, screen, correlation, covariates, factors, remove_pcs
        How to prepare the table, as in `network`. All groups lose the same factors.
    n_threads, client, progress
        As in `concord`.
    random_state : int or Generator
        Seeds the permutations, and all that it does in `network`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import covsel
    >>> X = covsel.datasets.make_network("chain", 10, 1000, random_state=0).data
    >>> X[500:, 0] *= -1
    >>> comparison = covsel.compare_groups(X, ["a"] * 500 + ["b"] * 500, fdr=0.01)
    >>> comparison.differences()[["source", "target"]].to_numpy().tolist()
    [[0, 1]]
    >>> comparison.p_value
    0.002
    """
    return comparison_of(X, groups, n_permutations, Job.among(locals()))


def comparison_of(X: Any, groups: Any, n_permutations: int, job: Job) -> Comparison:
    check_count("n_permutations", n_permutations)
    fdr, settings, notes = job.fdr, job.settings, job.notes
    with keeping([]):
        data = Grouped(X, groups, _LEAST_SAMPLES, job)
        _flag_uneven_gaps(data, notes)
        networks = _networks(data, job)
        contrast, p = _contrast(data, settings, notes), len(data.work.table.names)
        order = np.concatenate([group.rows for group in data.groups])
        with serial_blas:
            observed = contrast.statistics(order, _never_cancelled)
        verdict = permutation_test(contrast, observed, n_permutations, settings, job.rng)

    ranked = np.lexsort((-np.r_[observed.likely, observed.others], verdict.q_values))
    passed = ranked[verdict.q_values[ranked] <= fdr]
    pairs = divmod(np.r_[contrast.likely_codes, observed.other_codes][passed], p)
    if n_permutations * fdr < 2:
        notes.add(
            f"{n_permutations:,} permutations are too few for a lone difference to pass "
            f"{option('fdr', fdr)}. Raise {option('n_permutations')}."
        )
    return Comparison(
        p_value=verdict.p_value,
        n_permutations=int(n_permutations),
        fdr=fdr,
        networks=networks,
        notes=list(notes.sentences),
        _pairs=np.column_stack(pairs),
        _correlations=contrast.partial_correlations(order, pairs, _never_cancelled).T,
        _p_values=verdict.p_values[passed],
        _q_values=verdict.q_values[passed],
    )


def _never_cancelled(*progress: object) -> None:
    """Work on the caller's own thread gets Ctrl-C directly."""


def _networks(data: Grouped, job: Job) -> dict[Any, Network]:
    common, networks = list(job.notes.sentences), {}
    for group in data.groups:
        own = replace(job, notes=data.notes_for(group))
        net = network_of_scores(data.scores(group, own), own)
        networks[group.label] = replace(net, notes=common + net.notes)
    return networks


def _contrast(data: Grouped, settings: Settings, notes: Notes) -> Contrast:
    graph = likely_graph(data.pooled(settings), settings, notes)
    neighbours = strongest_neighbours(graph, min(group.n for group in data.groups), notes)
    sizes = [len(group.rows) for group in data.groups]
    return Contrast(*data.exchangeable(), sizes, neighbours, upper_pairs(graph))


def _flag_uneven_gaps(data: Grouped, notes: Notes) -> None:
    shares = np.array([data.gaps[group.rows].mean(axis=0) for group in data.groups])
    if (uneven := np.ptp(shares, axis=0) > 0.2).any():
        notes.add(
            "Some groups have far more gaps than others in "
            f"{listing(data.work.table.names[uneven])}. Gaps weaken edges, so those variables' "
            "differences may be false."
        )
