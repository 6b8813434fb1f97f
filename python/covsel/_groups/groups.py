"""A table whose samples fall into groups, prepared so that only their networks differ."""

from typing import Any

import numpy as np
from scipy import linalg

from covsel._files.sheet import read_unless_column
from covsel._metadata.arguments import labels_for, rows_by_label, subjects_for
from covsel._network.inputs import prepare_for_network
from covsel._network.job import Job
from covsel._prepare.sample_info import require_groups
from covsel._prepare.state import Preparation
from covsel._results.network import factor_names
from covsel._support.messages import Notes, listing
from covsel._support.wording import option
from covsel._tables.table import Floats

_UNEVEN = 2  # the least ratio of a factor's variances that is worth a note
_SURE = 2  # standard errors beyond the largest ratio that chance should give


def prepare_groups(X: Any, groups: Any, least: int, job: Job) -> Preparation:
    """Prepare a table whose samples fall into groups, each of at least `least` samples.

    Components and factors are the same for all, since removing different ones would make a
    difference.
    """
    notes = job.notes
    subjects = subjects_for(X, read_unless_column(X, job.recipe.subjects, notes), notes)[1]
    X, labels = labels_for(X, read_unless_column(X, groups, notes), notes, subjects)
    require_groups(rows_by_label(labels), least)
    preparation = prepare_for_network(X, job, labels, least)
    if (factors := preparation.factors.values).size:
        _flag_uneven_factors(factors, preparation.info.rows_by_group(), job.notes)
    return preparation


def add_notes_by_group(by_group: dict[Any, list[str]], notes: Notes) -> None:
    """Add each group's own notes under its name, and those that all groups share only once."""
    for label, sentences in by_group.items():
        for sentence in sentences:
            is_shared = all(sentence in others for others in by_group.values())
            where = "each group" if is_shared else f"the group {listing([label])}"
            notes.add(f"In {where}: {sentence}")


def _flag_uneven_factors(factors: Floats, rows: dict[Any, np.ndarray], notes: Notes) -> None:
    """Note if some factor varies far more in one group than in the others.

    A factor's strength is no edge, so the comparison would not show that it differs.
    """
    # Rotation may have shared such a factor out, so every mixture of the factors is looked at.
    for label, own in rows.items():
        inside = factors[own].T @ factors[own] / len(own)
        outside = (len(factors) * np.eye(len(inside)) - len(own) * inside) / (
            len(factors) - len(own)
        )
        ratios, mixtures = linalg.eigh(inside, outside + 1e-9 * np.eye(len(inside)))
        margin = np.sqrt(len(inside)) + _SURE
        chance = (1 + margin / np.sqrt(len(own))) / (1 - margin / np.sqrt(len(factors) - len(own)))
        if chance > 0 and ratios[-1] > max(chance**2, _UNEVEN):
            name = factor_names(len(inside))[np.abs(mixtures[:, -1]).argmax()]
            notes.add(
                f"The hidden factors, {name} above all, vary far more in the group "
                f"{listing([label])} than elsewhere. The groups differ in that, whatever their "
                f"edges do; {option('factors', 0)} counts it in the test."
            )
