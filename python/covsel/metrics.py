"""Scores of an estimate against a known truth.

An estimate is a `Network`, a `Fit` or a dense or sparse matrix. The truth is the true precision
matrix, with its variables in the same order.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import check_number

__all__ = ["edge_recovery", "entropy_loss", "quadratic_loss", "roc_curve"]


def quadratic_loss(estimate: Any, truth: Any) -> float:
    """Return the quadratic loss of an estimate.

    Parameters
    ----------
    estimate : Network, Fit or matrix
        The estimated precision matrix.
    truth : matrix
        The true one, with its variables in the same order.

    Returns
    -------
    float
        ``norm(Sigma X - I) / p`` in the Frobenius norm, for the estimate X and the true covariance
        Sigma. That is equation (45) of the reference.

    References
    ----------
    - Yun, Tseng and Toh (2010). A block coordinate gradient descent method for regularized convex
      separable optimization and covariance selection.
    """
    estimate, truth = (matrix.toarray() for matrix in _matrices(estimate, truth))
    return float(linalg.norm(linalg.solve(truth, estimate) - np.eye(len(truth))) / len(truth))


def entropy_loss(estimate: Any, truth: Any) -> float:
    """Return the entropy loss of an estimate.

    Parameters
    ----------
    estimate : Network, Fit or matrix
        The estimated precision matrix.
    truth : matrix
        The true one, with its variables in the same order.

    Returns
    -------
    float
        ``(tr(Sigma X) - log det(Sigma X) - p) / p``, for the estimate X and the true covariance
        Sigma. It is infinite unless X is positive definite.

    References
    ----------
    - Yun, Tseng and Toh (2010). A block coordinate gradient descent method for regularized convex
      separable optimization and covariance selection.
    """
    ratios = linalg.eigvalsh(*(matrix.toarray() for matrix in _matrices(estimate, truth)))
    return float(np.mean(ratios - np.log(ratios) - 1)) if ratios[0] > 0 else np.inf


def edge_recovery(estimate: Any, truth: Any, threshold: float = 0.0) -> pd.Series:
    """Return how well the edges were found, counting each pair of distinct variables once.

    Parameters
    ----------
    estimate : Network, Fit or matrix
        The estimated precision matrix.
    truth : matrix
        The true one, with its variables in the same order.
    threshold : float
        Entries of the estimate no larger than this in absolute value count as absent.

    Returns
    -------
    Series
        specificity and sensitivity (equation (46) of Yun, Tseng and Toh 2010), precision, recall
        (which is the sensitivity) and mcc. A rate with nothing to count is NaN, and such an mcc 0.

    References
    ----------
    - Yun, Tseng and Toh (2010). A block coordinate gradient descent method for regularized convex
      separable optimization and covariance selection.

    Examples
    --------
    >>> import covsel
    >>> chain = covsel.datasets.make_network("chain", 20, 2000, random_state=0)
    >>> fit = covsel.concord(chain.data, 0.2, standardize=True)
    >>> float(covsel.metrics.edge_recovery(fit, chain.precision)["recall"])
    1.0
    """
    check_number("threshold", threshold, zero_allowed=True)
    estimate, truth = _matrices(estimate, truth)
    found, real = abs(sparse.triu(estimate, 1)) > threshold, sparse.triu(truth, 1) != 0
    hits = float(found.multiply(real).sum())
    false_alarms, misses = found.sum() - hits, real.sum() - hits
    rejections = truth.shape[0] * (truth.shape[0] - 1) / 2 - hits - false_alarms - misses
    margins = (hits + false_alarms) * (hits + misses)
    margins *= (rejections + false_alarms) * (rejections + misses)
    return pd.Series(
        {
            "specificity": _rate(rejections, false_alarms),
            "sensitivity": _rate(hits, misses),
            "precision": _rate(hits, false_alarms),
            "recall": _rate(hits, misses),
            "mcc": (hits * rejections - false_alarms * misses) / margins**0.5 if margins else 0.0,
        }
    )


def roc_curve(path: Iterable[Fit], truth: Any) -> pd.DataFrame:
    """Return the false and true positive rates along a path.

    Parameters
    ----------
    path : Path or iterable of Fit
        The fits.
    truth : matrix
        The true precision matrix.

    Returns
    -------
    DataFrame
        One row per fit: `alpha`, `n_edges`, `false_positive_rate` and `true_positive_rate`.
    """
    rows = []
    for fit in path:
        scores = edge_recovery(fit, truth)
        rows.append((fit.alpha, fit.n_edges, 1 - scores["specificity"], scores["sensitivity"]))
    columns = ["alpha", "n_edges", "false_positive_rate", "true_positive_rate"]
    return pd.DataFrame(rows, columns=columns)


def _rate(good: float, bad: float) -> float:
    return good / (good + bad) if good + bad else np.nan


def _matrices(estimate: Any, truth: Any) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the estimate and the truth as sparse matrices of one size."""
    estimate = estimate.fit if isinstance(estimate, Network) else estimate
    estimate, truth = (
        sparse.csr_array(getattr(matrix, "precision", matrix), dtype=np.float64)
        for matrix in (estimate, truth)
    )
    if estimate.shape != truth.shape or truth.shape != truth.shape[::-1]:
        raise ValueError(
            f"The estimate and the truth must be square and of one size; their shapes are "
            f"{estimate.shape} and {truth.shape}."
        )
    return estimate, truth
