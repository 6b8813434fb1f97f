"""Allowing for many tests."""

import numpy as np

from covsel._tables.table import Floats


def benjamini_hochberg(expected: Floats) -> Floats:
    """Return the q-values, from how many null tests are expected to look as strong as each one."""
    order, q_values = np.argsort(expected, kind="stable"), np.empty(len(expected))
    shares = expected[order] / np.arange(1, len(expected) + 1)
    q_values[order] = np.minimum.accumulate(shares[::-1])[::-1]
    return np.minimum(q_values, 1)
