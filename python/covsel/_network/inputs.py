"""From the caller's table to all that the search for edges starts from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from covsel._network.factors.removal import take_out_factors
from covsel._network.job import Job
from covsel._network.latent_scores import LatentScores, latent_scores_of
from covsel._network.posterior import Observations
from covsel._prepare.adjustment import restore_noise_along_components
from covsel._prepare.corrections import covariance_for, lost_directions
from covsel._prepare.diagnostics import flag_leading_component
from covsel._prepare.independence import flag_dependence
from covsel._prepare.preparation import prepare
from covsel._prepare.state import LEAST_SAMPLES, Group, Preparation
from covsel._selection.chance import NullTails
from covsel._tables.covariance import Covariance


@dataclass(frozen=True)
class NetworkInput:
    """The covariance of one group of samples, with what else the edges are judged by."""

    covariance: Covariance
    tails: NullTails
    latent: LatentScores | None = None  # if enough values are tied or missing to matter
    observations: Observations | None = None  # none if the caller gave only a matrix


def prepare_for_network(
    X: Any,
    job: Job,
    labels: pd.Series | None = None,
    least: int = LEAST_SAMPLES,
    for_tests: bool = False,
) -> Preparation:
    """Prepare the table, take out its hidden factors, and note any sign of trouble in the rest.

    `labels` and `least` are those of `prepare`. `for_tests` says that `edge_tests` is the caller.
    """
    preparation = prepare(X, job.recipe, job.settings.threads, job.rng, job.notes, labels, least)
    if for_tests:
        restore_noise_along_components(preparation, job.settings.threads)
    take_out_factors(preparation, job)
    flag_leading_component(preparation.table.values, job.notes)
    flag_dependence(preparation, job.recipe, job.notes)
    return preparation


def input_for(preparation: Preparation, group: Group, job: Job) -> NetworkInput:
    """Return what one group's network is found from."""
    table = preparation.table.subset(group.rows)
    covariance = covariance_for(preparation, table, group.n, job.settings, job.notes)
    strata = preparation.design.means_only().subset(group.rows).strata
    return NetworkInput(
        covariance,
        NullTails.of(table.values),
        latent_scores_of(table, strata, covariance, job.rng),
        Observations(table, strata, group.n, lost_directions(preparation, group)),
    )
