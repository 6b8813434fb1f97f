"""Scores of covsel's answers against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

import covsel
from problems.confounded import groups_under_factors
from problems.truths import Truth, partial_correlations, stacked, two_groups


def judge(found: object, truth: Truth) -> np.ndarray:
    """The Matthews correlation, the share of false edges, and the number of edges."""
    if isinstance(found, covsel.Network | pd.DataFrame):
        edges = found.edges() if isinstance(found, covsel.Network) else found
        ends = np.sort(edges[["source", "target"]].to_numpy(int), axis=1).T
        found = sparse.csr_array((np.ones(len(edges)), tuple(ends)), truth.precision.shape)
    scores = covsel.metrics.edge_recovery(found, truth.precision)
    count = sparse.triu(getattr(found, "precision", found), 1).count_nonzero()
    return np.array([scores["mcc"], np.nan_to_num(1 - scores["precision"]), count])


def best_alpha(truth: Truth) -> float:
    """The highest Matthews correlation on a fine path over normal scores, knowing the truth."""
    filled = np.where(np.isnan(truth.data), np.nanmedian(truth.data, axis=0), truth.data)
    n_true = np.count_nonzero(np.triu(truth.precision, 1))
    grid = {"n_alphas": 300, "alpha_min_ratio": 0.01, "max_edges": 2 * n_true}
    path = covsel.concord_path(filled, correlation="npn", tol=1e-4, **grid)
    return max(judge(fit, truth)[0] for fit in path)


def coverage(truth: Truth) -> np.ndarray:
    """How often the intervals hold the truth: for the true edges, and for pairs drawn at random."""
    exact, rng = partial_correlations(truth.precision), np.random.default_rng(0)
    left_out = covsel.edge_tests(truth.data, **truth.keywords).attrs["left_out"]
    kept = ~np.isin(np.arange(len(exact)), list(left_out))
    edges = np.argwhere(np.triu(exact * np.outer(kept, kept), 1))
    others = np.flatnonzero(kept)[rng.integers(kept.sum(), size=(3000, 2))]
    pairs = np.vstack([edges, others[others[:, 0] != others[:, 1]]])
    tests = covsel.edge_tests(truth.data, pairs=pairs, **truth.keywords)
    values = exact[tuple(pairs.T)]
    covered = ((tests["ci_low"] <= values) & (values <= tests["ci_high"])).to_numpy()
    return np.array([covered[: len(edges)].mean(), covered[len(edges) :].mean()])


def found_and_false(groups: list[Truth], **options: object) -> tuple[float, float, float]:
    """The share of the changed edges found, the share of false findings, and the global p-value."""
    exact = np.array([partial_correlations(group.precision) for group in groups])
    changed = np.triu(np.ptp(exact, axis=0) > 1e-9, 1)
    comparison = covsel.compare_groups(*stacked(groups), **options)
    is_true = changed[tuple(comparison.differences()[["source", "target"]].to_numpy(int).T)]
    return (
        is_true.sum() / changed.sum(),
        (~is_true).sum() / max(len(is_true), 1),
        comparison.p_value,
    )


def alike_under_factors(
    seed: int, sizes: tuple[int, int], strengths: tuple[float, float], p: int = 200, count: int = 5
) -> covsel.Comparison:
    """The groups have one network, and perhaps factors of unequal strength."""
    whole = two_groups(seed, p, sum(sizes))[0]
    groups = [replace(whole, data=part) for part in np.split(whole.data, [sizes[0]])]
    X, labels = stacked(groups_under_factors(groups, count, strengths, seed))
    return covsel.compare_groups(X, labels, n_permutations=39, random_state=seed + 99)


def joint_scores(groups: list[Truth], **options: object) -> np.ndarray:
    fit = covsel.joint_glasso(*stacked(groups), standardize=True, **options)
    return np.mean([judge(fit.precisions[k], group) for k, group in enumerate(groups)], axis=0)


def resampled(truth: Truth, count: int) -> pd.DataFrame:
    edges = covsel.network(truth.data, resamples=count, **truth.keywords).edges()
    true = partial_correlations(truth.precision)[edges["source"], edges["target"]]
    return edges.assign(is_true=true != 0)
