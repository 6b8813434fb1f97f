"""The network of the scores behind ties and missing values, found by sampling those scores.

The expected scores have too many edges, because a coarse variable cannot account for all that its
neighbours share. Such an edge fades once the scores are sampled.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from covsel._prepare.working_table import WorkingTable
from covsel._selection.chance import inflation_of
from covsel._stats.censoring import CensoringBounds, SampledScores
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._stats.regression import regress_on_neighbours
from covsel._support import _core
from covsel._support.sparse import Pairs, entries_at, graph_of
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_FADED = 0.4  # standard errors; a smaller fall may be the sampler's own noise
_ENTRIES_PER_BLOCK = 1 << 22


@dataclass(frozen=True)
class LatentScores:
    """The Gaussian scores behind tied and missing values, which can be sampled under a graph."""

    bounds: CensoringBounds
    missing: np.ndarray
    strata: np.ndarray
    covariance: Covariance  # of the expected scores
    seed: int

    def estimate(self, pairs: Pairs, execution: _core.Execution) -> "LatentFit":
        """Sample the scores under the graph that has those edges."""
        graph, n = graph_of(pairs, len(self.covariance.names)), self.covariance.sample_size
        sampled = self.bounds.sample(graph, self.strata, n, self.seed, execution)
        return LatentFit(self, pairs, sampled)


@dataclass(frozen=True)
class LatentFit:
    """What the sampled scores say about the edges of their graph."""

    latent: LatentScores
    pairs: Pairs
    sampled: SampledScores

    @cached_property
    def inflation(self) -> float:
        return inflation_of(self.sampled.draw)

    def _at_both_ends(self, matrix: sparse.csr_array) -> Floats:
        return np.array([entries_at(matrix, *ends) for ends in (self.pairs, self.pairs[::-1])])

    def partial_correlations(self) -> Floats:
        """Return each edge's estimate: the geometric mean of its two regression coefficients."""
        given_one_end = self._at_both_ends(self.sampled.correlations)
        size = np.sqrt(np.maximum(self._at_both_ends(self.sampled.coefficients).prod(axis=0), 0))
        size = np.minimum(size, np.abs(given_one_end).max(axis=0))
        return np.asarray(np.copysign(size, given_one_end.sum(axis=0)))

    def efficiency(self, pairs: Pairs) -> Floats:
        """Return the information in a sample about each pair, relative to an uncensored
        sample's.
        """
        first, second = pairs
        efficiency = (
            self.sampled.information[first] * self.sampled.information[second] / self.inflation
        )
        if not (missing := self.latent.missing).any():
            return np.asarray(efficiency)
        # Variables with their missing values in the same samples lose those only once.
        seen, step = 1 - missing.mean(axis=0), max(_ENTRIES_PER_BLOCK // len(missing), 1)
        for part in (slice(k, k + step) for k in range(0, len(first), step)):
            together = 1 - (missing[:, first[part]] | missing[:, second[part]]).mean(axis=0)
            efficiency[part] *= together / np.maximum(seen[first[part]] * seen[second[part]], 1e-9)
        return np.asarray(np.minimum(efficiency, 1))

    def disattenuation(self, pairs: Pairs) -> Floats:
        """Return the factor by which the scores correlate more than their expected values do."""
        alone = np.sqrt(self.sampled.information[pairs[0]] * self.sampled.information[pairs[1]])
        return np.asarray(alone / np.maximum(self.efficiency(pairs) * self.inflation, 1e-3))

    def deviates(self) -> Floats:
        """Return the size of a statistic for each edge that is standard normal if the edge is
        false.
        """
        fisher = np.arctanh(np.clip(self._at_both_ends(self.sampled.correlations), -0.999, 0.999))
        # `efficiency` has the information in both ends' residuals. But in one end's regression the
        # other end is a regressor, so its share is replaced by that known of the whole variable.
        gain = (self.sampled.recovered / self.sampled.information)[np.array(self.pairs[::-1])]
        sizes = self._residual_df() * np.minimum(self.efficiency(self.pairs) * gain, 1)
        return np.asarray(np.abs((fisher * np.sqrt(sizes)).mean(axis=0)))

    def retest_q_values(self) -> Floats:
        """Return the least level at which each edge stands, given that the expected scores have it.

        An edge that has faded must pass Benjamini and Hochberg's threshold among all pairs. To ask
        that of every edge would empty a dense module, whose edges are only sure together.
        """
        covariance, after = self.latent.covariance, self.deviates()
        regressions = regress_on_neighbours(covariance, self.sampled.correlations, 1)
        fisher = np.arcsinh(np.sqrt(self._at_both_ends(regressions.losses)))
        before = (fisher * np.sqrt(self._residual_df() / self.inflation)).mean(axis=0)
        p = len(covariance.names)
        # One-sided, since the expected scores have already fixed each edge's sign.
        q_values = benjamini_hochberg(special.ndtr(-after) * p * (p - 1) / 2)
        return np.where(after < before - _FADED, q_values, 0)

    def _residual_df(self) -> Floats:
        degree = np.diff(self.sampled.correlations.indptr) - 1
        n = self.latent.covariance.sample_size
        return np.asarray(np.maximum(n - 2 - degree[np.array(self.pairs)], 0))


def latent_scores_of(
    table: WorkingTable, strata: np.ndarray, covariance: Covariance, rng: np.random.Generator
) -> LatentScores | None:
    """Return the sampler of the table's censored scores, or None if it has none."""
    if table.bounds is None:
        return None
    return LatentScores(table.bounds, table.missing, strata, covariance, int(rng.integers(2**63)))
