"""Names that are lineages, such as k__Bacteria|p__Firmicutes, and tables of one rank."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from covsel._support.messages import Notes, listing
from covsel._support.wording import counted, option

RANKS = ("kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
_BY_LETTER = {"d": 0, "sk": 0, **{letter: k for k, letter in enumerate("kpcofgst")}}
_ABOVE_ALL = r"(?i:(r__)?root|cellular.organisms|life)"
_ROOT = re.compile(
    rf"[a-z]{{1,2}}__|D_0__|(Bacteria|Archaea|Eukaryota|Fungi|Viruses|{_ABOVE_ALL})($|[;|])"
)
_OF_A_FAMILY = re.compile(r"(aceae|idae)$")
_STEP = re.compile(r"\s*[^;|]+")


def _ends(lineage: Any) -> dict[int, int]:
    """Return where the name of each rank ends in the text. It is empty if this is no lineage."""
    text, ends, rank = str(lineage), {}, -1
    for step in _STEP.finditer(text) if _ROOT.match(text) else ():
        if re.fullmatch(rf"{_ABOVE_ALL}|D_\d+__", step[0].strip()):
            continue
        letter, mark, _ = step[0].strip().partition("__")
        rank = _BY_LETTER.get(letter, rank + 1) if mark else rank + 1
        ends[rank] = step.end()
    return ends


def is_lineage(name: str) -> bool:
    return bool(_ROOT.match(name))


def lineages_in(table: pd.DataFrame) -> pd.Series | None:
    """Return each row's lineage if the table has a column for each rank, or else None."""
    spellings = {"domain": "kingdom", "superkingdom": "kingdom"}
    by_rank = {spellings.get(str(name).lower(), str(name).lower()): x for name, x in table.items()}
    ranks = [rank for rank in RANKS[:-1] if rank in by_rank]
    if not set(ranks) - {"class", "order"}:  # those two alone are probably no ranks
        return None
    names = (by_rank[rank].astype(object).fillna("").astype(str) for rank in ranks)
    steps = (
        rank[0] + "__" + x.str.replace(r"^\w__|^NA$", "", regex=True)
        for rank, x in zip(ranks, names, strict=True)
    )
    return pd.Series(map(";".join, zip(*steps, strict=True)), table.index, dtype=object)


def _require_known_ranks(lineages: Iterable[Any]) -> None:
    """Raise an error if lineages that do not label their ranks may not have the usual ones."""
    unlabelled = [(str(x), _ends(x)) for x in lineages if not re.search(r"\b[a-z]{1,2}__", str(x))]
    depth = max((len(ends) for _, ends in unlabelled), default=0)
    families = [
        k for text, ends in unlabelled for k, end in ends.items() if _OF_A_FAMILY.search(text[:end])
    ]
    is_usual = (
        np.mean(np.equal(families, RANKS.index("family"))) > 0.8 if families else depth < len(RANKS)
    )
    if not is_usual or depth > len(RANKS):
        raise ValueError(
            f"its lineages have up to {depth} levels that do not say their ranks, and are not "
            f"the usual seven from kingdom to species. For {option('rank')}, label them as in "
            "g__Bacillus, or give each rank a column."
        )


def has_several_ranks(names: pd.Index) -> bool:
    """Return whether some are lineages that others continue.

    A few may just be poorly classified.
    """
    parents = {str(name)[:end] for name in names for end in list(_ends(name).values())[-2:-1]}
    return bool(parents) and 2 * names.isin(parents).sum() > len(parents)


def _levels_in(lineages: Iterable[Any]) -> list[int]:
    return sorted({level for lineage in lineages for level in _ends(lineage)})


def finest_level(names: pd.Index) -> tuple[int, str]:
    """Return the level to read from a table of several ranks, and its name.

    That is the deepest one, strains aside.
    """
    levels = _levels_in(names)
    if levels[-1] >= len(RANKS):
        return levels[-1], f"level {levels[-1] + 1}"
    level = [k for k in levels if RANKS[k] != "strain"][-1]
    return level, RANKS[level]


def at_level(names: pd.Index, level: int) -> np.ndarray:
    """Return which lineages end at that level. Of a domain and its kingdom, it is the kingdom."""
    ending = np.array([max(_ends(name), default=-1) == level for name in names])
    parents = {
        re.sub(r"[;|][^;|]*$", "", str(x)) for x in names[ending] if re.search(r"[;|]", str(x))
    }
    return np.asarray(ending & ~names.isin(parents))


def at_one_rank(
    table: pd.DataFrame, lineages: pd.Series | None, rank: str | None, notes: Notes
) -> tuple[pd.DataFrame, dict[Any, str]]:
    """Return the table at one taxonomic rank, and the reason for each column that is left out.

    `lineages` gives each column's lineage, if its name is not one.
    """
    mixed = has_several_ranks(table.columns)
    if rank is None and not mixed:
        return table, {}
    paths: Any = table.columns
    if lineages is not None and not mixed:
        is_in_step = len(lineages) == table.shape[1] and lineages.index.has_duplicates
        paths = lineages if is_in_step else lineages.reindex(table.columns)
    if rank is None:
        level, rank = finest_level(paths)
        notes.add(
            "The table lists taxa of several ranks, of which the higher add up the lower. Only the "
            f"rank {rank!r} was read; choose another with {option('rank')}."
        )
    else:
        _require_known_ranks(paths)
        level, present = RANKS.index(rank), [RANKS[k] for k in _levels_in(paths) if k < len(RANKS)]
        if rank not in present:
            offer = f"only {listing(present)}" if present else "since it gives no lineages"
            raise ValueError(f"it has no taxa of the rank {rank!r}, {offer}.")
    if mixed:
        kept = at_level(paths, level)
        return table.loc[:, kept], dict.fromkeys(table.columns[~kept], f"its rank is not {rank}")
    ends = (max((end for k, end in _ends(x).items() if k <= level), default=0) for x in paths)
    taxa = [str(path)[:end] or "Unassigned" for path, end in zip(paths, ends, strict=True)]
    summed = table.T.groupby(np.array(taxa, dtype=object), sort=False).sum(min_count=1).T
    if summed.shape != table.shape:
        notes.add(f"Added up {counted(len(taxa), 'variable')} by {rank}, into {summed.shape[1]:,}.")
    return summed, {}
