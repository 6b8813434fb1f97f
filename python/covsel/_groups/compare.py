"""`compare_groups`: which edges differ between groups of samples, and whether any do."""

from dataclasses import replace
from typing import Any

import numpy as np

from covsel._edge_tests.neighbours import likely_graph, strongest_neighbours
from covsel._groups.contrast import Contrast
from covsel._groups.groups import add_notes_by_group, prepare_groups
from covsel._groups.modules import CommonModules
from covsel._groups.permutation import permutation_test
from covsel._groups.shuffling import Shuffler
from covsel._model.settings import Settings
from covsel._network.inputs import input_for
from covsel._network.job import Job
from covsel._network.latent_scores import LatentScores, latent_scores_of
from covsel._network.network import network_of_group
from covsel._prepare.state import Preparation
from covsel._results.comparison import Comparison
from covsel._results.network import Network
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.covariance import from_table
from covsel._solve.paths import keeping_finished_fits
from covsel._stats.design import Design, standardize_residuals
from covsel._support import _core
from covsel._support.messages import Notes, check_count
from covsel._support.progress import Progress
from covsel._support.public import public
from covsel._support.sparse import Pairs, pair_codes, upper_pairs
from covsel._support.threads import serial_blas
from covsel._support.wording import option
from covsel._tables.table import Floats

DEFAULT_PERMUTATIONS = 499
_LEAST_SAMPLES = 10  # in a group; that leaves room to hold two neighbours of each variable fixed
_LEAST_LABELLINGS = 100


@public
def compare_groups(
    X: Any,
    groups: Any,
    fdr: float = DEFAULT_FDR,
    *,
    n_permutations: int = DEFAULT_PERMUTATIONS,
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
) -> Comparison:
    """Find the edges and modules that differ between groups, and test whether anything does.

    Each group is centred and scaled on its own, so a difference in means or scales is none.
    The p-values come from shuffling the labels. With `subjects`, the test is paired where subjects
    span the groups, and shuffles whole subjects where they do not.

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
        The table, with samples in rows. It may have ties and missing values, as in `network`.
    groups : Series, array-like, or the name of a column of `X`
        Each sample's label, matched by sample name if both have names. There may be any number of
        groups from two, each of at least ten samples.
    fdr : float
        The share of false differences to aim for, and of false edges in each group's network.
    n_permutations : int
        The least possible p-value for the whole network is 1 / (1 + this).
    transform, min_prevalence, top, survival, screen, keep, correlation
        Which variables to use, and on what scale, as in `network`.
    subjects, time_series, covariates, factors, remove_pcs
        What to take out of them, as in `network`. All groups lose the same factors.
    n_threads, client, progress
        As in `concord`.
    random_state : int or Generator
        Seeds the permutations, and all that it does in `network`.

    Returns
    -------
    Comparison
        The p-value of the whole network, the edges and modules that differ, and each group's own
        network.

    References
    ----------
    - Genovese, Roeder and Wasserman (2006). False discovery control with p-value weighting.
      Biometrika 93, 509-524.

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
    return comparison_of(X, groups, n_permutations, Job.from_arguments(locals()))


def comparison_of(X: Any, groups: Any, n_permutations: int, job: Job) -> Comparison:
    """Do the work of `compare_groups`, for a job that has been checked."""
    check_count("n_permutations", n_permutations)
    fdr, settings, notes = job.fdr, job.settings, job.notes
    with keeping_finished_fits([]):
        preparation = prepare_groups(X, groups, _LEAST_SAMPLES, job)
        shuffler, p = Shuffler.of(preparation.info), len(preparation.table.names)
        if preparation.info.subjects is not None:
            _describe(shuffler, notes)
        networks, latents = _networks(preparation, job)
        contrast = _contrast(preparation, job)
        with serial_blas:
            observed = contrast.statistics(shuffler.groups(), _never_cancelled)
            mean_correlations = contrast.mean_correlations(shuffler.groups())
        verdict = permutation_test(contrast, shuffler, observed, n_permutations, settings, job.rng)

    ranked = np.lexsort((-np.r_[observed.likely, observed.others], verdict.q_values))
    passed = ranked[verdict.q_values[ranked] <= fdr]
    pairs = divmod(np.r_[contrast.likely_codes, observed.other_codes][passed], p)
    if latents:
        correlations = _behind_the_scores(latents, contrast.likely_codes, pairs, settings)
    else:
        correlations = contrast.partial_correlations(shuffler.groups(), pairs, _never_cancelled)
    if n_permutations * fdr < 2:
        notes.warn(
            f"{n_permutations:,} permutations are too few for a lone difference to pass "
            f"{option('fdr', fdr)}. Raise {option('n_permutations')}."
        )
    title = getattr(preparation.info.labels, "name", None)
    return Comparison(
        p_value=verdict.p_value,
        n_permutations=int(n_permutations),
        fdr=fdr,
        networks=networks,
        notes=list(notes.sentences),
        _pairs=np.column_stack(pairs),
        _correlations=correlations.T,
        _p_values=verdict.p_values[passed],
        _q_values=verdict.q_values[passed],
        _title=None if title in (None, "groups") else str(title),
        _modules=contrast.modules.numbers,
        _module_figures=np.vstack([mean_correlations, verdict.of_modules]).T,
    )


def _describe(shuffler: Shuffler, notes: Notes) -> None:
    """Note how the subjects were shuffled, and whether they are too few for that."""
    notes.add(
        "The test is paired: labels were shuffled within each subject that spans groups."
        if shuffler.is_paired
        else "Each subject is in one group, so the test shuffled whole subjects."
    )
    if (log_count := shuffler.log_count()) < np.log(_LEAST_LABELLINGS):
        notes.warn(
            f"So few subjects can be labelled in only {np.exp(log_count):.0f} ways, which leaves "
            "the test little or no power."
        )


def _never_cancelled(*progress: object) -> None:
    """Do nothing, since work on the caller's own thread gets Ctrl-C directly."""


def _networks(preparation: Preparation, job: Job) -> tuple[dict[Any, Network], list[LatentScores]]:
    """Return each group's network, and the samplers of their censored scores if they have any."""
    common, networks, latents, by_group = list(job.notes.sentences), {}, [], {}
    for group in preparation.groups:
        own = replace(job, notes=Notes())
        data = input_for(preparation, group, own)
        net = network_of_group(data, preparation, group, own)
        networks[group.label] = replace(net, notes=common + net.notes)
        latents += [data.latent] if data.latent else []
        by_group[group.label] = net.notes
    add_notes_by_group(by_group, job.notes)
    return networks, latents


def _contrast(preparation: Preparation, job: Job) -> Contrast:
    """Return the test statistic, with all that it holds fixed chosen from the pooled samples.

    Censored scores get one draw under the pooled graph, so that they weaken no group's edges.
    """
    settings, values = job.settings, preparation.table.values
    pooled = replace(from_table(preparation.table, settings), n_samples=preparation.pooled_size)
    graph = likely_graph(pooled, settings, job.notes)
    likely, least = upper_pairs(graph), min(group.n for group in preparation.groups)
    modules = CommonModules.of(values, pooled, settings)
    if latent := latent_scores_of(preparation.table, preparation.design.strata, pooled, job.rng):
        values = latent.estimate(likely, _core.Execution(settings.threads)).sampled.draw

    # A factor can be stronger in one group, which leaves a little of it in each. So each group is
    # regressed on the strongest factors too: as many as take a third of its spare samples.
    strongest = preparation.factors.values[:, : max((least - _LEAST_SAMPLES) // 3, 0)] / np.sqrt(
        len(values)
    )
    design, values = (
        preparation.design.with_columns(strongest),
        np.array(values, np.float64, order="F"),
    )
    for group in preparation.groups:
        own = values[group.rows]
        standardize_residuals(own, design.subset(group.rows))
        values[group.rows] = own
    if len(np.unique(design.strata)) == len(preparation.groups):  # these means go with the labels
        design = Design.constant(len(values)).with_columns(design.basis)
    return Contrast(values, design, strongest_neighbours(graph, least, job.notes), likely, modules)


def _behind_the_scores(
    latents: list[LatentScores], likely: np.ndarray, pairs: Pairs, settings: Settings
) -> Floats:
    """Return each group's own partial correlations.

    A draw under the pooled graph understates them.
    """
    p = len(latents[0].covariance.names)
    codes = np.union1d(likely, wanted := pair_codes(pairs, p))
    if len(wanted) == 0:
        return np.empty((len(latents), 0))
    samples = (x.estimate(divmod(codes, p), _core.Execution(settings.threads)) for x in latents)
    return np.array([x.partial_correlations()[np.searchsorted(codes, wanted)] for x in samples])
