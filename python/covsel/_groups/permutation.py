"""What shuffling the labels says about the differences that were seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covsel._groups.contrast import Contrast, Statistics
from covsel._groups.modules import module_tests
from covsel._groups.shuffling import Shuffler
from covsel._model.settings import Settings
from covsel._solve.driver import Driver
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support.progress import ProgressBar
from covsel._support.tasks import Check
from covsel._support.threads import serial_blas
from covsel._tables.table import Floats

_PAIRS_PER_TASK = 2_000_000  # small problems take up to 20 permutations to a task


@dataclass(frozen=True)
class PermutationResult:
    """The p-values of the whole network, of single pairs and of modules."""

    p_value: float  # for the whole network
    # These follow the likely edges, and then the other pairs that have a statistic.
    p_values: Floats
    q_values: Floats
    of_modules: Floats  # their p-values and q-values, as two rows


def permutation_test(
    contrast: Contrast,
    shuffler: Shuffler,
    observed: Statistics,
    count: int,
    settings: Settings,
    rng: np.random.Generator,
) -> PermutationResult:
    """Compare the observed statistics with those of `count` random labellings."""
    p, seeds = contrast.values.shape[1], rng.integers(2**63, size=count)
    size = int(np.clip(_PAIRS_PER_TASK // (p * p), 1, 20))
    batches = [seeds[first : first + size] for first in range(0, count, size)]
    summaries, modules = [observed.summaries()], [observed.modules]
    reached = np.zeros(len(observed.likely) + len(observed.others))
    with ProgressBar(settings.progress, "permutations", 0, unit="permutation") as bar:
        driver = Driver((contrast, shuffler, observed), settings.client, settings.threads, bar)
        for own_summaries, own_modules, own_reached in driver.map(_permute, batches, steps=len):
            summaries += own_summaries
            modules += own_modules
            reached += own_reached

    # Edges of the pooled graph are few, and far more apt to differ than other pairs. So each kind
    # gets half of the false discoveries that are allowed (Genovese, Roeder and Wasserman 2006).
    kinds = np.array([len(observed.likely), p * (p - 1) // 2 - len(observed.likely)])
    n_alike = np.repeat(kinds, [len(observed.likely), len(observed.others)])
    p_values = (1 + reached) / (1 + count * n_alike)
    q_values = benjamini_hochberg(p_values * n_alike * np.count_nonzero(kinds))
    p_value = _combined_p_value(np.array(summaries))
    return PermutationResult(p_value, p_values, q_values, module_tests(np.array(modules)))


def _permute(
    given: tuple[Contrast, Shuffler, Statistics], seeds: np.ndarray, check: Check
) -> tuple[list[Floats], list[Floats], np.ndarray]:
    """Return each labelling's summaries and module statistics, and counts of exceedances.

    The counts say how many of the permuted statistics reach each observed pair's.
    """
    (contrast, shuffler, observed), summaries, modules, reached = given, [], [], []
    with serial_blas:
        for seed in seeds:
            null = contrast.statistics(shuffler.groups(seed), check)
            summaries.append(null.summaries())
            modules.append(null.modules)
            kinds = (null.likely, observed.likely), (null.others, observed.others)
            reached.append(
                np.concatenate([len(a) - np.searchsorted(np.sort(a), b) for a, b in kinds])
            )
    return summaries, modules, np.sum(reached, axis=0)


def _combined_p_value(summaries: Floats) -> float:
    """Return the p-value of the first row, combining the columns by their best rank (Tippett 1931).

    Rows with the same best rank are told apart by how far they stand out.
    """
    table = pd.DataFrame(summaries)
    rank = table.rank(method="max", ascending=False).min(axis=1)
    distance = ((table - table.mean()) / table.std()).fillna(0).max(axis=1)
    return float(((rank < rank[0]) | ((rank == rank[0]) & (distance >= distance[0]))).mean())
