"""Objectives and KKT residuals in plain NumPy, sharing no code with the solvers.

The benchmarks judge every contender with these, and so do the tests.
"""

import numpy as np
from scipy import sparse


def sample_covariance(X: np.ndarray, standardize: bool = False) -> np.ndarray:
    X = np.asarray(X, dtype=float)
    matrix = np.corrcoef(X, rowvar=False) if standardize else np.cov(X, rowvar=False, bias=True)
    return np.atleast_2d(matrix)


def _dense_problem(estimate: object, alpha: object, diagonal: bool) -> tuple[np.ndarray, ...]:
    estimate = sparse.coo_array(estimate).toarray()
    weights = np.zeros_like(estimate) + alpha
    if not diagonal:
        weights[np.diag_indices_from(weights)] = 0
    return estimate, weights


def objective(
    model: str, S: np.ndarray, estimate: object, alpha: object, penalize_diagonal: bool = False
) -> float:
    estimate, weights = _dense_problem(estimate, alpha, penalize_diagonal)
    cost = np.sum(np.where(estimate == 0, 0, weights) * np.abs(estimate))
    if model == "glasso":
        return float(np.sum(S * estimate) - np.linalg.slogdet(estimate)[1] + cost)
    return float(np.sum(estimate * (S @ estimate)) / 2 - np.log(estimate.diagonal()).sum() + cost)


def residual(
    model: str, S: np.ndarray, estimate: object, alpha: object, penalize_diagonal: bool = False
) -> float:
    """The largest scale-free violation; infinite for an estimate outside the model's domain."""
    estimate, weights = _dense_problem(estimate, alpha, penalize_diagonal)
    if not (estimate == estimate.T).all() or not (estimate.diagonal() > 0).all():
        return np.inf
    root = np.sqrt(S.diagonal() + weights.diagonal())
    if model == "glasso":
        if np.linalg.eigvalsh(estimate * root * root[:, None])[0] <= 0:
            return np.inf
        gradient, units = S - np.linalg.inv(estimate), root * root[:, None]
    else:
        one_side = S @ estimate
        gradient = (one_side + one_side.T) / 2 - np.diag(1 / estimate.diagonal())
        units = (root + root[:, None]) / 2
    lowest = np.where(estimate > 0, weights, -weights)  # the penalty's subdifferential
    highest = np.where(estimate < 0, -weights, weights)
    return float(np.max(np.abs(gradient + np.clip(-gradient, lowest, highest)) / units))
