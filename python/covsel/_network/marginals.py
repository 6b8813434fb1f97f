"""What a posterior says of single pairs: their probabilities, q-values and credible intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from covsel._tables.table import Floats

_TAIL = 0.025  # the probability beyond either end of an interval


@dataclass(frozen=True)
class Marginals:
    """Averages over a Markov chain, with an entry for each pair. They are the core's `Moment`s."""

    positive: Floats  # the probability that the partial correlation is above zero
    negative: Floats
    inclusion: Floats  # the inclusion probability: the share of the draws in which it was not zero
    mean: Floats
    mean_square: Floats

    def subset(self, chosen: np.ndarray) -> "Marginals":
        return Marginals(*(values[chosen] for values in vars(self).values()))

    def probabilities(self) -> Floats:
        """Return the probability that each pair is an edge with the sign of its mean."""
        of_sign = np.select([self.mean > 0, self.mean < 0], [self.positive, self.negative])
        return np.asarray(np.minimum(of_sign, 1))

    def q_values(self) -> Floats:
        """Return the least false discovery rate at which each pair is listed.

        That is the mean local false sign rate of the pairs that are at least as probable, so an
        edge with the wrong sign counts as false.
        Many sure edges would make room for some that are probably false, so a pair's own false sign
        rate must also be under the cube root of `fdr`. At 0.1, that makes it likelier than not.
        """
        false_sign_rate = 1 - self.probabilities()
        ordered = np.sort(false_sign_rate)
        count = np.searchsorted(ordered, false_sign_rate, side="right")
        return np.asarray(np.maximum(np.cumsum(ordered)[count - 1] / count, false_sign_rate**3))

    def mean_if_linked(self) -> Floats:
        return self.mean / self.inclusion

    def intervals(self, extra_deviation: Floats | float = 0) -> Floats:
        """Return the 95% credible intervals, as two columns, of pairs that were ever linked.

        The posterior is taken to be a point at zero, and a normal distribution for the rest.
        `extra_deviation` widens that normal distribution.
        """
        centre, inclusion = self.mean_if_linked(), np.minimum(self.inclusion, 1)
        variance = np.maximum(self.mean_square / self.inclusion - centre**2, 1e-30)
        deviation = np.hypot(np.sqrt(variance), extra_deviation)

        def lower_end(centre: Floats) -> Floats:
            if_below_zero, if_above_zero = (
                centre + deviation * special.ndtri(np.clip(share / inclusion, 0, 1))
                for share in (_TAIL, _TAIL - (1 - inclusion))
            )
            return np.asarray(np.clip(np.maximum(if_above_zero, 0), -1, if_below_zero).clip(-1))

        low, high = lower_end(centre), -lower_end(-centre)
        return np.column_stack([np.minimum(low, self.mean), np.maximum(high, self.mean)])
