"""What in the data makes a fit slow, found when one is."""

import numpy as np
from scipy import sparse

from covsel._stats.columns import dominant_samples, some_columns, standardized
from covsel._support.messages import listing
from covsel._support.wording import either, option
from covsel._tables.covariance import Covariance

_COLLINEAR = 0.995
_UNEQUAL = 100  # between the largest and the smallest standard deviation


def difficulty(covariance: Covariance) -> str:
    """Return a sentence or two on why a fit is slow, or nothing if there is no plain cause."""
    if (source := covariance.source) is not None:
        found, shares = dominant_samples(standardized(some_columns(source.values)))
        if shares.sum() > 0.5:
            return (
                f"The cause is probably the sample {listing(source.sample_names[found])}, with "
                f"{shares.sum():.0%} of the variance, which makes the variables nearly collinear. "
                f"Leave it out, or use {option('correlation', 'npn')}."
            )
    part = covariance.subset(some_columns(np.arange(len(covariance.names))[None])[0])
    deviation = np.sqrt(part.variance)
    close = sparse.csr_array(np.abs(part.dense()) > _COLLINEAR * np.outer(deviation, deviation))
    groups = sparse.csgraph.connected_components(close, directed=False)[1]
    # A few copies in a large table are not what slows it.
    if (members := groups == np.bincount(groups).argmax()).sum() > min(
        10, max(len(groups) // 20, 1)
    ):
        front_door = either(python="covsel.network", command="`covsel network`")
        return (
            f"The cause is probably a group of nearly collinear variables: "
            f"{listing(part.names[members], 5)}. Keep one of each such group; {front_door} leaves "
            "out copies and rare variables."
        )
    if deviation.max() > _UNEQUAL * deviation.min():
        return (
            "The cause is probably that the variables' scales differ "
            f"{deviation.max() / deviation.min():,.0f}-fold. Use {option('standardize', True)}."
        )
    return ""
