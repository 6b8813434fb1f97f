"""CONCORD's estimators."""

from typing import Any

import numpy as np

from covsel._estimators.base import AtOneAlpha, Estimator
from covsel._estimators.cross_validation import CrossValidated
from covsel._support.public import public


class _Pseudolikelihood(Estimator):
    _model = "concord"

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the mean, over samples, of the squared errors in predicting each variable."""
        errors = self._centred(X) @ self.precision_ / self.precision_.diagonal()
        return -float(np.mean(np.sum(errors**2, axis=1)))


@public
class Concord(AtOneAlpha, _Pseudolikelihood):
    """CONCORD as a scikit-learn estimator.

    Parameters and attributes are those of `GraphicalLasso` that apply, and `ridge`. There is no
    `covariance_`, and `precision_` is not on the scale of an inverse covariance.
    """

    def __init__(
        self,
        alpha: Any = 0.1,
        *,
        ridge: float = 0.0,
        covariance: str | None = None,
        assume_centered: bool = False,
        standardize: bool = False,
        zeros: Any = None,
        solver: str = "auto",
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.ridge = ridge
        self.covariance = covariance
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.zeros = zeros
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_threads = n_threads
        self.verbose = verbose


@public
class ConcordCV(CrossValidated, _Pseudolikelihood):
    """`Concord` with alpha chosen by cross-validation.

    Parameters and attributes are those of `GraphicalLassoCV` that apply, and `ridge`. Test rows are
    centred with the training rows' means, as in `covsel.select`, and alpha = 0 is not scored.
    """

    def __init__(
        self,
        *,
        alphas: Any = 4,
        n_refinements: int = 4,
        cv: Any = None,
        n_jobs: int | None = None,
        ridge: float = 0.0,
        assume_centered: bool = False,
        standardize: bool = False,
        zeros: Any = None,
        solver: str = "auto",
        tol: float = 1e-6,
        max_iter: int | None = None,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alphas = alphas
        self.n_refinements = n_refinements
        self.cv = cv
        self.n_jobs = n_jobs
        self.ridge = ridge
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.zeros = zeros
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_threads = n_threads
        self.verbose = verbose
