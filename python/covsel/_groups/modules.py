"""Which modules differ between groups. Their edges can together show what none does alone."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from covsel._model.settings import Settings
from covsel._network.eigengenes import eigengenes
from covsel._network.modules import find_modules
from covsel._network.path_rule import list_edges
from covsel._selection.chance import NullTails
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.problem import Problem
from covsel._stats.components import Factors
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support import _core
from covsel._support.sparse import Pairs
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


@dataclass(frozen=True)
class CommonModules:
    """Those of all the samples together, which do not depend on the labels."""

    numbers: np.ndarray
    signs: sparse.csr_array  # a row for each module, with signs that make its members agree

    @classmethod
    def of(cls, values: Floats, pooled: Covariance, settings: Settings) -> "CommonModules":
        tails, none = NullTails.of(values), Factors.none(*values.shape)
        edges = list_edges(Problem(pooled, settings), tails, None, DEFAULT_FDR, _core.Memo())
        n = pooled.sample_size / tails.inflation
        modules = find_modules(edges.matrix(), pooled, n, none.loadings, seed=0)
        signs = np.where(eigengenes(values, modules, none)[1] < 0, -1.0, 1.0)
        by_module = sparse.csr_array((signs, (modules.numbers, np.arange(len(signs)))))
        return cls(modules.numbers, by_module[1:])

    def mean_correlations(self, groups: list[Floats]) -> Floats:
        """Return the mean correlation among each module's members, with a row for each group.

        Each group's columns have unit length.
        """
        sizes = np.diff(self.signs.indptr)
        variances = np.array([((self.signs @ values.T) ** 2).sum(axis=1) for values in groups])
        return np.asarray(np.clip((variances - sizes) / (sizes * (sizes - 1)), -1, 1))

    def statistics(self, groups: list[Floats], pairs: Pairs, of_pairs: Floats) -> Floats:
        """Return how much each module's edges differ, and its mean correlation, as two rows.

        Their roots are taken, so that chance gives both about the same shape in every module.
        """
        first, second = (self.numbers[ends] for ends in pairs)
        edges = np.bincount(first, of_pairs * (first == second), self.signs.shape[0] + 1)[1:]
        mean, others = self.mean_correlations(groups), np.diff(self.signs.indptr) - 1
        fisher = np.log(np.maximum(1 + others * mean, 1e-9) / np.maximum(1 - mean, 1e-9))
        sizes = [len(values) for values in groups]
        squares = (fisher - np.average(fisher, axis=0, weights=sizes)) ** 2
        return np.cbrt([edges, np.average(squares, axis=0, weights=sizes)])


def module_tests(statistics: Floats) -> Floats:
    """Return the p-values and the q-values, from labellings x statistics x modules, the true one
    first.

    Each statistic is put on the scale of its own labellings, and the larger of a module's two is
    ranked among those of all the modules, which gives finer p-values than its own could.
    """
    deviation = statistics.std(axis=0)
    scaled = (statistics - statistics.mean(axis=0)) / np.where(deviation > 1e-12, deviation, np.inf)
    larger = scaled.max(axis=1)
    p_values = (larger.size - np.searchsorted(np.sort(larger, axis=None), larger[0])) / larger.size
    return np.array([p_values, benjamini_hochberg(p_values * len(p_values))])
