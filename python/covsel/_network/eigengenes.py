"""One number for each module in each sample, and how closely its members follow that."""

import numpy as np
from scipy import linalg

from covsel._network.modules import Modules
from covsel._stats.columns import scale_to_unit_length
from covsel._stats.components import Factors, leading_components
from covsel._support.threads import serial_blas
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats


@serial_blas
def eigengenes(values: Floats, modules: Modules, factors: Factors) -> tuple[Floats, Floats]:
    """Return each module's eigengene, and each variable's correlation with its own module's.

    An eigengene is the first principal component of the members, with the sign of their mean
    (Langfelder and Horvath 2008).
    """
    result = np.empty((len(values), modules.numbers.max()))
    membership = np.full(values.shape[1], np.nan)
    for k, group in enumerate(modules.members()):
        members = values[:, group]
        if k + 1 in modules.of_factors:
            members = factors.put_back(modules.of_factors[k + 1], members, group)
        first = leading_components(members, 1)[0][:, 0]
        first *= np.copysign(1, first @ members.mean(axis=1))
        result[:, k] = first * np.sqrt(len(values))
        membership[group] = first @ members / np.linalg.norm(members, axis=0)
    return result, np.clip(membership, -1, 1)


@serial_blas
def membership_in(correlation: Covariance, modules: Modules) -> Floats:
    """Return those correlations from a correlation matrix, where there are no samples."""
    membership = np.full(len(modules.numbers), np.nan)
    for group in modules.members():
        block, last = correlation.subset(group).dense(), len(group) - 1
        size, vector = linalg.eigh(block, subset_by_index=[last, last])
        membership[group] = vector[:, 0] * np.copysign(np.sqrt(size), vector.sum())
    return np.asarray(np.clip(membership, -1, 1))


@serial_blas
def for_subjects(means: Floats, modules: Modules, membership: Floats, loadings: Floats) -> Floats:
    """Return each subject's eigengenes and then factors, from the subjects' means of the
    variables.
    """
    factors = np.empty((len(means), 0))
    if loadings.size:
        factors = linalg.lstsq(loadings, means.T)[0].T
    rest = means - factors @ loadings.T
    sums = [
        (means if k + 1 in modules.of_factors else rest)[:, group] @ membership[group]
        for k, group in enumerate(modules.members())
    ]
    result = np.column_stack([*sums, factors])
    return np.asarray(np.sqrt(len(result)) * scale_to_unit_length(result - result.mean(axis=0)))
