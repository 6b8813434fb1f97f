"""scikit-learn estimators over the same solvers."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from covsel._model.settings import Options, Settings
from covsel._results.fit import Fit
from covsel._selection.resampling import Resampler
from covsel._selection.search import Search, minimise
from covsel._selection.select import folds, scorer_for
from covsel._solve.covariance import covariance_of
from covsel._solve.fits import fit_model
from covsel._solve.paths import check_grid, default_grid, warn_about_unconverged
from covsel._solve.problem import Problem
from covsel._support.messages import check_choice, check_count
from covsel._support.progress import ProgressBar
from covsel._support.public import public
from covsel._tables.table import Floats, Table, as_table


class _Estimator(BaseEstimator):  # type: ignore[misc]
    _model: ClassVar[str]
    alpha: Any
    assume_centered: bool
    standardize: bool
    verbose: bool

    def _options(self) -> dict[str, Any]:
        parameters = self.get_params(deep=False)
        check_choice("mode", parameters.get("mode", "cd"), ("cd", "lars"))
        options = {name: parameters[name] for name in Options.__annotations__ if name in parameters}
        return options | {"center": not self.assume_centered, "progress": bool(self.verbose)}

    def _validated(self, X: Any) -> Table:
        values = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        self.location_ = np.zeros(values.shape[1]) if self.assume_centered else values.mean(axis=0)
        self.scale_ = np.ones(values.shape[1])
        if self.standardize:
            self.scale_ = np.sqrt(np.mean((values - self.location_) ** 2, axis=0))
        return as_table(X if hasattr(self, "feature_names_in_") else values)

    def _keep(self, fit: Fit) -> Self:
        self.fit_, self.n_iter_ = fit, max(fit.n_iter, 1)
        self.precision_ = fit.to_frame().to_numpy(copy=True)
        self.partial_correlation_ = fit.partial_correlation.toarray()
        self.costs_ = [(fit.objective, fit.duality_gap)]
        return self

    def _centred(self, X: Any) -> Floats:
        check_is_fitted(self)
        values = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray((values - self.location_) / self.scale_)


class _AtOneAlpha(_Estimator):
    covariance: str | None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to samples in rows, or to a covariance matrix if ``covariance="precomputed"``."""
        check_choice("covariance", self.covariance, (None, "precomputed"))
        table = self._validated(X)
        if self.covariance is None:
            return self._keep(fit_model(self._model, table, self.alpha, **self._options()))
        fit = fit_model(self._model, None, self.alpha, table, **self._options())
        self.location_ = np.zeros(len(table.names))
        if self.standardize:
            self.scale_ = np.sqrt(table.values.diagonal())
        return self._keep(fit)


class _CrossValidated(_Estimator):
    alphas: Any
    n_refinements: int
    cv: Any
    n_jobs: int | None

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Choose alpha by cross-validation, and fit to all the samples at it."""
        check_count("n_refinements", self.n_refinements)
        table, settings = self._validated(X), Settings.from_options(self._model, self._options())
        problem = Problem(covariance_of(table, None, None, settings), settings)
        free = np.ndim(self.alphas) == 0
        grid = default_grid(problem, self.alphas) if free else check_grid(self.alphas, problem)
        with ProgressBar(settings.progress, f"{self._model} cv", 0) as bar:
            resampler = Resampler(
                table, problem, folds(table, self.cv, groups, None), self.n_jobs, bar
            )
            search = Search(problem, scorer_for("cv", problem, 0, resampler), bar)
            if free:
                minimise(search, "cv_loss", grid, free)
            else:
                search.evaluate(grid)
            for _ in range(self.n_refinements - 1 if free and grid[0] > 0 else 0):
                best = search.scores()["cv_loss"].argmin()
                around = search.alphas[max(best - 1, 0) : best + 2]
                search.evaluate(np.geomspace(around[0], around[-1], self.alphas + 2)[1:-1])
        warn_about_unconverged(search.fits, settings)
        resampler.warn_about_unconverged()

        scores = search.scores()
        by_fold = -scores.filter(like="fold_").to_numpy().T
        self.cv_results_ = {
            "alphas": search.alphas,
            **{f"split{k}_test_score": row for k, row in enumerate(by_fold)},
            "mean_test_score": by_fold.mean(axis=0),
            "std_test_score": by_fold.std(axis=0),
        }
        chosen = search.fits[scores["cv_loss"].argmin()]
        self.alpha_ = float(chosen.alpha)
        return self._keep(chosen)


class _Gaussian(_Estimator, EmpiricalCovariance):  # type: ignore[misc]
    _model = "glasso"
    store_precision = True

    def _keep(self, fit: Fit) -> Self:
        self.covariance_ = fit.covariance
        return super()._keep(fit)

    def score(self, X_test: Any, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the samples."""
        distance = self.mahalanobis(X_test).mean()
        log_det = np.linalg.slogdet(self.precision_)[1]
        return float(log_det - distance - len(self.precision_) * np.log(2 * np.pi)) / 2

    def mahalanobis(self, X: Any) -> Floats:
        """The squared Mahalanobis distance of each sample."""
        centred = self._centred(X)
        return np.asarray(np.einsum("ij,ij->i", centred @ self.precision_, centred))


class _Pseudolikelihood(_Estimator):
    _model = "concord"

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the mean, over samples, of the squared errors in predicting each variable."""
        errors = self._centred(X) @ self.precision_ / self.precision_.diagonal()
        return -float(np.mean(np.sum(errors**2, axis=1)))


@public
class GraphicalLasso(_AtOneAlpha, _Gaussian):
    """The graphical lasso, as a drop-in for ``sklearn.covariance.GraphicalLasso``.

    Parameters
    ----------
    alpha, standardize, zeros, penalize_diagonal, solver, tol, max_iter, n_threads
        As in `covsel.glasso`. `tol` bounds the KKT residual.
    covariance : "precomputed" or None
    assume_centered : bool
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
    n_iter_ : int
    costs_ : list
        The final (objective, duality gap).
    fit_ : Fit
        The labelled result, with its certificate.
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


@public
class GraphicalLassoCV(_CrossValidated, _Gaussian):
    """`GraphicalLasso` with a cross-validated alpha; a drop-in for scikit-learn's class.

    Parameters
    ----------
    alphas : int or array-like
        A grid, or the number of points in each round of the search.
    n_refinements : int
        The number of rounds. Each after the first looks between the best alpha's neighbours.
    cv, n_jobs
        As in `covsel.select`. The other parameters are those of `GraphicalLasso`.

    Attributes
    ----------
    alpha_ : float
    cv_results_ : dict
        alphas, split0_test_score and so on, mean_test_score and std_test_score.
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


@public
class Concord(_AtOneAlpha, _Pseudolikelihood):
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
class ConcordCV(_CrossValidated, _Pseudolikelihood):
    """`Concord` with alpha chosen by cross-validation, as in `GraphicalLassoCV`."""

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
