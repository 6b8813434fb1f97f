"""The nearest correlation matrix, by Newton's method on the dual (Qi and Sun 2006).

The answer is the positive part of ``matrix + diag(shift)``, for the shift that gives that part a
unit diagonal. Each step takes one eigendecomposition, and a few products to solve for the step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from covsel._tables.table import Floats

_TOLERANCE = 1e-7  # on the diagonal, which is then scaled to be exact
_MAX_STEPS = 100


@dataclass(frozen=True)
class _Spectrum:
    """The eigendecomposition of the matrix with a shift added to its diagonal."""

    shift: Floats
    values: Floats  # ascending
    vectors: Floats

    @classmethod
    def of(cls, matrix: Floats, shift: Floats) -> "_Spectrum":
        shifted = matrix + np.diag(shift)
        return cls(
            shift, *linalg.eigh(shifted.T, driver="evd", overwrite_a=True, check_finite=False)
        )

    @property
    def n_negative(self) -> int:
        return int(np.searchsorted(self.values, 0))

    def root(self) -> Floats:
        """Return R such that R R' is the positive part of the matrix."""
        k = self.n_negative
        return np.asarray(self.vectors[:, k:] * np.sqrt(self.values[k:]))

    def dual(self) -> float:
        return float(np.sum(self.values[self.n_negative :] ** 2) / 2 - self.shift.sum())

    def gradient(self) -> Floats:
        root = self.root()
        return np.asarray(np.einsum("ij,ij->i", root, root) - 1)

    def hessian(self) -> Callable[[Floats], Floats]:
        """Return a function that multiplies a vector by the dual's Hessian, in single precision."""
        k, p = self.n_negative, len(self.values)
        from_positive = 2 * k > p
        own, other = (slice(k, p), slice(k)) if from_positive else (slice(k), slice(k, p))
        vectors, weights = self.vectors.astype(np.float32), np.ones((p, len(self.values[own])))
        weights[other] = 2 * self.values[own] / (self.values[own] - self.values[other, None])
        weights = weights.astype(np.float32)

        def times(x: Floats) -> Floats:
            inner = vectors.T @ (x.astype(np.float32)[:, None] * vectors[:, own])
            product = np.einsum("ij,ij->i", vectors @ (weights * inner), vectors[:, own])
            return np.asarray((product if from_positive else x - product) + 1e-6 * x)

        return times


def nearest_correlation(matrix: Floats) -> Floats:
    """Return the correlation matrix that is nearest in the Frobenius norm."""
    p = len(matrix)
    spectrum = _with_best_common_shift(_Spectrum.of(matrix, np.zeros(p)))
    for _ in range(_MAX_STEPS):
        gradient = spectrum.gradient()
        if (size := np.abs(gradient).max()) <= _TOLERANCE:
            break
        hessian = LinearOperator((p, p), spectrum.hessian(), dtype=np.float64)
        step = cg(hessian, -gradient, rtol=np.clip(size, 1e-4, 0.02), maxiter=100)[0]
        # Near the end the dual's fall is lost in its rounding.
        allowed = spectrum.dual() + 1e-13 * np.sum(spectrum.values**2)
        for length in 0.5 ** np.arange(20):
            trial = _Spectrum.of(matrix, spectrum.shift + length * step)
            if trial.dual() <= allowed + 1e-4 * length * (gradient @ step):
                break
        spectrum = trial
    root = spectrum.root()
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    nearest = root @ root.T
    np.fill_diagonal(nearest, 1.0)
    return np.asarray((nearest + nearest.T) / 2)


def _with_best_common_shift(spectrum: _Spectrum) -> _Spectrum:
    """Return the spectrum with the equal shift that gives the right trace.

    An equal shift keeps the eigenvectors, so it needs no new decomposition.
    """
    descending, p = spectrum.values[::-1], len(spectrum.values)
    shift = np.min((p - np.cumsum(descending)) / np.arange(1, p + 1))
    return _Spectrum(spectrum.shift + shift, spectrum.values + shift, spectrum.vectors)
