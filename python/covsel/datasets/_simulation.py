"""A known precision matrix, and samples from it."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from covsel._support.messages import check_count, check_number
from covsel._support.wording import counted
from covsel._tables.table import Floats

Seed = int | np.random.Generator | None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A true network, and what an estimator gets to see of it.

    Attributes
    ----------
    precision : ndarray
        The true inverse covariance.
    data : ndarray of shape (n_samples, n_variables) or None
        Samples, from the generators that draw them.
    cov : ndarray or None
        A perturbed covariance, from the generators that give one in place of samples.
    zeros : boolean ndarray or None
        Pairs that are known to be absent, from `make_yun2010`.
    """

    precision: Floats
    data: Floats | None = None
    cov: Floats | None = None
    zeros: np.ndarray | None = None

    def sample(
        self, n_samples: int, *, df: float | None = None, random_state: Seed = None
    ) -> Floats:
        """Draw samples from the true network.

        Parameters
        ----------
        n_samples : int
            How many to draw.
        df : float, optional
            Degrees of freedom for multivariate-t samples. The default is Gaussian. Above 2, the
            samples' covariance is the inverse of `precision`. At 2 or fewer they have none, and
            that inverse is their scale matrix.
        random_state : int or Generator, optional
            Seeds the draws.

        Returns
        -------
        ndarray of shape (n_samples, n_variables)
            The samples.
        """
        check_count("n_samples", n_samples)
        rng = np.random.default_rng(random_state)
        white = rng.standard_normal((len(self.precision), n_samples))
        samples = linalg.solve_triangular(linalg.cholesky(self.precision), white).T
        if df is not None:
            check_number("df", df)
            samples *= np.sqrt((df - 2 if df > 2 else df) / rng.chisquare(df, (n_samples, 1)))
        return np.asarray(samples)

    def __repr__(self) -> str:
        n_edges = np.count_nonzero(np.triu(self.precision, 1))
        return (
            f"Simulation: {counted(n_edges, 'edge')} among "
            f"{counted(len(self.precision), 'variable')}"
        )
