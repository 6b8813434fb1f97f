"""`joint_glasso`: one network for each group, with each borrowing from the others."""

from dataclasses import replace
from typing import Any

import numpy as np

from covsel._groups.groups import add_notes_by_group, prepare_groups
from covsel._model.joint import Weights
from covsel._model.settings import Settings
from covsel._network.job import Job
from covsel._prepare.corrections import covariance_for
from covsel._prepare.recipe import Recipe
from covsel._prepare.state import LEAST_SAMPLES, Preparation
from covsel._results.joint import JointFit
from covsel._selection.chance import NullTails
from covsel._selection.joint import PenaltySearch
from covsel._selection.resampling import generator
from covsel._solve.covariance import require_usable_scale
from covsel._solve.joint import JointProblem
from covsel._solve.paths import keeping_finished_fits
from covsel._solve.problem import remedy_for
from covsel._support.messages import Notes, warn_unconverged
from covsel._support.progress import Progress, ProgressBar
from covsel._support.public import public
from covsel._support.wording import counted, option

_UNEQUAL_SCALES = 10  # the ratio of standard deviations beyond which one alpha cannot suit all


@public
def joint_glasso(
    X: Any,
    groups: Any,
    alpha: float | None = None,
    coupling: float | None = None,
    *,
    penalty: str = "fused",
    fuse_diagonal: bool = False,
    standardize: bool = False,
    correlation: str = "pearson",
    transform: str | None = None,
    top: int | None = None,
    survival: Any = None,
    screen: float | None = None,
    covariates: Any = None,
    remove_pcs: int | str = 0,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    init: JointFit | None = None,
    n_threads: int | None = None,
    client: Any = None,
    progress: Progress = "auto",
    random_state: Any = 0,
) -> JointFit:
    """Estimate a sparse inverse covariance for each group, drawing them towards each other.

    With ``S_k`` as group k's centred covariance, it minimises (Danaher, Wang and Witten 2014)::

        sum_k (tr(S_k T_k) - log det T_k) + alpha sum_k sum_{i != j} |T_kij| + coupling P

    Parameters
    ----------
    X : DataFrame, AnnData or array-like of shape (n_samples, n_variables)
        The table, with the samples of all the groups in its rows.
    groups : Series, array-like, or the name of a column of `X`
        Each sample's label, matched by sample name if both have names. The groups weigh equally,
        and each needs five samples.
    alpha : float, optional
        The larger, the fewer edges.
    coupling : float, optional
        The larger, the more alike the groups. At 0 they are fitted separately. If this or `alpha`
        is omitted, it is chosen by a criterion on the unpenalised refit.
    penalty : {"fused", "group"}
        ``P = sum_{k < l} sum_{i != j} |T_kij - T_lij|`` makes entries equal across groups.
        ``P = sum_{i != j} sqrt(sum_k T_kij^2)`` makes them zero together.
    fuse_diagonal : bool
        Apply the fused term to the diagonal too, as R's JGL does.
    standardize : bool
        Give each variable unit variance in each group. As in `glasso`, it is off by default.
    correlation : {"pearson", "npn"}
        Use the values as they are, or their standardised normal scores in each group.
    transform, top, survival, screen, covariates, remove_pcs, random_state
        How to prepare the table, as in `network`.
    tol, max_iter, max_time, n_threads, client, progress
        As in `glasso`. The limits apply to each fit.
    init : JointFit, optional
        A fit to start from, such as one at a nearby penalty.

    Returns
    -------
    JointFit
        Each group's estimate, with one certificate for them all.

    References
    ----------
    - Danaher, Wang and Witten (2014). The joint graphical lasso for inverse covariance estimation
      across multiple classes. Journal of the Royal Statistical Society B 76, 373-397.

    Examples
    --------
    >>> import covsel
    >>> X = covsel.datasets.make_network("chain", 10, 1000, random_state=0).data
    >>> fit = covsel.joint_glasso(X, ["a"] * 500 + ["b"] * 500, alpha=0.2, coupling=0.2)
    >>> fit.converged
    True
    >>> bool(fit.precisions["a"][0, 1] == fit.precisions["b"][0, 1] != 0)
    True
    """
    weights = Weights(
        penalty, 0 if alpha is None else alpha, 0 if coupling is None else coupling, fuse_diagonal
    )
    recipe = Recipe(
        transform=transform,
        top=top,
        survival=survival,
        screen=screen,
        correlation=correlation,
        covariates=covariates,
        remove_pcs=remove_pcs,
    )
    limits = {"tol": tol, "max_iter": max_iter, "max_time": max_time}
    computing = {"n_threads": n_threads, "client": client, "progress": progress}
    settings = Settings.from_options("glasso", {"standardize": standardize, **limits, **computing})
    with keeping_finished_fits([]):
        preparation, problem, notes = pose_joint(X, groups, recipe, settings, random_state)
        if alpha is None or coupling is None:
            fit = _chosen(preparation, problem, weights, alpha, coupling, init, notes)
        else:
            with ProgressBar(progress, "joint_glasso") as bar:
                fit = problem.solve(weights, problem.start_from(init), bar.iteration)
    if not fit.converged:
        message = (
            f"The joint fit did not converge: the KKT residual is {fit.kkt_residual:.2e} after "
            f"{counted(fit.n_iter, 'iteration')}, and tol is {tol:g}. "
            f"{remedy_for(fit.n_iter, settings)}."
        )
        notes.add(message)
        warn_unconverged(message)
    return replace(fit, notes=list(notes.sentences), left_out=preparation.reasons())


def pose_joint(
    X: Any, groups: Any, recipe: Recipe, settings: Settings, random_state: Any
) -> tuple[Preparation, JointProblem, Notes]:
    """Prepare the groups, and return them with the problem on their covariances and the notes."""
    notes = Notes()
    job = Job(replace(recipe, literal=True), settings, generator(random_state), notes)
    preparation = prepare_groups(X, groups, LEAST_SAMPLES, job)
    covariances, on_own_scales = {}, not settings.standardize and recipe.correlation == "pearson"
    by_group = {group.label: Notes() for group in preparation.groups}
    for group in preparation.groups:
        own = preparation.table.subset(group.rows)
        standardizing = replace(settings, standardize=True)
        covariance = covariance_for(preparation, own, group.n, standardizing, by_group[group.label])
        if on_own_scales:
            require_usable_scale(group.deviation, covariance.names, settings)
            covariance = covariance.scaled(group.deviation)
        covariances[group.label] = covariance
    add_notes_by_group({label: own.sentences for label, own in by_group.items()}, notes)
    deviations = np.array([group.deviation for group in preparation.groups])
    if on_own_scales and deviations.max() > _UNEQUAL_SCALES * deviations.min():
        notes.add(
            f"The standard deviations run from {deviations.min():.3g} to {deviations.max():.3g}, "
            f"and the penalty favours edges among the largest. {option('standardize', True)} "
            "treats all alike."
        )
    return preparation, JointProblem(covariances, settings), notes


def _chosen(
    preparation: Preparation,
    problem: JointProblem,
    kind: Weights,
    alpha: float | None,
    coupling: float | None,
    init: JointFit | None,
    notes: Notes,
) -> JointFit:
    """Choose the penalties that were not given, and return the certified fit at them."""
    inflations = [
        NullTails.of(preparation.table.values[group.rows]).inflation for group in preparation.groups
    ]
    with ProgressBar(problem.settings.progress, "joint_glasso", 0) as bar:
        search = PenaltySearch(problem, inflations, bar)
        loose = search.best(kind, alpha, coupling, problem.start_from(init))
        weights = replace(kind, alpha=loose.alpha, coupling=loose.coupling)
        fit = problem.solve(weights, list(loose.precisions.values()), bar.iteration)
    given = {"alpha": alpha, "coupling": coupling}
    chosen = [f"{name} {getattr(fit, name):.4g}" for name in given if given[name] is None]
    notes.add(f"Chose {' and '.join(chosen)}, by the score of the refitted graphs.")
    return replace(fit, scores=search.scores())
