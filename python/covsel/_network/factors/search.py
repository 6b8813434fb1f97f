"""Finding hidden factors beside a sparse network. docs/factors.md explains the method.

The table is F L' + E, where E has the network (Chandrasekaran, Parrilo and Willsky 2012). Its own
leading components cannot tell F from E, but those of its residuals on a graph can.

1. Fit a graph to the table with its spectrum flattened, so that no factor shapes the graph.
2. Count the components of the residuals that neither chance nor missed edges could give.
3. Refine them by subspace iteration, and leave modules and measured hubs to the graph.
4. Unless there are over twice as many variables as samples, refit the graph to the rest. Go to 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from covsel._model.settings import Settings
from covsel._network.factors.hubs import find_hubs, restore_hub_parts
from covsel._network.factors.loadings import broad_part, loadings_on, strongest_first
from covsel._network.pruning import prune
from covsel._prepare.working_table import WorkingTable
from covsel._solve.covariance import from_table
from covsel._solve.problem import Problem
from covsel._stats.censoring import loses_information
from covsel._stats.columns import spread_columns, standardized
from covsel._stats.components import spectrum
from covsel._stats.design import Design
from covsel._stats.regression import regress_on_neighbours
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import graph_of
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats, Rows, as_table

_FLATTENED = 0.5  # of the edge of pure noise's spectrum (Cevid, Buehlmann and Meinshausen 2020)
_PRUNING_CUTOFF = 0.1
# An eigenvalue is measured against the largest that chance and missed edges should give. A factor's
# must pass the margin, plus the second figure over n, since small samples miss even strong edges.
_MARGIN, _SMALL_SAMPLE = 1.15, 25
_SPARSER = 0.9  # factors that leave more than this share of the edges stay in


class _Plan(NamedTuple):
    """The rounds of the search, and the steps of subspace iteration in each."""

    chance_neighbours: tuple[float, ...]  # per variable, in each round's graph
    n_iterations: int


# With few samples, a first graph is as good as a later one. With many, it has taken up a part of
# each factor, and even a small error in the factors shows as edges.
_ONE_ROUND, _THREE_ROUNDS = _Plan((0.5,), 2), _Plan((0.5, 0.1, 0.1), 4)


@dataclass(frozen=True)
class Removal:
    """Some factors, and how to take them out."""

    basis: Floats
    # Estimated factors take a little of the network's own variance with them, and that loss would
    # make false edges. So this k x k share of them stays in the table. With loadings L and the
    # network's precision P, the network's noise has a variance of (L' P L)^-1 along the factors,
    # and leaving the root of that matrix gives it back.
    kept_share: Floats

    @classmethod
    def of(cls, basis: Floats, values: Floats, precision: sparse.csr_array) -> "Removal":
        loadings = loadings_on(basis, values)
        strengths, axes = np.linalg.eigh(loadings.T @ (precision @ loadings))
        return cls(basis, (axes / np.sqrt(np.maximum(strengths, 1))) @ axes.T)

    def part_of(self, values: Floats) -> Floats:
        """Return the part of those values that is to be subtracted."""
        coefficients = self.basis.T @ values
        return np.asarray(self.basis @ (coefficients - self.kept_share @ coefficients))


class FactorSearch:
    """A search in a standardised table that counts as n samples, and is 0 where values are
    missing.
    """

    def __init__(self, table: WorkingTable, strata: np.ndarray, n: int, settings: Settings) -> None:
        self._whole, self._strata, self._n = table.values, strata, n
        self._table = table.subset(columns=_enough_columns(table.values))
        self.values, self._gaps = self._table.values, self._table.missing
        self._few_samples = self.values.shape[1] > 2 * n
        self._plan = _ONE_ROUND if self._few_samples else _THREE_ROUNDS
        self._settings = replace(settings, client=None)  # there is too little to share out

    def run(self, count: int | None, groups: Sequence[Rows]) -> Removal:
        """Return that many factors, or as many as there are."""
        (components, variances), (n, p) = self._spectrum, (self._n, self.values.shape[1])
        large = components[:, variances > _noise_edge(n, p)]
        hubs = find_hubs(large, self._whole, groups)
        if hubs.size == 0:
            return self._search(count)
        design = Design.of_means(self._strata).with_columns(hubs / np.sqrt(len(hubs)))
        rest = self._table.subset(columns=np.arange(p))  # a copy
        rest = rest.subset(columns=np.flatnonzero(rest.regress_out(design, self._settings.threads)))
        found = FactorSearch(rest, self._strata, n - hubs.shape[1], self._settings)._search(count)
        if found.basis.size == 0:
            return found
        return replace(found, basis=restore_hub_parts(found.basis, hubs, self.values))

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        return spectrum(self.values)

    def _search(self, count: int | None) -> Removal:
        """Return the factors of a table that has no measured hub."""
        values = self.values
        rounds = self._plan.chance_neighbours
        with ProgressBar(self._settings.progress, "factors", len(rounds), unit="round") as bar:
            own, n = _flattened(values, *self._spectrum, self._n), self._n
            for chance in rounds:
                graph = self._graph(own, n, chance, bar)
                # Flattening also weakens a large cluster's edges, and with few samples there is no
                # later round in which to mend that.
                to_residuals, precision = self._regress(
                    values if self._few_samples else own, graph, n
                )
                found = self._components(to_residuals, count or 0)
                found, precision = self._subspace_iteration(found, graph, precision)
                basis = broad_part(found, values, self._n)
                basis = _in_order(basis, found, values)[:, : count or basis.shape[1]]
                removal = Removal.of(basis, values, precision)
                own, n = values - removal.part_of(values), self._n - basis.shape[1]
                bar.advance()
                if basis.shape[1] == 0:
                    return removal
            # With many samples, a graph can hold a whole factor, as it can a questionnaire's scale.
            if count is None and not self._few_samples:
                p, kept_in = values.shape[1], self._graph(values, self._n, chance, bar)
                if graph.nnz - p > _SPARSER * (kept_in.nnz - p):
                    return Removal.of(basis[:, :0], values, precision)
            if count is None:
                removal = Removal.of(self._also_in_a_draw(basis, graph, bar), values, precision)
        return removal

    def _graph(self, values: Floats, n: int, chance: float, bar: ProgressBar) -> sparse.csr_array:
        p, settings = values.shape[1], self._settings
        covariance = replace(from_table(as_table(values), settings), n_samples=n)
        alpha = -special.ndtri(chance / 2 / max(p, 20)) / np.sqrt(n)
        fit = Problem(covariance, settings).solve(float(alpha), None, bar.iteration)
        execution = _core.Execution(settings.threads, progress=bar.iteration)
        return graph_of(prune(covariance, fit, n, _PRUNING_CUTOFF, execution).pairs, p)

    def _regress(
        self, values: Floats, graph: sparse.csr_array, n: int
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Regress each variable on its neighbours, with coefficients B.

        Returns I - B, which turns the variables into their residuals, and the implied precision.
        """
        p, scaled = values.shape[1], np.asfortranarray(values / np.sqrt(len(values)))
        covariance = Covariance(scaled, False, pd.RangeIndex(p), False, n)
        regressions = regress_on_neighbours(covariance, graph, self._settings.threads)
        to_residuals = sparse.eye_array(p, format="csr") - regressions.coefficients
        variance = regressions.unexplained * n / np.maximum(n - regressions.degree, 1)
        half = sparse.diags_array(0.5 / variance) @ to_residuals
        return to_residuals, sparse.csr_array(half + half.T)

    def _components(self, to_residuals: sparse.csr_array, least: int) -> Floats:
        """Return the principal components of the residuals that are too large for chance.

        At least `least` are returned. Chance is judged by Marchenko and Pastur's upper edge,
        (1 + sqrt(p / n))^2, with sqrt(2) in place of the 1. That is because a sparse network's
        residuals correlate as its scaled precision does, whose eigenvalues reach about 2.
        """
        n, p = self._n, self.values.shape[1]
        components, variances = spectrum(standardized((to_residuals @ self.values.T).T))
        taken = np.arange(min(min(n, p) // 3, len(variances)))
        noise = np.cumsum(variances[::-1])[::-1][taken] / (p - taken)
        sizes = variances[taken] / ((np.sqrt(2) + np.sqrt(p / (n - taken))) ** 2 * noise)
        passing = np.logical_and.accumulate(sizes > _MARGIN + _SMALL_SAMPLE / n)
        return components[:, : max(int(passing.sum()), least)]

    def _also_in_a_draw(self, basis: Floats, graph: sparse.csr_array, bar: ProgressBar) -> Floats:
        """Return the factors that are still found once the censored scores have been sampled.

        Tied neighbours leave some of the network in the residuals, which can look like a factor.
        """
        table = self._table
        execution = _core.Execution(self._settings.threads, progress=bar.iteration)
        if table.bounds is None:
            return basis
        sampled = replace(table.bounds, noise=None).sample(
            graph, self._strata, self._n, 0, execution
        )
        if not loses_information(sampled.information.mean(), self._n):
            return basis
        draw = replace(
            table,
            values=standardized(sampled.draw.astype(np.float64)),
            missing=np.zeros_like(table.missing),
            bounds=None,
        )
        quiet = replace(self._settings, progress=False)
        theirs = FactorSearch(draw, self._strata, self._n, quiet)._search(None).basis
        return (
            basis
            if theirs.shape[1] >= basis.shape[1]
            else np.linalg.qr(basis @ (basis.T @ theirs))[0]
        )

    def _subspace_iteration(
        self, basis: Floats, graph: sparse.csr_array, precision: sparse.csr_array
    ) -> tuple[Floats, sparse.csr_array]:
        """Return the basis moved towards the maximum-likelihood factors, and the precision beside
        them.

        Those factors are the leading eigenvectors of X P X'.
        """
        values, n = self.values, self._n - basis.shape[1]
        for _ in range(self._plan.n_iterations if basis.size else 0):
            common = Removal.of(basis, values, precision).part_of(values)
            values[self._gaps] = common[self._gaps]
            _, precision = self._regress(values - common, graph, n)
            basis = np.linalg.qr(values @ (precision @ (values.T @ basis)))[0]
        return basis, precision


def _enough_columns(values: Floats) -> np.ndarray:
    """Return the columns to search in, since a broad factor shows as well in a few thousand as in
    all.

    The limit keeps each eigendecomposition to about a second.
    """
    return spread_columns(values, 4000 if len(values) <= 2000 else 2000)


def _noise_edge(n: int, p: int) -> float:
    """Return the largest eigenvalue of the correlation matrix of pure noise."""
    return float((1 + np.sqrt(p / n)) ** 2)


def _flattened(values: Floats, components: Floats, variances: Floats, n: int) -> Floats:
    """Return the table with the variances of its principal components capped."""
    cap = _FLATTENED * _noise_edge(n, values.shape[1])
    large, excess = components[:, variances > cap], 1 - np.sqrt(cap / variances[variances > cap])
    return np.asarray(values - (large * excess) @ (large.T @ values))


def _in_order(broad: Floats, found: Floats, values: Floats) -> Floats:
    """Return the broad factors from the strongest down, and then the others."""
    others = found @ np.linalg.qr(found.T @ broad, mode="complete")[0][:, broad.shape[1] :]
    return np.hstack([strongest_first(part, values) for part in (broad, others)])
