"""Taking subjects, covariates and principal components out of a table, at the cost of samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from covsel._prepare.roster import LEAST_SAMPLES, Roster
from covsel._prepare.scored import Scored
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted, option
from covsel._tables.components import count_components, leading_components
from covsel._tables.design import Design
from covsel._tables.table import Floats, Rows


@dataclass(frozen=True)
class Group:
    """A table with no groups has one, with no label."""

    label: Any
    rows: Rows
    n: int  # the samples that are left once all that was regressed out has taken its own
    deviation: Floats  # of each variable's residuals, before they were standardised
    # The loadings of the components and factors that were taken out, on the standardised scale.
    removed: Floats  # variables x directions


def adjust(roster: Roster[Scored], design: Design, least: int, threads: int) -> list[Group]:
    """Leave each group's standardised residuals, and the variables that have any in all groups."""
    found = []
    for label, rows in roster.cohort.group_rows().items():
        own = design.among(rows)
        if own.sample_size < least:
            where = "" if label is None else f" of the group {listing([label])}"
            raise ValueError(
                f"The {_takers(roster)} use up {own.samples_used} of the "
                f"{counted(len(own.strata), 'sample')}{where}, which leaves too few: it takes "
                f"{least}. Adjust for fewer, or merge small categories."
            )
        found.append((label, rows, own.sample_size, roster.table.regress_out(own, threads, rows)))
    kept = np.all([deviation > 0 for *_, deviation in found], axis=0)
    roster.drop_variables(~kept, f"explained entirely by the {_takers(roster)}")
    return [
        Group(label, rows, n, deviation[kept], np.empty((kept.sum(), 0)))
        for label, rows, n, deviation in found
    ]


def _takers(roster: Roster[Scored]) -> str:
    return f"{'subjects, ' * (roster.cohort.subjects is not None)}covariates or components"


def components_to_remove(
    values: Floats, design: Design, remove_pcs: int | str, rng: np.random.Generator, notes: Notes
) -> Floats:
    """`values` are standardised residuals on the design."""
    n, count, p = design.sample_size, remove_pcs, values.shape[1]
    if isinstance(count, str):
        count = min(count_components(values, design, rng), _room(n, p))
        notes.add(f"{count} principal components explain more than they do in shuffled data.")
    require_room("remove_pcs", count, n, p)
    if count == 0:
        return np.empty((len(values), 0))
    components, shares = leading_components(values, count)
    notes.add(f"Regressed out {count} principal components ({shares.sum():.0%} of the variance).")
    return components


def _room(n: int, p: int) -> int:
    return max(min(n - LEAST_SAMPLES, p // 2), 0)


def require_room(keyword: str, count: int, n: int, p: int) -> None:
    """For taking that many components or factors out of a table."""
    if count > _room(n, p):
        raise ValueError(
            f"{option(keyword)} can be at most {_room(n, p)} with {counted(n, 'sample')} and "
            f"{counted(p, 'variable')}, not {count}."
        )
