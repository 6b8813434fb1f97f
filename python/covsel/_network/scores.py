"""A table at the end of its preparation: all that edges and modules are found from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._network.factors import Factors, take_out_factors
from covsel._network.job import Job
from covsel._network.latent import Latent
from covsel._network.posterior import Observations
from covsel._prepare.adjustment import Group
from covsel._prepare.independence import flag_dependence
from covsel._prepare.preparation import Prepared, prepare
from covsel._prepare.roster import LEAST_SAMPLES
from covsel._prepare.scored import Scored
from covsel._selection.chance import Tails
from covsel._tables import diagnostics
from covsel._tables.covariance import Covariance
from covsel._tables.design import Design
from covsel._tables.table import Floats


@dataclass(frozen=True)
class Scores:
    values: Floats  # standardised, without gaps, covariates or factors
    samples: pd.Index
    covariance: Covariance
    tails: Tails
    latent: Latent | None  # if there are ties or gaps to speak of
    observations: Observations
    factors: Factors
    left_out: pd.Series
    subjects: np.ndarray | None  # each sample's row of the next
    subject_means: Floats | None
    given_samples: pd.Index
    positions: np.ndarray  # of the samples, among those


def without_factors(
    X: Any, job: Job, labels: pd.Series | None = None, least: int = LEAST_SAMPLES
) -> tuple[Prepared, Factors]:
    """`labels` and `least` are those of `prepare`."""
    prepared = prepare(X, job.recipe, job.settings.threads, job.rng, job.notes, labels, least)
    prepared, factors = take_out_factors(prepared, job)
    diagnostics.flag_leading_component(prepared.table.values, job.notes)
    flag_dependence(prepared, job.recipe, job.notes)
    return prepared, factors


def scores_of(X: Any, job: Job) -> Scores:
    prepared, factors = without_factors(X, job)
    return scores_of_group(prepared, factors, prepared.groups[0], job)


def scores_of_group(prepared: Prepared, factors: Factors, group: Group, job: Job) -> Scores:
    own = prepared.table.among(group.rows)
    covariance = prepared.covariance(own, group.n, job.settings, job.notes)
    design = prepared.design.means_only().among(group.rows)
    latent = latent_of(own, design, covariance, job)
    factors = factors.among(group.rows)
    subjects = means = None
    if prepared.subject_means is not None:
        strata, subjects = np.unique(prepared.cohort.strata[group.rows], return_inverse=True)
        means = prepared.subject_means.loc[strata, own.names].to_numpy()
    return Scores(
        values=own.values,
        samples=own.sample_names,
        covariance=covariance,
        tails=Tails.of(own.values),
        latent=latent,
        observations=Observations(own, design.strata, group.n, prepared.lost_directions(group)),
        factors=factors,
        left_out=prepared.left_out,
        subjects=subjects,
        subject_means=means,
        given_samples=prepared.given_samples,
        positions=prepared.cohort.positions[group.rows],
    )


def latent_of(table: Scored, design: Design, covariance: Covariance, job: Job) -> Latent | None:
    if table.intervals is None:
        return None
    seed = int(job.rng.integers(2**63))
    return Latent(table.intervals, table.gaps, design.strata, covariance, seed)
