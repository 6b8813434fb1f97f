"""Names that are lineages, such as k__Bacteria|p__Firmicutes, and tables of one rank."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing
from covsel._support.wording import counted, option

RANKS = ("kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
_BY_LETTER = {"d": 0, **{letter: k for k, letter in enumerate("kpcofgst")}}
_ROOT = re.compile(r"[dk]__|D_0__|(Bacteria|Archaea|Eukaryota|Fungi|Viruses)($|[;|])")
_STEP = re.compile(r"\s*[^;|]+")


def _ends(lineage: Any) -> dict[int, int]:
    """Return where the name of each rank ends in the text. It is empty if this is no lineage."""
    text, ends, rank = str(lineage), {}, -1
    for step in _STEP.finditer(text) if _ROOT.match(text) else ():
        letter, mark, _ = step[0].strip().partition("__")
        rank = _BY_LETTER.get(letter, rank + 1) if mark else rank + 1
        ends[rank] = step.end()
    return ends


def has_several_ranks(names: pd.Index) -> bool:
    """Return whether some are lineages that others continue.

    A few may just be poorly classified.
    """
    parents = {str(name)[:end] for name in names for end in list(_ends(name).values())[-2:-1]}
    return bool(parents) and 2 * names.isin(parents).sum() > len(parents)


def _ranks_in(lineages: Iterable[Any]) -> list[str]:
    present = {level for lineage in lineages for level in _ends(lineage)}
    return [rank for level, rank in enumerate(RANKS) if level in present]


def usual_rank(names: pd.Index) -> str:
    return [rank for rank in _ranks_in(names) if rank != "strain"][-1]


def of_rank(names: pd.Index, rank: str) -> np.ndarray:
    return np.array([max(_ends(name), default=-1) == RANKS.index(rank) for name in names])


def at_one_rank(
    table: pd.DataFrame, lineages: pd.Series | None, rank: str | None, notes: Notes
) -> tuple[pd.DataFrame, dict[Any, str]]:
    """Return the table at one taxonomic rank, and the reason for each column that is left out.

    `lineages` gives each column's lineage, if its name is not one.
    """
    mixed = has_several_ranks(table.columns)
    if rank is None and not mixed:
        return table, {}
    paths = table.columns if lineages is None or mixed else lineages.reindex(table.columns)
    present = _ranks_in(paths)
    if rank is None:
        rank = usual_rank(paths)
        notes.add(
            "The table lists taxa of several ranks, of which the higher add up the lower. Only the "
            f"rank {rank!r} was read; choose another with {option('rank')}."
        )
    if rank not in present:
        offer = f"only {listing(present)}" if present else "since it gives no lineages"
        raise ValueError(f"it has no taxa of the rank {rank!r}, {offer}.")
    if mixed:
        kept = of_rank(paths, rank)
        return table.loc[:, kept], dict.fromkeys(table.columns[~kept], f"its rank is not {rank}")
    level = RANKS.index(rank)
    ends = (max((end for k, end in _ends(x).items() if k <= level), default=0) for x in paths)
    taxa = [str(path)[:end] or "Unassigned" for path, end in zip(paths, ends, strict=True)]
    summed = table.T.groupby(np.array(taxa, dtype=object), sort=False).sum(min_count=1).T
    if summed.shape != table.shape:
        notes.add(f"Added up {counted(len(taxa), 'variable')} by {rank}, into {summed.shape[1]:,}.")
    return summed, {}
