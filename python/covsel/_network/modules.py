"""Modules: groups of variables that follow one signal. The data sets their size.

1. The graph is cut into small, tight communities.
2. Communities merge while they correlate nearly as much with each other as within.
3. Any other variable joins the module, or the module-like factor, that it plainly follows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support.communities import communities
from covsel._support.sparse import Pairs, pair_codes, row_of_each_entry, upper_pairs
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

_LEAST_SIZE = 3  # a lone pair is an edge, and no more
_TIGHTNESS = 0.04  # the mean size of the partial correlations among a community's pairs
_SAME_SIGNAL = 0.75  # two communities merge if their disattenuated correlation is above this
_FOLLOWER_FDR = 0.05
_FOLLOWER_SHARE = 0.3  # of a typical member's correlation; in a large sample, all is significant
_STRONG = 0.5  # a factor is like a module if loadings of this size hold half of it
_ENTRIES_PER_BLOCK = 1 << 22


@dataclass(frozen=True)
class Modules:
    """Which module each variable is in."""

    numbers: np.ndarray  # each variable's, from 1 by size; 0 is no module
    of_factors: dict[int, int]  # the factor that holds each module that has no edges of its own

    def members(self) -> list[np.ndarray]:
        """Return the positions of the members of each module in turn."""
        order = np.argsort(self.numbers, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.numbers))[:-1])[1:]


@dataclass(frozen=True)
class _Signals:
    """Each community's sum of its standardised members, with signs that make them agree.

    The communities of one variable come last, and have no sum.
    """

    covariance: Covariance
    labels: np.ndarray
    weights: sparse.csr_array  # with a row for each community
    sums: Floats  # those times the covariance's own columns

    @classmethod
    def of(cls, covariance: Covariance, labels: np.ndarray, signs: Floats) -> "_Signals":
        alone = np.bincount(labels) == 1
        labels = np.argsort(np.argsort(alone, kind="stable"))[labels]
        weights = sparse.csr_array((signs, (labels, np.arange(len(labels)))))[: (~alone).sum()]
        return cls(covariance, labels, weights, weights @ covariance.numbers.T)

    def joined(self, into: np.ndarray, turn: Floats) -> "_Signals":
        """Return the signals once each community is added to the one in `into`, with the sign in
        `turn`.
        """
        renumbered, count = np.unique(into, return_inverse=True)[1], len(self.sums)
        adding = sparse.csr_array((turn[:count], (renumbered[:count], np.arange(count))))
        labels = renumbered[self.labels]
        return _Signals(self.covariance, labels, adding @ self.weights, adding @ self.sums)

    def _products(self, pairs: Pairs) -> Floats:
        """Return the covariance of each pair's sums."""
        if self.covariance.stored:
            rows = self.weights[pairs[0]]
            at = row_of_each_entry(rows)
            terms = rows.data * self.sums[pairs[1][at], rows.indices]
            return np.asarray(np.bincount(at, terms, len(pairs[0])), np.float64)
        blocks = np.array_split(np.array(pairs), 1 + len(pairs[0]) // 256, axis=1)
        return np.concatenate([np.einsum("ij,ij->i", *self.sums[block]) for block in blocks])

    @cached_property
    def variance(self) -> Floats:
        return self._products((np.arange(len(self.sums)),) * 2)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels)

    @cached_property
    def typical_loading(self) -> Floats:
        """The root of the members' mean correlation, which is their loading on one factor."""
        sizes = self.sizes[: len(self.sums)]
        mean = (self.variance - sizes) / (sizes * (sizes - 1))
        return np.asarray(np.sqrt(np.maximum(mean, 1e-9)))

    def disattenuated(self, pairs: Pairs) -> Floats:
        """Return the correlation between each pair of sums, corrected for attenuation."""
        scale = self.sizes[: len(self.sums)] * self.typical_loading
        return np.asarray(self._products(pairs) / (scale[pairs[0]] * scale[pairs[1]]))

    def closest(self) -> Pairs:
        """Return each community that is large enough for a module, and the one that it is most
        like.
        """
        which = np.flatnonzero(self.sizes >= _LEAST_SIZE)
        columns = np.ascontiguousarray(self.sums[which].T, np.float32)
        others = self.weights[which] if self.covariance.stored else columns.T
        scale = (self.sizes[which] * self.typical_loading[which])[:, None]
        partners = np.arange(len(which))
        for block in np.array_split(partners.copy(), 1 + len(which) ** 2 // _ENTRIES_PER_BLOCK):
            sizes = np.abs(others @ columns[:, block]) / scale
            sizes[block, np.arange(len(block))] = -1
            partners[block] = sizes.argmax(axis=0) if len(block) else block
        return which, which[partners]

    def correlations(self, variables: np.ndarray, which: np.ndarray) -> Floats:
        """Return the correlation of each of those variables (rows) with each of those
        communities.
        """
        if self.covariance.stored:
            products = self.sums[np.ix_(which, variables)].T
        else:
            products = self.covariance.numbers[:, variables].T @ self.sums[which].T
        return np.asarray(products / np.sqrt(self.variance[which]))


@serial_blas
def find_modules(
    partial: sparse.csr_array, covariance: Covariance, n: float, loadings: Floats, seed: int
) -> Modules:
    """Divide the variables into modules, by the three steps above.

    `partial` has the edges' partial correlations, and n is the effective sample size.
    """
    labels = communities(abs(partial), seed, _TIGHTNESS)
    signals = _merged(_Signals.of(covariance, labels, _agreeing_signs(partial, labels)), partial)
    first_factor = len(signals.sizes)  # labels from here on stand for the factors
    labels = _with_followers(signals, n, loadings)
    sizes = np.bincount(labels, minlength=first_factor + loadings.shape[1])
    ranks = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    numbers = np.where(sizes >= _LEAST_SIZE, ranks, 0)
    of_factors = {int(number): k for k, number in enumerate(numbers[first_factor:]) if number}
    return Modules(numbers[labels], of_factors)


def _agreeing_signs(partial: sparse.csr_array, labels: np.ndarray) -> Floats:
    """Return a sign for each variable, such that the members of a community correlate positively.

    Each community's first member passes its sign on along the edges.
    """
    inside = partial.copy()
    inside.data *= labels[row_of_each_entry(partial)] == labels[partial.indices]
    signs = np.zeros(len(labels))
    signs[np.unique(labels, return_index=True)[1]] = 1
    while (reached := (signs == 0) & ((votes := inside @ signs) != 0)).any():
        signs[reached] = np.sign(votes[reached])
    return np.where(signs < 0, -1.0, 1.0)


def _merged(signals: _Signals, partial: sparse.csr_array) -> _Signals:
    """Return the signals once the communities that follow the same one have merged.

    In each round, the communities that are most like each other pair off.
    """
    while True:
        labels, count = signals.labels, len(signals.sizes)
        a, b = np.hstack([labels[np.array(upper_pairs(partial))], signals.closest()])
        linked = (a != b) & (signals.sizes[a] > 1) & (signals.sizes[b] > 1)
        first, second = divmod(np.unique(pair_codes((a[linked], b[linked]), count)), count)
        disattenuated = signals.disattenuated((first, second))
        if not (alike := np.count_nonzero(np.abs(disattenuated) > _SAME_SIGNAL)):
            return signals
        into, turn, taken = np.arange(count), np.ones(count), np.zeros(count, dtype=bool)
        for k in np.argsort(-np.abs(disattenuated), kind="stable")[:alike]:
            if not (taken[first[k]] or taken[second[k]]):
                into[second[k]], turn[second[k]] = first[k], np.sign(disattenuated[k])
                taken[first[k]] = taken[second[k]] = True
        signals = signals.joined(into, turn)


def _with_followers(signals: _Signals, n: float, loadings: Floats) -> np.ndarray:
    """Return the labels, once the variables in no module have joined what they follow."""
    labels, squares = signals.labels.copy(), loadings**2
    modules = np.flatnonzero(signals.sizes >= _LEAST_SIZE)
    strong = np.where(squares > _STRONG**2, squares, 0)
    factors = np.flatnonzero(2 * strong.sum(axis=0) > squares.sum(axis=0))
    leaders = np.r_[modules, len(signals.sizes) + factors]
    free = np.flatnonzero(signals.sizes[labels] < _LEAST_SIZE)
    if len(leaders) == 0 or len(free) == 0:
        return labels

    choices, sizes = [], []
    for block in np.array_split(free, 1 + len(free) * len(leaders) // _ENTRIES_PER_BLOCK):
        alone = signals.sizes[labels[block], None] == 1  # a linked pair is not for a factor to hold
        on_factors = loadings[block][:, factors] * alone
        both = np.abs(np.hstack([signals.correlations(block, modules), on_factors]))
        choices.append(both.argmax(axis=1))
        sizes.append(np.minimum(both.max(axis=1), 1 - 1e-9))
    choice, size = np.concatenate(choices), np.concatenate(sizes)
    p_values = 2 * special.ndtr(-np.arctanh(size) * np.sqrt(max(n - 3, 0)))
    q_values = benjamini_hochberg(p_values * len(leaders) * len(free))
    typical = np.r_[signals.typical_loading[modules], np.full(len(factors), _STRONG)]
    follows = (q_values <= _FOLLOWER_FDR) & (size > _FOLLOWER_SHARE * typical[choice])
    labels[free[follows]] = leaders[choice[follows]]
    return labels
