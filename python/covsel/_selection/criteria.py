"""How well an estimate fits a covariance: its own, or that of held-out rows."""

import numpy as np

from covsel._model import MODELS
from covsel._model.model import Estimate
from covsel._results.fit import Fit
from covsel._tables.covariance import Covariance


def _estimate(fit: Fit, covariance: Covariance) -> Estimate:
    size = abs(fit.precision).sum()
    if not fit._settings.get("penalize_diagonal"):
        size -= fit.precision.trace()
    penalty = fit.alpha * size if size > 0 and fit.alpha < np.inf else 0
    return Estimate(fit.precision, float(fit.objective - penalty), covariance)


def ebic(fit: Fit, covariance: Covariance, gamma: float) -> float:
    """Return the extended BIC of Foygel and Drton (2010)."""
    n, p = covariance.sample_size, len(fit.names)
    bic = MODELS[fit.model].bic(_estimate(fit, covariance), n, fit.n_edges)
    return float(bic + 4 * gamma * fit.n_edges * np.log(p))


def held_out_loss(fit: Fit, training: Covariance, held_out: Covariance) -> float:
    return MODELS[fit.model].held_out_loss(_estimate(fit, training), held_out)
