"""All that `covsel.rbridge` uses of the package's insides."""

from typing import Any

import numpy as np

from covsel._files.r_writer import serialize
from covsel._findings.cox_screen import cox_screen
from covsel._groups.joint import pose_joint
from covsel._model.joint import Weights
from covsel._model.model import ModelName
from covsel._model.settings import Options, Settings
from covsel._prepare.recipe import Recipe
from covsel._report.r_lists import plain_list
from covsel._results.fit import Fit
from covsel._results.joint import JointFit
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._solve.covariance import covariance_of
from covsel._solve.joint import JointProblem
from covsel._solve.paths import check_grid
from covsel._solve.penalty import Alpha, weight_matrix
from covsel._solve.problem import Problem, check_estimate
from covsel._support.atomic import File, replacing
from covsel._support.memory import require_memory
from covsel._support.messages import check_choice, check_number, warn_unconverged
from covsel._support.tasks import wait_for
from covsel._support.wording import option
from covsel._tables.table import Floats

__all__ = [
    "Alpha",
    "File",
    "Fit",
    "Floats",
    "JointFit",
    "JointProblem",
    "ModelName",
    "Network",
    "Options",
    "Path",
    "Problem",
    "Recipe",
    "Settings",
    "Weights",
    "check_choice",
    "check_estimate",
    "check_grid",
    "check_number",
    "cox_screen",
    "dense_weights",
    "option",
    "plain_list",
    "pose",
    "pose_joint",
    "replacing",
    "require_memory",
    "require_optimum",
    "serialize",
    "units",
    "wait_for",
    "warn_unconverged",
]


def pose(model: str, X: Any, cov: Any, n_samples: int | None, options: Any) -> Problem:
    settings = Settings.from_options(model, options)
    return Problem(covariance_of(X, cov, n_samples, settings), settings)


def dense_weights(problem: Problem, alpha: Alpha) -> Floats:
    return weight_matrix(alpha, problem.zeros, problem.size, problem.settings.penalize_diagonal)


def units(problem: Problem) -> Floats:
    """Return what puts each entry of an estimate on the scale of standardised variables."""
    settings = problem.settings
    return settings.model.units(np.sqrt(problem.covariance.variance + settings.ridge))


def require_optimum(problem: Problem, alpha: Alpha) -> None:
    """Raise the solvers' error if the objective is unbounded."""
    problem.with_settings(max_iter=0).solve(alpha, None)
