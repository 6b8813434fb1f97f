"""Which known sets of variables a module or a factor has more than its share of."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._files.cells import as_name
from covsel._files.sets import Sets, read_sets, sets_in_table
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted
from covsel._tables.table import as_frame

_FEW = 0.2  # of the names on the side that has fewer
# A factor's variables have half its largest loading, and are at most a tenth of all, or ten.
_LEADING, _MOST_SHARE, _MOST_OF_FEW = 0.5, 0.1, 10


def as_sets(sets: Any, variables: Iterable[Any], notes: Notes) -> Sets:
    """Return each set's members, from a dict, a table or a file."""
    if isinstance(sets, str | os.PathLike):
        return read_sets(sets, variables, notes)
    if (table := as_frame(sets)) is not None:
        grid = [
            list(map(as_name, row))
            for row in (table.columns, *table.astype(object).where(table.notna(), None).to_numpy())
        ]
        try:
            return sets_in_table(grid, set(map(str, variables)))
        except ValueError as error:
            raise ValueError(f"Cannot read the sets: {error}") from error
    if not isinstance(sets, Mapping):
        raise TypeError(
            "sets must be a dict of each set's members, a table of sets and members, or the path "
            f"of a file; not a {type(sets).__name__}."
        )
    for name, members in sets.items():
        if isinstance(members, str | Mapping) or not isinstance(members, Iterable):
            raise TypeError(f"The set {name!r} must be a list of names, not {members!r:.60}.")
    return {name: list(map(str, members)) for name, members in sets.items()}


def mismatch(sets: Sets, variables: Iterable[Any]) -> str:
    """Return a warning if few names are in both the sets and the table.

    It is an error if none is.
    """
    theirs = dict.fromkeys(name for members in sets.values() for name in members)
    ours = dict.fromkeys(map(str, variables))
    count, least = len(theirs.keys() & ours), _FEW * min(len(theirs), len(ours))
    if count > least:
        return ""
    in_any_case = len({x.casefold() for x in theirs} & {x.casefold() for x in ours})
    message = (
        f"{f'Only {count:,}' if count else 'None'} of the sets' {counted(len(theirs), 'name')} "
        f"{'is a variable' if count < 2 else 'are variables'} of the table. The sets have "
        f"{listing([x for x in theirs if x not in ours], 3) or 'no member'}, and the table has "
        f"{listing([x for x in ours if x not in theirs], 3)}. "
        + (
            f"But for their case, {in_any_case:,} would match."
            if in_any_case > max(count, least)
            else "Use the same kind of name on both sides."
        )
    )
    if count == 0:
        raise ValueError(message)
    return message


def enrich(
    modules: np.ndarray, loadings: pd.DataFrame, left_out: pd.Index, given: Any, notes: Notes
) -> pd.DataFrame:
    """Test each module and factor for each set, by the hypergeometric distribution.

    The background is the variables that were analysed. `Network.enrichment` describes the result.
    """
    from scipy.stats import hypergeom

    names, p, known = loadings.index, len(loadings), [*loadings.index, *left_out]
    sets = as_sets(given, known, notes)
    if caution := mismatch(sets, known):
        notes.lead_with(caution)
    members = _incidence(sets, names)
    summaries = np.array([*range(1, modules.max() + 1), *loadings], dtype=object)
    groups = _variables_of(modules, np.abs(loadings.to_numpy()))
    overlaps = sparse.coo_array(groups @ members.T)
    sizes, own = members.sum(axis=1)[overlaps.col], groups.sum(axis=1)[overlaps.row]
    cases, each = np.unique([overlaps.data, sizes, own], axis=1, return_inverse=True)
    table = pd.DataFrame(
        {
            "summary": summaries[overlaps.row],
            "set": pd.Series(list(sets), dtype=object).to_numpy()[overlaps.col],
            "overlap": overlaps.data,
            "size": sizes,
            "fold": overlaps.data * p / (sizes * own),
            "p_value": hypergeom.sf(cases[0] - 1, p, cases[1], cases[2])[each.ravel()],
        }
    )
    table = table.sort_values(["p_value", "fold"], ascending=[True, False], ignore_index=True)
    n_sets = np.count_nonzero(members.sum(axis=1))
    table["q_value"] = benjamini_hochberg(table["p_value"].to_numpy() * n_sets * len(summaries))
    notes.add(
        f"{np.count_nonzero(members.sum(axis=0)):,} of the {counted(p, 'variable')} in the network "
        f"are in a set. The q-values allow for {counted(n_sets, 'set')} against every module and "
        "factor."
    )
    table.attrs["notes"] = notes.sentences
    return table


def _incidence(sets: Sets, names: pd.Index) -> sparse.csr_array:
    """Return a matrix with a row for each set and a one for each of its members."""
    position = {str(name): k for k, name in enumerate(names)}
    rows = [sorted({position[x] for x in members if x in position}) for members in sets.values()]
    columns = np.array([k for row in rows for k in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones_like(columns), columns, starts), (len(rows), len(names)))


def _variables_of(modules: np.ndarray, sizes: np.ndarray) -> sparse.csr_array:
    """Return a like matrix for the modules and then the factors, given their absolute loadings."""
    p = len(modules)
    of_modules = sparse.csr_array((np.ones(p, np.int64), (modules, np.arange(p))))[1:]
    most = min(max(int(_MOST_SHARE * p), _MOST_OF_FEW), p)
    least = np.maximum(_LEADING * sizes.max(axis=0), np.sort(sizes, axis=0)[p - most])
    return sparse.csr_array(sparse.vstack([of_modules, sparse.csr_array(1 * (sizes >= least).T)]))
