"""How many edges a fit would have by chance alone, after Breheny (2019).

Two unrelated variables are linked when their gradient exceeds alpha. That gradient is a scaled
sample correlation, whose tail is known for Gaussian data and corrected here for other data.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from covsel._model.model import Ends, Model
from covsel._stats.columns import column_blocks, spread_columns, standardized
from covsel._stats.regression import Regressions
from covsel._support.messages import Notes
from covsel._support.threads import serial_blas
from covsel._tables.table import Floats

_MOST_KINDS = 60  # similar variables are pooled, so that the sum over pairs is a short one


@dataclass(frozen=True)
class NullTails:
    """What makes chance correlations larger than those of independent Gaussian samples."""

    inflation: float  # of their variance, when some samples are noisier than others throughout
    # Each variable's factor in the skewness of a chance correlation, which for the pair (a, b) is
    # about skew[a] * skew[b]. It has no sign, and is less for a larger n.
    skew: Floats

    @classmethod
    def gaussian(cls, p: int) -> "NullTails":
        return cls(1.0, np.zeros(p))

    @classmethod
    def of(cls, values: Floats) -> "NullTails":
        """Estimate the inflation and the skewness from a table."""
        n, skew = len(values), np.empty(values.shape[1])
        for block in column_blocks(values):
            unit = standardized(values[:, block])
            squares = unit * unit
            third, fourth = (np.einsum("ij,ij->j", squares, x) / n for x in (unit, squares))
            # A correlation has a skewness of third_a third_b / sqrt(n), and an excess kurtosis of
            # about (fourth_a - 3) (fourth_b - 3) / n. Its tail is modelled as a gamma's, whose
            # excess kurtosis is 1.5 skewness^2, with whichever of the two makes it longer.
            skew[block] = np.sqrt(np.maximum(third**2, np.maximum(fourth - 3, 0) / np.sqrt(1.5)))
        return cls(inflation_of(values), skew / n**0.25)

    @property
    def is_heavy(self) -> bool:
        return self.inflation > 1.1

    def mention(self, n: int, notes: Notes) -> None:
        if self.is_heavy:
            notes.add(
                "Some samples vary more than others throughout, so the samples were counted as "
                f"{n / self.inflation:,.0f} in judging the edges."
            )


@serial_blas
def inflation_of(values: Floats) -> float:
    """Return the variance of a chance correlation, relative to that for Gaussian samples.

    It is the mean of x_a^2 x_b^2 over pairs, against what their correlations would make it.
    """
    unit = standardized(np.asarray(values[:, spread_columns(values)], np.float64))
    n, p = unit.shape
    if p < 2 or n < 3:
        return 1.0
    squares, n_pairs = unit * unit, p * (p - 1)
    joint = ((squares.sum(axis=1) ** 2).sum() - (squares**2).sum()) / (n * n_pairs)
    gram = unit @ unit.T if n < p else unit.T @ unit
    mean_square = ((gram**2).sum() / n**2 - p) / n_pairs
    # Gaussian samples give joint = (1 + 2 r^2) (n - 1) / (n + 1) on average, r being the sample's.
    return max(float(joint / (1 + 2 * mean_square) * (n + 1) / (n - 1)), 1.0)


def _kinds(features: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Group nearly equal rows, and return each row's group and the groups' sizes."""
    width = 0.03
    while True:
        cells = np.floor(features / width)
        _, group, sizes = np.unique(
            cells @ np.array([1, 2**17, 2**34]), return_inverse=True, return_counts=True
        )
        if len(sizes) <= _MOST_KINDS:
            return group, sizes
        width *= 1.5


def on_the_long_side(z: Floats, skewness: Floats) -> Floats:
    """Return the normal deviate that is as rare as z in a skewed statistic (Wilson and Hilferty
    1931).
    """
    g = np.maximum(skewness, 1e-6)
    return np.asarray(np.minimum(6 / g * (np.cbrt(1 + g * z / 2) - 1 + g * g / 36), z))


def chance_rates(
    model: Model, alpha: float, regressions: Regressions, n: float, tails: NullTails
) -> tuple[float, float]:
    """Return the chance that an unrelated pair is linked, and what it would be with no skew."""
    # On a singular covariance, rounding can take a quadratic form to zero or below.
    r = replace(regressions, quadratic=np.maximum(regressions.quadratic, 1e-300))
    group, sizes = _kinds(
        np.column_stack([np.log(r.quadratic), np.log(r.variance) + 1e-6, tails.skew / 2])
    )
    *ends, skew = (
        np.bincount(group, values) / sizes
        for values in (r.variance, r.quadratic, r.own, tails.skew)
    )
    variance = model.chance_variance(Ends(*ends), Ends(*(values[:, None] for values in ends)))
    n_pairs = np.outer(sizes, sizes) - np.diag(sizes)
    n /= tails.inflation
    df = max(n - 2, 1)

    def two_sided(z: Floats) -> Floats:
        return np.asarray(special.betainc(df / 2, 0.5, np.clip(1 - z * z / n, 0, 1)))

    z = alpha * np.sqrt(n / variance)
    long_side = on_the_long_side(z, np.outer(skew, skew))
    plain, skewed = (float(np.average(two_sided(x), weights=n_pairs)) for x in (z, long_side))
    return (plain + skewed) / 2, plain
