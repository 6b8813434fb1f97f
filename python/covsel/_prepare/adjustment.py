"""Taking subjects, covariates and principal components out of a table, at the cost of samples."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from covsel._prepare.state import LEAST_SAMPLES, Group, Preparation
from covsel._stats.columns import column_blocks
from covsel._stats.components import count_components, leading_components
from covsel._stats.design import Design
from covsel._support.messages import listing
from covsel._support.wording import counted, option

_RESTORING_ROUNDS = 30


def adjust(preparation: Preparation, design: Design, least: int, threads: int) -> None:
    """Replace each group's values by their standardised residuals on the design.

    Each group must keep `least` degrees of freedom. A variable that has no residual in some group
    is left out.
    """
    p, earlier = len(preparation.table.names), preparation.groups
    takers = f"{'subjects, ' * (preparation.info.subjects is not None)}covariates or components"
    groups = []
    for k, (label, rows) in enumerate(preparation.info.group_rows().items()):
        own = design.subset(rows)
        if own.sample_size < least:
            where = "" if label is None else f" of the group {listing([label])}"
            raise ValueError(
                f"The {takers} use up {own.samples_used} of the "
                f"{counted(len(own.strata), 'sample')}{where}, which leaves too few: it takes "
                f"{least}. Adjust for fewer, or merge small categories."
            )
        deviation = preparation.table.regress_out(own, threads, rows)
        before = earlier[k] if earlier else Group(label, rows, 0, np.ones(p), np.empty((p, 0)))
        removed = before.removed / np.where(deviation > 0, deviation, np.inf)[:, None]
        groups.append(Group(label, rows, own.sample_size, deviation * before.deviation, removed))
    preparation.design, preparation.groups = design, groups
    explained = np.any([group.deviation == 0 for group in groups], axis=0)
    preparation.drop_variables(explained, f"explained entirely by the {takers}")


def remove_components(
    preparation: Preparation, count: int | str, rng: np.random.Generator, least: int, threads: int
) -> None:
    """Regress out that many principal components, or for "auto" those that stand out of noise."""
    values, design, notes = preparation.table.values, preparation.design, preparation.notes
    n, p = design.sample_size, values.shape[1]
    if isinstance(count, str):
        count = min(count_components(values, design, rng), _most_removable(n, p))
        notes.add(f"{count} principal components explain more than they do in shuffled data.")
    require_removable("remove_pcs", count, n, p)
    if count == 0:
        return
    components, shares = leading_components(values, count)
    notes.add(f"Regressed out {count} principal components ({shares.sum():.0%} of the variance).")
    loadings = values.T @ components
    preparation.groups = [replace(group, removed=loadings) for group in preparation.groups]
    adjust(preparation, design.with_columns(components), least, threads)


def _most_removable(n: int, p: int) -> int:
    return max(min(n - LEAST_SAMPLES, p // 2), 0)


def require_removable(keyword: str, count: int, n: int, p: int) -> None:
    """Raise an error if the table is too small to lose that many components or factors."""
    if count > _most_removable(n, p):
        raise ValueError(
            f"{option(keyword)} can be at most {_most_removable(n, p)} with "
            f"{counted(n, 'sample')} and {counted(p, 'variable')}, not {count}."
        )


def restore_noise_along_components(preparation: Preparation, threads: int) -> None:
    """Give the variables back the variance that they would have had along the removed components
    if those had been noise.

    Without any, the covariance is singular, and among few variables that links them all. The
    posterior allows for this by itself, so only tests need it. The table must have one group.
    """
    (group,), table, design = preparation.groups, preparation.table, preparation.design
    if (count := group.removed.shape[1]) == 0:
        return
    # Independent variables with the variances D have A (A' D^-1 A)^-1 A' along the directions A.
    directions, variances = group.removed, np.ones(len(table.names))
    for _ in range(_RESTORING_ROUNDS):
        root = np.sqrt(variances)[:, None]
        loadings = root * linalg.svd(directions / root, full_matrices=False)[0]
        variances = 1 + (loadings**2).sum(axis=1)
    components = np.sqrt(len(table.values)) * design.basis[:, -count:]
    for block in column_blocks(table.values):
        table.subtract(block, -components @ loadings[block].T)
    table.regress_out(design.means_only(), threads)
