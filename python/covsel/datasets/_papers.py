"""The test problems of three papers. Where a paper leaves a choice open, the docstring has ours."""

import numpy as np
from scipy import linalg

from covsel._support.messages import check_count, check_number
from covsel._tables.covariance import smallest_eigenvalue
from covsel._tables.table import Floats
from covsel.datasets._graphs import random_pairs, simulate
from covsel.datasets._simulation import Seed, Simulation

_NOISE, _MARGIN = 0.15, 1e-4  # tau and theta in both Lu (2007) and Yun et al. (2010)


def make_oh2014(
    n_variables: int, n_samples: int, *, df: float | None = None, random_state: Seed = None
) -> Simulation:
    """Simulate samples from a random network with 4.995 edges per variable.

    This is the problem of section 4.1 of the reference, which gives only the number of edges. The
    weights are as in `make_network`.

    Parameters
    ----------
    n_variables, n_samples, df, random_state
        As in `make_network`.

    Returns
    -------
    Simulation
        The true `precision`, and the samples as `data`.

    References
    ----------
    - Oh, Dalal, Khare and Rajaratnam (2014). Optimization methods for sparse pseudo-likelihood
      graphical model selection.
    """
    check_count("n_variables", n_variables, least=2)
    rng = np.random.default_rng(random_state)
    pairs = random_pairs(n_variables, round(4.995 * n_variables), rng)
    return simulate(pairs, n_variables, n_samples, df, rng)


def make_lu2007(
    n_variables: int, *, density: float = 0.01, random_state: Seed = None
) -> Simulation:
    """Simulate a covariance that is the inverse of a sparse matrix, plus uniform noise.

    Section 4 of the reference asks only for an invertible matrix with a positive diagonal. Ours has
    entries uniform in [-1, 1], and a diagonal that makes its smallest eigenvalue 0.2.

    Parameters
    ----------
    n_variables : int
        The size of the matrix.
    density : float
        About what share of the true precision matrix is not zero.
    random_state : int or Generator, optional
        Seeds the draws.

    Returns
    -------
    Simulation
        The true `precision`, and the noisy covariance as `cov`.

    References
    ----------
    - Lu (2007). Smooth optimization approach for covariance selection.
    """
    rng = _checked_generator(n_variables, density, random_state)
    precision = _symmetric_noise(n_variables, rng) * _symmetric_mask(n_variables, density, rng)
    np.fill_diagonal(precision, 0.2 - smallest_eigenvalue(precision))
    noisy = linalg.inv(precision) + _NOISE * _symmetric_noise(n_variables, rng)
    return Simulation(precision, cov=_made_definite(noisy))


def make_yun2010(
    n_variables: int, *, density: float = 0.03, random_state: Seed = None
) -> Simulation:
    """Simulate a perturbed covariance with some known zeros, as in section 6.2 of the reference.

    Parameters
    ----------
    n_variables : int
        The size of the matrix.
    density : float
        About what share of the true precision matrix is not zero.
    random_state : int or Generator, optional
        Seeds the draws.

    Returns
    -------
    Simulation
        The true `precision`, the noisy `cov`, and `zeros`, which marks a random half of the absent
        pairs that are not next to the diagonal.

    References
    ----------
    - Yun, Tseng and Toh (2010). A block coordinate gradient descent method for regularized convex
      separable optimization and covariance selection.
    """
    p, rng = n_variables, _checked_generator(n_variables, density, random_state)
    root = np.sign(_symmetric_noise(p, rng)) * _symmetric_mask(p, np.sqrt(density / p), rng)
    square = root @ root
    precision = np.clip(square, -1, 1)
    np.fill_diagonal(precision, square.diagonal())
    precision -= min(1.2 * smallest_eigenvalue(precision) - _MARGIN, 0) * np.eye(p)

    covariance, noise = linalg.inv(precision), _symmetric_noise(p, rng)
    noisy = covariance + _NOISE * linalg.norm(covariance) / linalg.norm(noise) * noise
    zeros = np.triu((precision == 0) & (rng.random((p, p)) < 0.5), 2)
    return Simulation(precision, cov=_made_definite(noisy), zeros=zeros | zeros.T)


def _checked_generator(n_variables: int, density: float, random_state: Seed) -> np.random.Generator:
    check_count("n_variables", n_variables, least=2)
    check_number("density", density)
    if density > 1:
        raise ValueError(f"density is a share of the entries, so at most 1, not {density}.")
    return np.random.default_rng(random_state)


def _symmetric_noise(p: int, rng: np.random.Generator) -> Floats:
    upper = np.triu(rng.uniform(-1, 1, (p, p)))
    return upper + np.triu(upper, 1).T


def _symmetric_mask(p: int, density: float, rng: np.random.Generator) -> np.ndarray:
    upper = np.triu(rng.random((p, p)) < density, 1)
    return upper | upper.T


def _made_definite(matrix: Floats) -> Floats:
    matrix = (matrix + matrix.T) / 2
    return matrix - min(smallest_eigenvalue(matrix) - _MARGIN, 0) * np.eye(len(matrix))
