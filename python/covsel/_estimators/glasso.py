"""The graphical lasso's estimators."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import linalg
from sklearn.covariance import EmpiricalCovariance

from covsel._estimators import drop_in
from covsel._estimators.base import AtOneAlpha, Estimator
from covsel._estimators.cross_validation import CrossValidated, CrossValidation
from covsel._model.settings import Settings
from covsel._results.fit import Fit
from covsel._selection.resampling import Split
from covsel._solve.covariance import covariance_of
from covsel._solve.problem import Problem
from covsel._support.progress import ProgressBar
from covsel._support.public import public
from covsel._tables.table import Floats, Table


class _Gaussian(Estimator, EmpiricalCovariance):  # type: ignore[misc]
    """What the two graphical lasso estimators share."""

    _model = "glasso"
    store_precision = True

    def _keep(self, fit: Fit) -> Self:
        self.covariance_ = fit.covariance
        return super()._keep(fit)

    def score(self, X_test: Any, y: Any = None) -> float:
        """Return the mean Gaussian log-likelihood of new samples.

        Parameters
        ----------
        X_test : array-like of shape (n_samples, n_variables)
            New samples.
        y : ignored
            Accepted for the sake of pipelines.

        Returns
        -------
        float
            Of the variables divided by `scale_`. Larger is better.
        """
        distance = self.mahalanobis(X_test).mean()
        log_det = np.linalg.slogdet(self.precision_)[1]
        return float(log_det - distance - len(self.precision_) * np.log(2 * np.pi)) / 2

    def mahalanobis(self, X: Any) -> Floats:
        """Return the squared Mahalanobis distance of each sample from the mean.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_variables)
            New samples.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances.
        """
        centred = self._centred(X)
        return np.asarray(np.einsum("ij,ij->i", centred @ self.precision_, centred))


@public
class GraphicalLasso(AtOneAlpha, _Gaussian):
    """The graphical lasso, as a drop-in for ``sklearn.covariance.GraphicalLasso``.

    Parameters
    ----------
    alpha, standardize, zeros, penalize_diagonal, solver, tol, max_iter, n_threads
        As in `covsel.glasso`. `tol` bounds the KKT residual.
    covariance : "precomputed" or None
        With "precomputed", `fit` takes a covariance matrix in place of samples.
    assume_centered : bool
        Take the means to be zero.
    verbose : bool
        Show a progress bar.
    mode, enet_tol, eps
        They tune scikit-learn's inner solver and do not define the answer, so they are accepted
        and have no effect.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_ : ndarray
        Of the variables divided by `scale_`, which is all ones unless `standardize` is set.
    location_, scale_ : ndarray
        What was subtracted from each variable, and what it was divided by.
    n_iter_ : int
        The number of iterations that the solver took.
    costs_ : list
        The final (objective, duality gap).
    fit_ : Fit
        The labelled result, with its certificate.

    References
    ----------
    - Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with the
      graphical lasso. Biostatistics 9, 432-441.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 500, random_state=0)
    >>> covsel.GraphicalLasso(0.2).fit(chain.data).precision_.shape
    (20, 20)
    """

    def __init__(
        self,
        alpha: Any = 0.01,
        *,
        mode: str = "cd",
        covariance: str | None = None,
        tol: float = 1e-6,
        enet_tol: float = 1e-4,
        max_iter: int | None = None,
        verbose: bool = False,
        eps: float = 2.0**-52,
        assume_centered: bool = False,
        standardize: bool = False,
        zeros: Any = None,
        penalize_diagonal: bool = False,
        solver: str = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.mode = mode
        self.covariance = covariance
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.zeros = zeros
        self.penalize_diagonal = penalize_diagonal
        self.solver = solver
        self.n_threads = n_threads

    def _start(self, data: Table | None, cov: Table | None) -> Floats | None:
        """Return the inverse covariance as a start if there is no penalty, and otherwise None.

        That inverse is then the answer, which scikit-learn gives to full precision.
        """
        if not (np.isscalar(self.alpha) and self.alpha == 0 and self.zeros is None):
            return None
        settings = Settings.from_options(self._model, self._options())
        matrix = covariance_of(data, cov, None, settings).dense()
        try:
            return np.asarray(linalg.cho_solve(linalg.cho_factor(matrix), np.eye(len(matrix))))
        except linalg.LinAlgError:  # the solver says why there is no answer
            return None


@public
class GraphicalLassoCV(CrossValidated, _Gaussian):
    """`GraphicalLasso` with a cross-validated alpha; a drop-in for scikit-learn's class.

    Parameters
    ----------
    alphas : int or array-like
        A grid, or the number of points in each round of the search.
    n_refinements : int
        The number of rounds. Each after the first looks between the best alpha's neighbours.
    cv, n_jobs
        As in `covsel.select`.
    tol, enet_tol, max_iter, mode, verbose, eps, assume_centered
        As in `GraphicalLasso`, whose attributes it also has.
    standardize, zeros, penalize_diagonal, solver, n_threads
        As in `covsel.glasso`.

    Attributes
    ----------
    alpha_ : float
        The chosen alpha.
    cv_results_ : dict
        alphas, split0_test_score and so on, mean_test_score and std_test_score. As in
        scikit-learn, each test fold is centred on its own means, and a last entry scores alpha = 0.
        With `standardize`, the folds and entries are those of a grid search over a pipeline.
    """

    def __init__(
        self,
        *,
        alphas: Any = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = 1e-6,
        enet_tol: float = 1e-4,
        max_iter: int | None = None,
        mode: str = "cd",
        n_jobs: int | None = None,
        verbose: bool = False,
        eps: float = 2.0**-52,
        assume_centered: bool = False,
        standardize: bool = False,
        zeros: Any = None,
        penalize_diagonal: bool = False,
        solver: str = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.alphas = alphas
        self.n_refinements = n_refinements
        self.cv = cv
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.mode = mode
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.zeros = zeros
        self.penalize_diagonal = penalize_diagonal
        self.solver = solver
        self.n_threads = n_threads

    def _search(
        self, table: Table, problem: Problem, splits: Sequence[Split], bar: ProgressBar
    ) -> CrossValidation:
        if self.standardize:  # scikit-learn's counterpart is then a grid search over a pipeline
            return super()._search(table, problem, splits, bar)
        how = {"alphas": self.alphas, "n_rounds": self.n_refinements, "n_jobs": self.n_jobs}
        return drop_in.cross_validate(table, problem, splits, bar, **how)
