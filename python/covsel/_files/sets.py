"""Named sets of variables, in the three forms that they come in.

A GMT file has a line for each set: its name, a description and the members. A GMX file has the same
in columns. A table, as clusterProfiler and msigdbr have it, has a row for each set and member.
"""

import os
import re
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from covsel._files.header import extent
from covsel._files.loaders import naming
from covsel._files.packing import unpacked
from covsel._files.text import TextFile, declared_encoding, split
from covsel._support.atomic import File
from covsel._support.messages import Notes, listing
from covsel._tables.table import made_unique

Sets = dict[Any, list[str]]
Grid = list[list[str]]

_WEIGHT = re.compile(r",\d\.\d+$")  # as Enrichr writes after a member
_NAMES_SETS = r"gs_name|(gene.?)?set(.?name)?|term(.?name)?|pathway(.?name)?|ont|source|scale"


def read_sets(file: File, variables: Iterable[Any], notes: Notes) -> Sets:
    """Return each set's members. The table's `variables` show which form the file has."""
    with naming(file):
        path = Path(os.path.expanduser(file))
        grid, known = _grid(path, notes), set(map(str, variables))
        if ".gmx" in map(str.lower, path.suffixes) or _has_sets_in_columns(grid, known):
            return _from_lines([list(x) for x in zip_longest(*grid, fillvalue="")], known, notes)
        if _is_a_table(grid):
            return sets_in_table(grid, known)
        return _from_lines(grid, known, notes)


def sets_in_table(grid: Grid, known: set[str]) -> Sets:
    """Return the sets in a table with a row for each set and member, and perhaps a header."""
    columns = list(zip_longest(*grid, fillvalue=""))
    if len(columns) < 2:
        raise ValueError("a table of sets needs two columns: the set's name and the member.")
    members = max(range(len(columns))[::-1], key=lambda k: len(known.intersection(columns[k])))
    others = [k for k in range(len(columns)) if k != members]
    named = [k for k in others if re.fullmatch(_NAMES_SETS, grid[0][k], re.IGNORECASE)]
    if len(found := named or others) > 1:
        raise ValueError(
            f"any of the columns {listing(grid[0][k] for k in found)} could name the sets. Keep "
            f"only that one and {grid[0][members]!r}."
        )
    has_header = grid[0][members] not in known and columns[found[0]].count(grid[0][found[0]]) == 1
    sets: Sets = {}
    for name, member in list(zip(columns[found[0]], columns[members], strict=True))[has_header:]:
        if name and member:
            sets.setdefault(name, []).append(member)
    return sets


def _has_sets_in_columns(grid: Grid, known: set[str]) -> bool:
    """Return whether the first row names sets, each with its members below it, and few twice."""
    names, below = [x for x in grid[0] if x], grid[2:]
    columns = [[x for x in column if x] for column in zip_longest(*below, fillvalue="")]
    return (
        len(below) > 0
        and known.isdisjoint(names)
        and not any(map(any, columns[len(names) :]))
        and all(2 * len(set(own)) > len(own) or not own for own in columns)
        and not known.isdisjoint(columns[0])
        and set(names).isdisjoint(x for own in columns for x in own)
    )


def _is_a_table(grid: Grid) -> bool:
    """Return whether the rows are pairs, or have one width and mostly repeat a set's name."""
    widths = set(map(len, grid))
    if max(map(extent, grid)) <= 2:
        return True
    is_named = any(re.fullmatch(_NAMES_SETS, cell, re.IGNORECASE) for cell in grid[0])
    return len(widths) == 1 and (is_named or 2 * len({row[0] for row in grid}) < len(grid))


def _from_lines(lines: Grid, known: set[str], notes: Notes) -> Sets:
    """Return the sets, given each one's name, perhaps a description, and its members."""
    # A second cell that is a variable, or a member of other sets, is no description.
    members = {cell for line in lines for cell in line[2:] if cell} | known
    seconds = [cell for line in lines for cell in line[1:2]]
    first = 1 if 2 * sum(cell in members for cell in seconds) > len(seconds) else 2
    if first == 1:
        notes.add("The sets have no descriptions, so each one's second cell is a member too.")
    distinct = dict.fromkeys(
        (line[0], *(_WEIGHT.sub("", x) for x in line[first:] if x)) for line in lines
    )
    names = pd.Index([name for name, *_ in distinct], dtype=object)
    if names.has_duplicates:
        repeated, names = names[names.duplicated()].unique(), made_unique(names)[0]
        notes.warn(
            f"Several sets are called {listing(repeated, 3)}. All were kept, and the "
            "later ones numbered."
        )
    sets = {name: own for name, (_, *own) in zip(names, distinct, strict=True)}
    if empty := [name for name, own in sets.items() if not own]:
        notes.add(f"In the file of sets, there is no member after {listing(empty, 3)}.")
    return sets


def _grid(path: Path, notes: Notes) -> Grid:
    """Return the cells of the file's lines that are not comments."""
    with unpacked(path) as stream:
        encoding = declared_encoding(stream.read(4096)) or "utf-8"
    try:
        lines = list(TextFile(path, encoding).lines())
    except UnicodeError:
        lines = list(TextFile(path, "cp1252").lines())
        notes.add("The file of sets is not UTF-8, and was read as Windows' Western encoding.")
    if not (lines := [line for line in lines if not line.text.startswith("#")]):
        raise ValueError("it is empty.")
    separator = next((x for x in "\t;," if any(x in line.text for line in lines[:3])), "\t")
    return [split(line, separator).cells for line in lines]
