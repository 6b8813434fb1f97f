"""Labelling the samples anew, in the ways that the study's design makes equally likely."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from covsel._prepare.sample_info import SampleInfo


@dataclass(frozen=True)
class Shuffler:
    """A unit is a subject's samples in one group, and moves whole.

    A subject's units swap labels, and subjects with as many units swap their sets of labels. So the
    test is paired where subjects span the groups, and shuffles whole subjects where they do not.
    """

    units: np.ndarray  # each sample's
    labels: np.ndarray  # each unit's group
    peers: list[np.ndarray]  # for each number of units, a row of them for each subject

    @classmethod
    def of(cls, info: SampleInfo) -> "Shuffler":
        """Return the shuffler for these groups and subjects."""
        units = info.units()
        labels, owners = np.empty((2, units.max() + 1), dtype=np.int64)
        for number, rows in enumerate(info.rows_by_group().values()):
            labels[units[rows]] = number
        owners[units] = units if info.subjects is None else info.subjects
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners)[owners[order]]
        return cls(units, labels, [order[counts == k].reshape(-1, k) for k in np.unique(counts)])

    @property
    def is_paired(self) -> bool:
        return bool(self.peers[-1].shape[1] > 1)

    def log_count(self) -> float:
        """Return the logarithm of the number of labellings."""
        total = 0.0
        for units in self.peers:
            alike = np.unique(np.sort(self.labels[units]), axis=0, return_counts=True)[1]
            total += special.gammaln(len(units) + 1) - special.gammaln(alike + 1).sum()
            total += len(units) * special.gammaln(units.shape[1] + 1)
        return total

    def groups(self, seed: int | None = None) -> list[np.ndarray]:
        """Return each group's rows: the true ones if there is no seed."""
        labels = self.labels.copy()
        if seed is not None:
            rng = np.random.default_rng(seed)
            for units in self.peers:
                labels[units] = rng.permuted(rng.permutation(labels[units]), axis=1)
        return [np.flatnonzero(labels[self.units] == k) for k in range(labels.max() + 1)]
