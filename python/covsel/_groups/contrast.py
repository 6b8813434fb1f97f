"""How much each pair's partial correlation differs between groups, under any labelling.

What is held fixed comes from all the groups together, so it does not depend on the labels and need
not be chosen again for each permutation. Each statistic is about chi-squared when nothing differs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from covsel._groups.modules import CommonModules
from covsel._stats.design import Design, standardize_residuals
from covsel._stats.regression import given_neighbours, regress_on_neighbours, unit_residuals
from covsel._support import _core
from covsel._support.sparse import Pairs, pair_codes
from covsel._support.tasks import Check
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_KEPT_BY_CHANCE = 2  # unlikely pairs per variable; a weaker one could pass no usual `fdr`
_BULK_GAIN = 3  # in speed, of one matrix product over its entries taken singly
_NEARLY_ONE = 1 - 1e-6


@dataclass(frozen=True)
class Statistics:
    """How much the groups differ under one labelling."""

    likely: Floats  # for each edge of the pooled graph
    other_codes: np.ndarray  # the other pairs whose statistic is not small
    others: Floats
    modules: Floats

    def summaries(self) -> Floats:
        """Return three statistics: for one changed edge, many slight changes, and one new edge."""
        return np.array([self.likely.max(initial=0), self.likely.sum(), self.others.max(initial=0)])


class _Sample(NamedTuple):
    """One group's samples under some labelling."""

    values: Floats  # with columns of unit length
    covariance: Covariance


@dataclass(frozen=True)
class Contrast:
    """The prepared samples, and what is held fixed in comparing any groups of them."""

    values: Floats  # centred and scaled within each true group
    design: Design  # the subjects, covariates and factors, which move with their samples
    neighbours: sparse.csr_array
    likely: Pairs
    modules: CommonModules

    @cached_property
    def likely_codes(self) -> np.ndarray:
        return pair_codes(self.likely, self.values.shape[1])

    @cached_property
    def _is_dense(self) -> bool:
        """Whether all of a group's covariance takes less time than the entries that are needed."""
        sizes = np.diff(self.neighbours.indptr)[np.array(self.likely)].sum(axis=0)
        return bool(self.values.shape[1] ** 2 < _BULK_GAIN * (sizes**2).sum())

    def statistics(self, groups: list[np.ndarray], check: Check) -> Statistics:
        """Return the statistics for groups that have these rows."""
        samples = self._samples(groups)
        estimates, weights = self._estimates(samples, self.likely, check)
        fisher = np.arctanh(np.clip(np.nan_to_num(estimates), -_NEARLY_ONE, _NEARLY_ONE))
        mean = (weights * fisher).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
        codes, others = self._scan(samples, check)
        new = ~np.isin(codes, self.likely_codes, assume_unique=True)
        likely = (weights * (fisher - mean) ** 2).sum(axis=0)
        modules = self.modules.statistics([x.values for x in samples], self.likely, likely)
        return Statistics(likely, codes[new], others[new], modules)

    def mean_correlations(self, groups: list[np.ndarray]) -> Floats:
        """Return the mean correlation within each module, with a row for each group."""
        return self.modules.mean_correlations([x.values for x in self._samples(groups)])

    def partial_correlations(self, groups: list[np.ndarray], pairs: Pairs, check: Check) -> Floats:
        """Return the partial correlations of those pairs, with a row for each group."""
        return self._estimates(self._samples(groups), pairs, check)[0]

    def _samples(self, groups: list[np.ndarray]) -> list[_Sample]:
        """Return each group's rows, adjusted and standardised on their own."""
        samples, names = [], pd.RangeIndex(self.values.shape[1])
        for rows in groups:
            values, design = np.asfortranarray(self.values[rows]), self.design.subset(rows)
            standardize_residuals(values, design)
            values /= np.sqrt(len(rows))
            numbers = (values.T @ values).T if self._is_dense else values
            n = max(design.sample_size, 2)
            samples.append(_Sample(values, Covariance(numbers, self._is_dense, names, False, n)))
        return samples

    def _estimates(
        self, samples: list[_Sample], pairs: Pairs, check: Check
    ) -> tuple[Floats, Floats]:
        """Return the partial correlations, and the reciprocal variances of their Fisher
        transforms.
        """
        execution, estimates, weights = _core.Execution(1, progress=check), [], []
        for _, sample in samples:
            found, _, _, n_given = given_neighbours(sample, self.neighbours, pairs, execution)
            df = np.maximum(sample.sample_size - 3 - n_given, 0)
            estimates.append(found)
            weights.append(np.where(np.isnan(found), 0, df))
        return np.array(estimates), np.array(weights)

    def _scan(self, samples: list[_Sample], check: Check) -> tuple[np.ndarray, Floats]:
        """Return the codes and statistics of all pairs that differ much, judged by their
        residuals.
        """
        p = self.values.shape[1]
        floor = special.chdtri(len(samples) - 1, min(2 * _KEPT_BY_CHANCE / p, 1))
        weights = np.array([sample.sample_size - 1.0 for _, sample in samples])
        residuals = [
            unit_residuals(x, regress_on_neighbours(s, self.neighbours, 1)) for x, s in samples
        ]
        return _core.find_differences(residuals, weights, floor, _core.Execution(1, progress=check))
