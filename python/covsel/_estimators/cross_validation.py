"""The estimators' choice of alpha by cross-validation."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from covsel._estimators.base import Estimator
from covsel._model.settings import Settings
from covsel._results.fit import Fit
from covsel._selection.resampling import Resampler, Split
from covsel._selection.search import AlphaSearch, minimise
from covsel._selection.select import criterion_for, folds
from covsel._solve.covariance import covariance_of
from covsel._solve.paths import check_grid, default_grid, warn_about_unconverged
from covsel._solve.problem import Problem
from covsel._support.messages import check_count, listing
from covsel._support.progress import ProgressBar
from covsel._tables.table import Floats, Table

CrossValidation = tuple[
    Fit, Floats, Floats
]  # the chosen fit, the alphas, and a row of scores for each


class CrossValidated(Estimator):
    """An estimator that chooses its alpha."""

    alphas: Any
    n_refinements: int
    cv: Any
    n_jobs: int | None

    # Routed groups are for an outer splitter, unless `cv` or `set_fit_request` asks for them.
    __metadata_request__fit: ClassVar = {"groups": False}

    def fit(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Self:
        """Choose alpha by cross-validation, and fit to all the samples at it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_variables)
            The samples.
        y, groups : array-like, optional
            Passed to the splitter.
        **params
            Passed to the splitter too, under metadata routing.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_count("n_refinements", self.n_refinements)
        table, settings = self._validated(X), Settings.from_options(self._model, self._options())
        problem = Problem(covariance_of(table, None, None, settings), settings)
        splits = self._splits(table, y, groups, params)
        with ProgressBar(settings.progress, f"{self._model} cv", 0) as bar:
            chosen, alphas, scores = self._search(table, problem, splits, bar)
        with np.errstate(invalid="ignore"):  # a score can be minus infinity
            self.cv_results_ = {
                "alphas": alphas,
                **{f"split{k}_test_score": column for k, column in enumerate(scores.T)},
                "mean_test_score": scores.mean(axis=1),
                "std_test_score": scores.std(axis=1),
            }
        self.alpha_ = float(chosen.alpha)
        return self._keep(chosen)

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn that `fit` passes on what the splitter asks for."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        splitter = self.cv if self._has_splitter() else None
        to_split = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=to_split)

    def _has_splitter(self) -> bool:
        return hasattr(self.cv, "split") and not isinstance(self.cv, str)

    def _splits(self, table: Table, y: Any, groups: Any, params: dict[str, Any]) -> list[Split]:
        """Return the training and test rows of each fold."""
        if params and not get_config()["enable_metadata_routing"]:
            raise ValueError(
                f"fit takes {listing(params)} only under metadata routing. Call "
                "sklearn.set_config(enable_metadata_routing=True), or omit them."
            )
        routed = process_routing(self, "fit", **params).splitter.split if params else {}
        if not self._has_splitter():
            return folds(table, self.cv, groups, None)
        given = {} if groups is None else {"groups": groups}
        return folds(table, self.cv.split(table.values, y, **given | routed), None, None)

    def _search(
        self, table: Table, problem: Problem, splits: Sequence[Split], bar: ProgressBar
    ) -> CrossValidation:
        """Search as `covsel.select` does, and then on finer grids around the best alpha."""
        free = np.ndim(self.alphas) == 0
        grid = default_grid(problem, self.alphas) if free else check_grid(self.alphas, problem)
        resampler = Resampler(table, problem, splits, self.n_jobs, bar)
        search = AlphaSearch(problem, criterion_for("cv", problem, 0, resampler), bar)
        if free:
            minimise(search, "cv_loss", grid, free)
        else:
            search.evaluate(grid)
        for _ in range(self.n_refinements - 1 if free and grid[0] > 0 else 0):
            best = search.scores()["cv_loss"].argmin()
            around = search.alphas[max(best - 1, 0) : best + 2]
            search.evaluate(np.geomspace(around[0], around[-1], self.alphas + 2)[1:-1])
        warn_about_unconverged(search.fits, problem)
        resampler.warn_about_unconverged()
        losses = search.scores()
        chosen = search.fits[losses["cv_loss"].argmin()]
        return chosen, search.alphas, -losses.filter(like="fold_").to_numpy()
