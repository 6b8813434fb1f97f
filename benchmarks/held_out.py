"""Judging the network of a small part of a tall real table by the table's other samples."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from problems.truths import partial_correlations

_TERMS, _STRONG = 10, 0.1


def polychoric(table: np.ndarray) -> np.ndarray:
    """Return the correlations of the Gaussian scores behind a complete table's codes.

    Each variable's mid-ranks are a step function of its score. Two such functions have a covariance
    that is a power series in the scores' correlation, which bisection solves for.
    """
    ranks = stats.zscore(stats.rankdata(table, axis=0))
    series = np.empty((_TERMS, table.shape[1]))
    for j, column in enumerate(ranks.T):
        values, counts = np.unique(column, return_counts=True)
        thresholds = stats.norm.ppf(counts.cumsum()[:-1] / len(column))
        hermite = np.polynomial.hermite_e.hermevander(thresholds, _TERMS - 1)
        series[:, j] = (np.diff(values) * stats.norm.pdf(thresholds)) @ hermite
    series /= np.sqrt(np.cumprod(np.arange(1.0, _TERMS + 1)))[:, None]
    observed = ranks.T @ ranks / len(ranks)
    correlations = np.zeros_like(observed)
    for step in 0.5 ** np.arange(1, 25):
        implied = sum(np.outer(x, x) * correlations ** (k + 1) for k, x in enumerate(series))
        correlations += step * np.sign(observed - implied)
    np.fill_diagonal(correlations, 1)
    return correlations


def split(table: np.ndarray, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return n random samples, and the partial correlations of all the others."""
    rows = np.random.default_rng(seed).permutation(len(table))
    return table[rows[:n]], partial_correlations(linalg.inv(polychoric(table[rows[n:]])))


def judge_weights(edges: pd.DataFrame, answer: np.ndarray, n_held_out: int) -> dict[str, float]:
    """Return the measures that docs/accuracy.md defines. The answer's own error is allowed for."""
    ends, weights = (edges["source"], edges["target"]), edges["partial_correlation"].to_numpy()
    found, true = np.zeros_like(answer), answer[ends]
    found[ends] = found[ends[::-1]] = weights
    upper, its_error = np.triu_indices(len(answer), 1), 1 / np.sqrt(n_held_out - len(answer))
    found, answer = found[upper], answer[upper]
    scores = {
        "edges": len(edges),
        "recall": np.mean((np.sign(found) == np.sign(answer))[np.abs(answer) > _STRONG]),
        "error": linalg.norm(found - answer) / linalg.norm(answer),
    }
    if len(edges):
        scores["false"] = 2 * np.mean(np.sign(weights) != np.sign(true))
        scores["slope"] = weights @ true / (weights @ weights)
    if len(edges) and "ci_low" in edges:
        low, high = edges["ci_low"].to_numpy(), edges["ci_high"].to_numpy()
        reach = np.hypot((high - low) / 2, 1.96 * its_error)
        scores["cover"] = np.mean(np.abs(true - (low + high) / 2) <= reach)
    return scores
