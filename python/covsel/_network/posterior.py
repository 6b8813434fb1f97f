"""The posterior of the partial correlations among a few hundred variables, by Markov chains.

cpp/posterior has the model and the sampler, and docs/network.md explains them.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, sparse

from covsel._model.settings import Settings
from covsel._network.marginals import Marginals
from covsel._prepare.working_table import WorkingTable
from covsel._selection.fdr import DEFAULT_FDR
from covsel._solve.driver import Driver
from covsel._stats.censoring import CensoringBounds
from covsel._stats.columns import standardized
from covsel._support import _core
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, pair_codes
from covsel._support.tasks import Check
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_CHAINS = 4
_HALVES = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))  # the ways to split them
# Sampling stops once the edges from two of the chains agree this well with those from the other
# two. (Runs with different seeds then agree better, as each pools four chains.) The first rounds
# must reach more than that, as it is cheap to go on.
_AGREEMENT, _EARLY_AGREEMENT, _EARLY_ROUNDS = 0.92, 0.96, 5
LEAST_AGREEMENT = 0.88  # below this, two whole runs may share under 90%
_MOST_ROUNDS = 40
# A round's sweeps times the pairs in each, and the least and the most sweeps.
_ROUND_WORK, _ROUND_SWEEPS = 3e5, (40, 400)
# Between sweeps, a chain redraws each sample's latent scores and weight. Doing that for this many
# cells of the table costs as much as a sweep does for one pair.
_CELLS_PER_PAIR, _MOST_STRETCH = 8, 25
_MANY_TIES = 0.05  # as a share of the cells, with the missing values


@dataclass(frozen=True)
class Observations:
    """The prepared samples, as the chains need them."""

    table: WorkingTable
    strata: np.ndarray  # each sample's subject, numbered from 0
    n: int  # the number of samples, less the degrees of freedom of all that was regressed out
    # The directions, as columns, along which a removed factor or a fixed total has hidden the
    # samples' own variation. The chain treats their positions along these as unknown.
    lost: Floats


@dataclass(frozen=True)
class Posterior:
    """The distribution that the chains draw from. It can be sent to another process."""

    data: Observations | Covariance
    skew: Floats  # as in `NullTails`
    unseen: sparse.csr_array | None  # the pairs that the data says nothing about

    def loses_information(self, variables: np.ndarray) -> bool:
        """Return whether those variables have enough ties or missing values to slow a chain
        down.
        """
        if isinstance(self.data, Covariance) or (cells := self.data.table.bounds) is None:
            return False
        return bool(np.mean(cells.low[:, variables] < cells.high[:, variables]) > _MANY_TIES)

    @property
    def stretch(self) -> int:
        """How many times more sweeps a tall table gets, as its redraws cost far more than they."""
        return int(np.clip(self._work_of_a_draw / len(self.skew) ** 2, 1, _MOST_STRETCH))

    @property
    def sweeps_per_round(self) -> int:
        work = max(len(self.skew) ** 2, self._work_of_a_draw)
        return self.stretch * int(np.clip(_ROUND_WORK / work, *_ROUND_SWEEPS))

    @property
    def _work_of_a_draw(self) -> float:
        """The cost of redrawing all the cells, in the units in which a sweep costs p^2."""
        cells = self.data.table.values.size if isinstance(self.data, Observations) else 0
        return cells / _CELLS_PER_PAIR

    def chain(self, variables: np.ndarray, seed: int, n_core: int | None = None) -> _core.Chain:
        """Return a new chain for those variables.

        If they are a block of a wider table, `n_core` says how many of the first ones it is for.
        """
        data, skew, size = self.data, self.skew[variables], len(variables)
        allowed, cells, lost = ~np.eye(size, dtype=bool), None, np.empty((size, 0))
        if self.unseen is not None:
            allowed[self.unseen[variables][:, variables].nonzero()] = False
        if isinstance(data, Covariance):
            start, n = data.subset(variables).dense(), data.sample_size
        else:
            own, n = data.table.subset(columns=variables), data.n
            bounds = own.bounds or CensoringBounds.exact(np.where(own.missing, np.nan, own.values))
            cells, unit = bounds.cells(data.strata, n), standardized(own.values)
            skew = np.where(bounds.has_ties(), 0, skew)  # the scores behind ties are Gaussian
            # A block's factors were estimated from the whole table, so it has lost next to nothing.
            if n_core is None and data.lost.size:
                lost = linalg.orth(data.lost[variables])
            start = _with_variance_along(lost, unit.T @ unit / len(unit))
        # The scores behind ties and missing values hold a chain back, so they are drawn more often.
        period = (2 if self.loses_information(variables) else 4) * (1 if n_core else self.stretch)
        return _core.Chain(start, n - 1, allowed, skew, n_core or size, period, cells, lost, seed)


def _with_variance_along(directions: Floats, covariance: Floats) -> Floats:
    """Return the covariance with at least unit variance along those orthonormal directions."""
    variances, axes = np.linalg.eigh(directions.T @ covariance @ directions)
    added = directions @ axes * np.sqrt(np.maximum(1 - variances, 0))
    return np.asarray(covariance + added @ added.T)


def canonical_order(covariance: Covariance) -> np.ndarray:
    """Return an order of the variables that does not depend on the order of the table's columns."""
    sums = covariance.numbers.sum(axis=1)
    return np.argsort(sums if covariance.stored else sums @ covariance.numbers, kind="stable")


def run(sweeps: int, chain: _core.Chain, check: Check) -> Floats:
    """Run the chain on, and return the means over those sweeps, as moments x p x p."""
    moments = chain.run(sweeps, _core.Execution(1, progress=check))
    p = round(np.sqrt(moments.shape[1]))
    return moments.reshape(-1, p, p)


def sample(
    posterior: Posterior, order: np.ndarray, seed: int, settings: Settings
) -> tuple[Marginals, float]:
    """Run several chains in rounds until they agree on the edges, or the rounds run out.

    The first quarter of the rounds, and at least one, is left out as burn-in. Returns the marginals
    of the upper triangle's pairs, and the share of edges that halves of the chains have in common.
    """
    chains = [posterior.chain(order, seed + k) for k in range(_CHAINS)]
    sweeps = posterior.sweeps_per_round
    rounds: list[Floats] = []  # each is chains x moments x pairs
    with ProgressBar(settings.progress, "posterior", 0, unit="sweep") as bar:
        driver = Driver(sweeps, None, min(settings.threads, _CHAINS), bar)  # chains do not pickle
        run_round = partial(driver.map, run, chains, steps=lambda _: sweeps)
        list(run_round())
        for count in range(2, _MOST_ROUNDS + 1):
            rounds.append(np.array([_by_pair(moments) for moments in run_round()]))
            del rounds[: -(count - max(count // 4, 1))]
            by_chain = sum(rounds[1:], rounds[0]) / len(rounds)
            agreement = _agreement(by_chain)
            if agreement >= (_EARLY_AGREEMENT if count <= _EARLY_ROUNDS else _AGREEMENT):
                break
            # Disagreement falls with the root of the rounds, so it may plainly not fall enough.
            at_the_end = (1 - agreement) * np.sqrt(count / _MOST_ROUNDS)
            if count > _EARLY_ROUNDS and at_the_end > 1 - LEAST_AGREEMENT:
                break
    return _in_table_order(by_chain.mean(axis=0), order), agreement


def sample_briefly(posterior: Posterior, order: np.ndarray, seed: int, check: Check) -> Marginals:
    """Return the marginals from one short chain, which serves a subsample."""
    chain, sweeps = posterior.chain(order, seed), posterior.stretch * _ROUND_SWEEPS[0]
    run(sweeps, chain, check)
    return _in_table_order(_by_pair(run(2 * sweeps, chain, check)), order)


def probable_edges(
    marginals: Marginals, fdr: float, covariance: Covariance
) -> tuple[Pairs, Floats, Marginals]:
    """Return the pairs that pass at that level, in order, with their q-values and marginals."""
    p, q_values = len(covariance.names), marginals.q_values()
    # With half as many neighbours as samples, a fit would be all but singular.
    likeliest = np.argsort(q_values, kind="stable")[: p * covariance.sample_size // 4]
    kept = np.sort(likeliest[q_values[likeliest] <= fdr])
    first, second = np.triu_indices(p, 1)
    return (first[kept], second[kept]), q_values[kept], marginals.subset(kept)


def _in_table_order(moments: Floats, order: np.ndarray) -> Marginals:
    """Return the marginals of a chain that had the variables in that order, sorted by pair."""
    first, second = np.triu_indices(len(order), 1)
    return Marginals(*moments[:, np.argsort(pair_codes((order[first], order[second]), len(order)))])


def _by_pair(moments: Floats) -> Floats:
    """Return each pair's moments, averaged over its two ends."""
    first, second = np.triu_indices(moments.shape[1], 1)
    return np.asarray(moments[:, first, second] + moments[:, second, first]) / 2


def _agreement(by_chain: Floats) -> float:
    """Return the share of their edges that two halves of the chains have in common.

    One edge may differ for free, since it can lie on the threshold however long they run.
    """
    differing = total = 0
    for halves in _HALVES:
        first, second = (
            Marginals(*by_chain[list(half)].mean(axis=0)).q_values() <= DEFAULT_FDR
            for half in halves
        )
        differing += max(int((first != second).sum()) - 1, 0)
        total += int(first.sum() + second.sum())
    return 1 - differing / max(total, 1)
