"""What shuffling the labels says about the differences that were seen."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covsel._groups.contrast import Contrast, Statistics
from covsel._groups.shuffling import Shuffler
from covsel._model.settings import Settings
from covsel._selection.fdr import benjamini_hochberg
from covsel._solve.cluster import Shared, run_tasks
from covsel._solve.tasks import run_in_threads
from covsel._solve.worker import Check
from covsel._support.progress import ProgressBar
from covsel._support.threads import serial_blas
from covsel._tables.table import Floats

_PAIRS_PER_TASK = 2_000_000  # small problems take up to 20 permutations to a task


@dataclass(frozen=True)
class Verdict:
    p_value: float  # for the whole network
    # These follow the likely edges, and then the other pairs that have a statistic.
    p_values: Floats
    q_values: Floats


def permutation_test(
    contrast: Contrast,
    shuffler: Shuffler,
    observed: Statistics,
    count: int,
    settings: Settings,
    rng: np.random.Generator,
) -> Verdict:
    p, seeds = contrast.values.shape[1], rng.integers(2**63, size=count)
    size = int(np.clip(_PAIRS_PER_TASK // (p * p), 1, 20))
    batches = [seeds[first : first + size] for first in range(0, count, size)]
    given = (contrast, shuffler, observed)
    if (client := settings.client) is None:
        results = run_in_threads(settings.threads, _permute, [given], batches)
    else:
        results = run_tasks(client, _permute, [Shared(client, given)], batches)
    summaries, reached = (
        [observed.summaries()],
        np.zeros(len(observed.likely) + len(observed.others)),
    )
    bar = ProgressBar(settings.progress, "permutations", count, unit="permutation")
    with serial_blas, bar, closing(results):
        for own_summaries, own_reached in results:
            summaries += own_summaries
            reached += own_reached
            bar.advance(len(own_summaries))

    # Edges of the pooled graph are few, and far more apt to differ than other pairs. So each kind
    # gets half of the false discoveries that are allowed (Genovese, Roeder and Wasserman 2006).
    kinds = np.array([len(observed.likely), p * (p - 1) // 2 - len(observed.likely)])
    n_alike = np.repeat(kinds, [len(observed.likely), len(observed.others)])
    p_values = (1 + reached) / (1 + count * n_alike)
    q_values = benjamini_hochberg(p_values * n_alike * np.count_nonzero(kinds))
    return Verdict(_combined_p_value(np.array(summaries)), p_values, q_values)


def _permute(
    given: tuple[Contrast, Shuffler, Statistics], seeds: np.ndarray, check: Check
) -> tuple[list[Floats], np.ndarray]:
    """Each permutation's summaries, and how many statistics of its kind reach each observed one."""
    (contrast, shuffler, observed), summaries, reached = given, [], []
    with serial_blas:
        for seed in seeds:
            null = contrast.statistics(shuffler.groups(seed), check)
            summaries.append(null.summaries())
            kinds = (null.likely, observed.likely), (null.others, observed.others)
            reached.append(
                np.concatenate([len(a) - np.searchsorted(np.sort(a), b) for a, b in kinds])
            )
    return summaries, np.sum(reached, axis=0)


def _combined_p_value(summaries: Floats) -> float:
    """Of the first row, by the best of each row's ranks (Tippett 1931).

    Rows with the same best rank are told apart by how far they stand out.
    """
    table = pd.DataFrame(summaries)
    rank = table.rank(method="max", ascending=False).min(axis=1)
    distance = ((table - table.mean()) / table.std()).fillna(0).max(axis=1)
    return float(((rank < rank[0]) | ((rank == rank[0]) & (distance >= distance[0]))).mean())
