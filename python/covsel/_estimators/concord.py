"""CONCORD's estimators."""

from typing import Any

import numpy as np

from covsel._estimators.base import AtOneAlpha, Estimator
from covsel._estimators.cross_validation import CrossValidated
from covsel._support.public import public


class _Pseudolikelihood(Estimator):
    """What the two CONCORD estimators share."""

    _model = "concord"

    def score(self, X: Any, y: Any = None) -> float:
        """Return how well each variable is predicted from the others.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_variables)
            New samples.
        y : ignored
            Accepted for the sake of pipelines.

        Returns
        -------
        float
            Minus the mean, over the samples, of the summed squared errors. Larger is better.
        """
        errors = self._centred(X) @ self.precision_ / self.precision_.diagonal()
        return -float(np.mean(np.sum(errors**2, axis=1)))


@public
class Concord(AtOneAlpha, _Pseudolikelihood):
    """CONCORD as a scikit-learn estimator.

    Parameters
    ----------
    alpha, ridge, standardize, zeros, solver, tol, max_iter, n_threads
        As in `covsel.concord`.
    covariance, assume_centered, verbose
        As in `GraphicalLasso`.

    Attributes
    ----------
    precision_ : ndarray
        The estimate, which is not on the scale of an inverse covariance. There is no `covariance_`.
    partial_correlation_, location_, scale_, n_iter_, costs_, fit_
        As in `GraphicalLasso`.

    References
    ----------
    - Khare, Oh and Rajaratnam (2015). A convex pseudolikelihood framework for high dimensional
      partial correlation estimation with convergence guarantees. Journal of the Royal Statistical
      Society B 77, 803-825.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> covsel.Concord(0.2, standardize=True).fit(chain.data).fit_.n_edges
    19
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

    Test rows are centred with the training rows' means, as in `covsel.select`.

    Parameters
    ----------
    alphas, n_refinements, cv, n_jobs
        As in `GraphicalLassoCV`.
    ridge, assume_centered, standardize, zeros, solver, tol, max_iter, n_threads, verbose
        As in `Concord`, whose attributes it also has.

    Attributes
    ----------
    alpha_, cv_results_
        As in `GraphicalLassoCV`, except that alpha = 0 is not scored.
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
