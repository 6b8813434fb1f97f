"""A table at the end of its preparation: all that edges and modules are found from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from covsel._network.factors import Factors, take_out_factors
from covsel._network.job import Job
from covsel._prepare.preparation import Preparation
from covsel._tables import diagnostics
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


@dataclass(frozen=True)
class Scores:
    values: Floats  # standardised, without gaps, covariates or factors
    samples: pd.Index
    covariance: Covariance
    factors: Factors
    left_out: pd.Series


def scores_of(X: Any, job: Job) -> Scores:
    work = Preparation(X, job.recipe, job.notes)
    work.choose_samples_and_variables()
    work.score()
    n, gaps = work.adjust(job.rng)
    factors = take_out_factors(work.table.values, gaps, n, job)
    diagnostics.flag_structure(work.table.values, job.notes)
    n -= factors.samples_used()
    covariance = work.covariance_of(slice(None), gaps, n, job.settings, job.notes)
    return Scores(work.table.values, work.samples, covariance, factors, work.reasons())
