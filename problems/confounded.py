"""Known networks behind hidden factors. Each builder takes a seed."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import linalg, stats

from problems.real_tables import gse3143, nki, stocks
from problems.truths import NETWORKS, Builder, Truth, drawn, like, shaped, web

_TABLES: dict[str, Callable[[], np.ndarray]] = {
    "gse3143": partial(gse3143, screened=False),
    "nki": partial(nki, screened=False),
    "stocks": stocks,
}


@cache
def _components(source: str) -> np.ndarray:
    """Each variable's correlations with a real table's principal components."""
    table = stats.zscore(_TABLES[source]())
    return table.T @ linalg.svd(table, full_matrices=False)[0] / np.sqrt(len(table))


def under_factors(build: Builder, count: int, seed: int, source: str = "gse3143") -> Truth:
    """Each variable borrows the loadings of a real one on that table's first components."""
    truth, rng = build(seed), np.random.default_rng([seed, count])
    n, p = truth.data.shape
    loadings, causes = rng.choice(_components(source), p)[:, :count], rng.normal(size=(n, count))
    own = stats.zscore(truth.data) * np.sqrt(1 - (loadings**2).sum(axis=1))
    return Truth(own + causes @ loadings.T, truth.precision, causes)


def three_causes(seed: int) -> Truth:
    """They act on every gene."""
    truth, rng = like("gse3143", 300, seed), np.random.default_rng(seed + 1)
    causes = rng.standard_normal((300, 3))
    effects = rng.normal(0, 0.6, (3, len(truth.precision)))
    return Truth(truth.data + causes @ effects, truth.precision, causes)


def batches(seed: int) -> Truth:
    """Five of unequal size. Each moves a third of the genes."""
    truth, rng = like("gse3143", 200, seed), np.random.default_rng([seed, 5])
    member = rng.multinomial(1, [0.4, 0.25, 0.2, 0.1, 0.05], size=200)
    shape = (5, len(truth.precision))
    moves = np.where(rng.integers(3, size=shape) == 0, rng.normal(0, 1.2, shape), 0)
    return Truth(stats.zscore(truth.data) + member @ moves, truth.precision, member[:, 1:])


def regulators(seed: int, n: int = 200, targets: int = 100) -> Truth:
    """Two measured variables drive that many others each, so nothing is hidden."""
    noise = np.eye(1 + targets)  # its rows give each variable's own noise
    noise[1:, 0] = -1
    return drawn(linalg.block_diag(*[noise.T @ noise] * 2), n, seed)


def groups_under_factors(
    groups: list[Truth], count: int, strengths: tuple[float, ...], seed: int
) -> list[Truth]:
    """The same factors act in every group, with these multiples of the tumours' loadings."""
    rng = np.random.default_rng([seed, count])
    loadings = rng.choice(_components("gse3143"), len(groups[0].precision))[:, :count]
    causes = (rng.normal(size=(len(group.data), count)) for group in groups)
    return [
        replace(group, data=stats.zscore(group.data) + strength * own @ loadings.T)
        for group, own, strength in zip(groups, causes, strengths, strict=True)
    ]


HIDDEN: dict[str, Builder] = {
    "genes-300+3": three_causes,
    "genes-200+batches": batches,
    "genes-158+10": partial(under_factors, NETWORKS["genes-158"], 10),
    "genes-300+30": partial(under_factors, partial(like, "gse3143", 300), 30),
    "hub-400x200+10": partial(under_factors, NETWORKS["hub-400x200"], 10),
    "random-1000x300+20": partial(under_factors, NETWORKS["random-1000x300"], 20),
    "chain-300x100+5": partial(under_factors, NETWORKS["chain-300x100"], 5),
    "random-50x2000+1": partial(under_factors, NETWORKS["random-50x2000"], 1),
    "regulators": regulators,
}
# With the loadings of other tables, fewer variables, or hubs and factors at once.
HARDER_HIDDEN: dict[str, Builder] = {
    "genes-200+10 of NKI": partial(under_factors, partial(like, "gse3143", 200), 10, source="nki"),
    "web-60x3000+3 of NKI": partial(under_factors, partial(web, 60, 3000), 3, source="nki"),
    "chain-20x500+1": partial(under_factors, partial(shaped, "chain", 20, 500), 1),
    "stocks-like-1250+market": partial(
        under_factors, partial(like, "stocks", 1250), 1, source="stocks"
    ),
    "regulators+3": partial(under_factors, partial(regulators, n=300, targets=60), 3),
    "few-targets+4": partial(under_factors, partial(regulators, n=300, targets=40), 4),
}
ONLY_FACTORS: dict[str, Builder] = {
    "factors-1000x150": partial(under_factors, partial(drawn, np.eye(1000), 150), 10)
}
