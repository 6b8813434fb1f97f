"""What all the estimators share, and the fit at a given alpha."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from covsel._model.settings import Options
from covsel._results.fit import Fit
from covsel._solve.fits import fit_model
from covsel._support.messages import check_choice
from covsel._tables.table import Floats, Table, as_table


class Estimator(BaseEstimator):  # type: ignore[misc]
    """Checks the input as scikit-learn does, and keeps a fit's results as attributes."""

    _model: ClassVar[str]
    alpha: Any
    assume_centered: bool
    standardize: bool
    verbose: bool

    # Under routing, a pipeline's score passes on sample_weight=None, and fails if no step knows it.
    __metadata_request__score: ClassVar = {"sample_weight": None}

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


class AtOneAlpha(Estimator):
    """An estimator that is given its alpha."""

    covariance: str | None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model at the given alpha.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_variables)
            The samples, or their covariance matrix if ``covariance="precomputed"``.
        y : ignored
            Accepted for the sake of pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_choice("covariance", self.covariance, (None, "precomputed"))
        table = self._validated(X)
        data, cov = (table, None) if self.covariance is None else (None, table)
        options = self._options()
        options["init"] = self._start(data, cov)
        fit = fit_model(self._model, data, self.alpha, cov, **options)
        if cov is not None:
            self.location_ = np.zeros(len(table.names))
            if self.standardize:
                self.scale_ = np.sqrt(table.values.diagonal())
        return self._keep(fit)

    def _start(self, data: Table | None, cov: Table | None) -> Floats | None:
        """Return a first estimate, where there is a better one than the solver's own."""
        return None
