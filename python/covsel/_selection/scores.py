"""How well an estimate fits a covariance: its own, or that of held-out rows."""

import numpy as np
from scipy import sparse

from covsel._covariance import Covariance
from covsel._fit import Fit
from covsel._table import Floats

_ENTRIES_PER_BLOCK = 1 << 22


def _by_variable(covariance: Covariance, estimate: sparse.csr_array, quadratic: bool) -> Floats:
    """For each variable i, ``w_i' S w_i`` if `quadratic`, and otherwise ``(S w_i)_i``."""
    columns = covariance.numbers.T
    step, terms = max(1, _ENTRIES_PER_BLOCK // columns.shape[1]), []
    for first in range(0, len(columns), step):
        block, own = estimate[first : first + step], columns[first : first + step]
        if not covariance.stored:
            product = block @ columns
            terms.append(np.einsum("ij,ij->i", product, product if quadratic else own))
        else:
            terms.append(block.multiply(block @ columns if quadratic else own).sum(axis=1))
    return np.concatenate(terms)


def residual_variances(covariance: Covariance, estimate: sparse.csr_array) -> Floats:
    """RSS_i / n, for each variable's regression on the others."""
    return np.asarray(_by_variable(covariance, estimate, True) / estimate.diagonal() ** 2)


def _trace(covariance: Covariance, estimate: sparse.csr_array) -> float:
    return float(_by_variable(covariance, estimate, False).sum())


def _gaussian_deviance(fit: Fit) -> float:
    """``tr(S Theta) - log det Theta``: the objective without its penalty."""
    size = abs(fit.precision).sum()
    if not fit._settings["penalize_diagonal"]:
        size -= fit.precision.trace()
    return float(fit.objective - (fit.alpha * size if size > 0 and fit.alpha < np.inf else 0))


def ebic(fit: Fit, covariance: Covariance, gamma: float) -> float:
    """Foygel and Drton (2010); for CONCORD, on the regressions of Khare et al. (2015)."""
    n, p = covariance.n_samples, len(fit.names)
    if n is None:
        raise ValueError("An information criterion needs the sample size. Pass n_samples with cov.")
    if fit.model == "glasso":
        bic = n * _gaussian_deviance(fit) + fit.n_edges * np.log(n)
    else:
        rss = n * residual_variances(covariance, fit.precision)
        bic = n * np.log(np.maximum(rss, np.finfo(float).tiny)).sum() + 2 * fit.n_edges * np.log(n)
    return float(bic + 4 * gamma * fit.n_edges * np.log(p))


def held_out_loss(fit: Fit, training: Covariance, held_out: Covariance) -> float:
    """Per held-out row: minus the Gaussian log-likelihood, or CONCORD's squared residuals."""
    if fit.model == "concord":
        return float(residual_variances(held_out, fit.precision).sum())
    change = _trace(held_out, fit.precision) - _trace(training, fit.precision)
    return float(_gaussian_deviance(fit) + change + len(fit.names) * np.log(2 * np.pi)) / 2
