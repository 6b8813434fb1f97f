"""Objectives and KKT residuals in plain NumPy, sharing no code with the solvers.

The benchmarks judge every contender with these, and so do the tests.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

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


@dataclass(frozen=True)
class JointProblem:
    S: np.ndarray  # a covariance for each group, stacked
    alpha: float
    coupling: float
    penalty: str
    fuse_diagonal: bool = False

    def _weights(self, off: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`off` marks the entries that are off the diagonal."""
        return self.alpha * off, self.coupling * np.maximum(off, self.fuse_diagonal)

    def objective(self, estimates: np.ndarray) -> float:
        alpha, coupling = self._weights(1 - np.eye(self.S.shape[1]))
        if self.penalty == "group":
            tie = np.linalg.norm(estimates, axis=0)
        else:
            tie = sum(np.abs(a - b) for a, b in combinations(estimates, 2))
        smooth = np.sum(self.S * estimates) - np.linalg.slogdet(estimates)[1].sum()
        return float(smooth + np.sum(alpha * np.abs(estimates)) + np.sum(coupling * tie))

    def residual(self, estimates: np.ndarray) -> float:
        """The steepest descent that moving one pair's entries allows, free of units."""
        if np.linalg.eigvalsh(estimates).min() <= 0:
            return np.inf
        root = np.sqrt(np.einsum("kii->ki", self.S))
        gradient = self.S - np.linalg.inv(estimates)
        # The other pairs are zero, and alpha alone keeps them there.
        i, j = np.nonzero(((estimates != 0) | (np.abs(gradient) > self.alpha)).any(axis=0))
        x, gradient, units = estimates[:, i, j], gradient[:, i, j], root[:, i] * root[:, j]
        steepest = 0.0
        for move in self._moves(gradient):
            length = np.maximum((np.abs(move) * units).sum(axis=0), 1e-300)
            steepest = max(steepest, np.max(-self._slope(x, gradient, move, i != j) / length))
        return float(steepest)

    def _moves(self, gradient: np.ndarray) -> Iterator[np.ndarray]:
        """Some groups up or down together; and the group penalty's best way out of zero."""
        for subset in product([0, 1], repeat=len(self.S)):
            for sign in (1, -1):
                yield sign * np.array(subset)[:, None] * np.ones_like(gradient)
        yield np.clip(gradient, -self.alpha, self.alpha) - gradient

    def _slope(
        self, x: np.ndarray, gradient: np.ndarray, move: np.ndarray, off: np.ndarray
    ) -> np.ndarray:
        def of_size(value: np.ndarray, change: np.ndarray) -> np.ndarray:
            return np.where(value == 0, np.abs(change), np.sign(value) * change)

        alpha, coupling = self._weights(off)
        if self.penalty == "group":
            length = np.linalg.norm(x, axis=0)
            along = (x * move).sum(axis=0) / np.maximum(length, 1e-300)
            tie = np.where(length == 0, np.linalg.norm(move, axis=0), along)
        else:
            tie = sum(
                of_size(x[k] - x[m], move[k] - move[m]) for k, m in combinations(range(len(x)), 2)
            )
        return (gradient * move + alpha * of_size(x, move)).sum(axis=0) + coupling * tie
