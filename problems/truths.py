"""Tables whose true network is known. Each builder takes a seed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from scipy import linalg, sparse, stats

import covsel
from problems.real_tables import gse3143, nki, stocks


@dataclass(frozen=True)
class Truth:
    data: np.ndarray
    precision: np.ndarray
    confounders: np.ndarray | None = None
    keywords: dict = field(default_factory=dict)  # that the table's owner would pass


Builder = Callable[[int], Truth]


def drawn(precision: np.ndarray, n: int, seed: int, df: float | None = None) -> Truth:
    samples = covsel.datasets.Simulation(precision).sample(n, df=df, random_state=seed)
    return Truth(samples, precision)


def shaped(graph: str, p: int, n: int, seed: int, df: float | None = None) -> Truth:
    simulation = covsel.datasets.make_network(graph, p, n, df=df, random_state=seed)
    return Truth(simulation.data, simulation.precision)


@cache
def modelled_on(source: str) -> np.ndarray:
    """A real table's strong partial correlations, fitted by maximum likelihood."""
    load, alpha, weakest = {
        "gse3143": (partial(gse3143, screened=True), 0.45, 0.12),
        "nki": (lambda: nki(screened=True)[:, :400], 0.4, 0.1),
        "stocks": (lambda: stocks()[:, :200], 0.25, 0.07),
    }[source]
    table = stats.zscore(load())
    near_copy = (np.triu(np.abs(np.corrcoef(table.T)), 1) > 0.97).any(axis=0)
    table = table[:, ~near_copy]
    unshrunk = covsel.glasso(table, alpha).refit(table, tol=1e-4).partial_correlation
    weak = np.abs(unshrunk.toarray()) < weakest
    return covsel.glasso(table, 0, zeros=weak, tol=1e-5).precision.toarray()


def like(source: str, n: int, seed: int) -> Truth:
    return drawn(modelled_on(source), n, seed)


def skewed(seed: int) -> Truth:
    truth = like("gse3143", 158, seed)
    return replace(truth, data=np.exp(1.5 * truth.data))


def one_bad_array(seed: int) -> Truth:
    truth = like("gse3143", 158, seed)
    truth.data[0, :300] += 30
    return truth


def shuffled(load: Callable[[], np.ndarray], seed: int) -> Truth:
    """Each column keeps its values, in an order of its own."""
    data = np.random.default_rng(seed).permuted(stats.zscore(load()), axis=0)
    return Truth(data, np.eye(data.shape[1]))


def _positive(adjacency: np.ndarray, n: int, seed: int) -> Truth:
    """Equal, positive partial correlations, nearly as strong as the graph allows."""
    top = linalg.eigvalsh(adjacency)[-1]
    return drawn(np.eye(len(adjacency)) - 0.9 * adjacency / top, n, seed)


def band(p: int, n: int, seed: int) -> Truth:
    return _positive(linalg.toeplitz(np.r_[0, 1, 1, np.zeros(p - 3)]), n, seed)


def lattice(side: int, n: int, seed: int) -> Truth:
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return _positive(sparse.kronsum(line, line).toarray(), n, seed)


def clusters(p: int, n: int, seed: int) -> Truth:
    """Groups of ten, within which three pairs in ten are linked."""
    group = np.arange(p) // 10
    linked = np.triu(np.random.default_rng(seed).random((p, p)) < 0.3, 1) & (
        group[:, None] == group
    )
    return _positive(1.0 * (linked | linked.T), n, seed)


def web(p: int, n: int, seed: int) -> Truth:
    """A random graph with edges so strong that shrinking them links their ends' neighbours."""
    precision = covsel.datasets.make_network("random", p, 2, random_state=p).precision
    return drawn(precision - 0.4 * np.eye(p), n, seed)


def questionnaire(n: int, seed: int) -> Truth:
    """Thirty items, answered on a scale of six."""
    truth = clusters(30, n, seed)
    return replace(
        truth, data=1.0 * np.digitize(stats.zscore(truth.data), [-1.5, -1, -0.3, 0.3, 1])
    )


def with_gaps(seed: int) -> Truth:
    truth = like("gse3143", 158, seed)
    truth.data[np.random.default_rng(seed).random(truth.data.shape) < 0.15] = np.nan
    return truth


def two_groups(seed: int, p: int = 200, n: int = 300, n_changed: int = 40) -> list[Truth]:
    """They share p edges, and each has half of `n_changed` stronger ones to itself."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(p * (p - 1) // 2, p + n_changed, replace=False)
    ends = tuple(side[chosen] for side in np.triu_indices(p, 1))
    signs, matrices = rng.choice([-1, 1], len(chosen)), []
    for own in ([1, 0], [0, 1]):
        half = np.zeros((p, p))
        half[ends] = signs * np.r_[np.full(p, 0.6), np.resize(own, n_changed)]
        matrices.append(half + half.T)
    diagonal = 0.3 - min(linalg.eigvalsh(matrix)[0] for matrix in matrices)
    return [drawn(m + diagonal * np.eye(p), n, 2 * seed + k) for k, m in enumerate(matrices)]


def stacked(groups: list[Truth]) -> tuple[np.ndarray, np.ndarray]:
    """One table, and each row's group."""
    sizes = [len(group.data) for group in groups]
    return np.vstack([group.data for group in groups]), np.repeat(np.arange(len(groups)), sizes)


def partial_correlations(precision: np.ndarray) -> np.ndarray:
    root = np.sqrt(precision.diagonal())
    return -precision / np.outer(root, root)


NETWORKS: dict[str, Builder] = {
    "chain-300x100": partial(shaped, "chain", 300, 100),
    "hub-400x200": partial(shaped, "hub", 400, 200),
    "scale-free-500x300": partial(shaped, "scale_free", 500, 300),
    "random-1000x300": partial(shaped, "random", 1000, 300),
    "random-50x2000": partial(shaped, "random", 50, 2000),
    "genes-40": partial(like, "gse3143", 40),
    "genes-158": partial(like, "gse3143", 158),
    "genes-600": partial(like, "gse3143", 600),
    "genes-skewed": skewed,
    "genes-outlier": one_bad_array,
}
# Stronger and denser dependence, heavy tails, coarse scales and gaps.
HARDER: dict[str, Builder] = {
    "band-200x300": partial(band, 200, 300),
    "lattice-225x200": partial(lattice, 15, 200),
    "clusters-200x400": partial(clusters, 200, 400),
    "nki-like-100": partial(like, "nki", 100),
    "nki-like-3000": partial(like, "nki", 3000),
    "stocks-like-250": partial(like, "stocks", 250),
    "stocks-like-1250": partial(like, "stocks", 1250),
    "heavy-tails-300x300": partial(shaped, "random", 300, 300, df=4),
    "questionnaire-30x500": partial(questionnaire, 500),
    "genes-gaps": with_gaps,
}
NOISE: dict[str, Builder] = {
    "gaussian-1000x38": partial(drawn, np.eye(1000), 38),
    "gaussian-30x500": partial(drawn, np.eye(30), 500),
    "shuffled-nki": partial(shuffled, partial(nki, screened=True)),
    "shuffled-stocks": partial(shuffled, stocks),
}
