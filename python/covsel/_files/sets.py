"""Named sets of variables, from a GMT file: a name, a description and the members on each line."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covsel._files.loaders import naming
from covsel._files.text import TextFile, TextRecord, declared_encoding, split, unpacked
from covsel._support.atomic import File
from covsel._support.messages import Notes, listing

_WEIGHT = re.compile(r",\d\.\d+$")  # as Enrichr writes after a member


def read_sets(file: File, variables: Iterable[Any], notes: Notes) -> dict[str, list[str]]:
    """Return each set's members. The table's `variables` show whether there are descriptions."""
    with naming(file):
        rows = [split(line, "\t") for line in _lines(Path(os.path.expanduser(file)), notes)]
        if not any(any(row.cells[2:]) for row in rows):
            raise ValueError(
                "it is not a GMT file, which has on each line a set's name, a description and the "
                "members, with tabs between them."
            )
        # A second cell that is a variable, or a member of other sets, is no description.
        members = {cell for row in rows for cell in row.cells[2:] if cell} | set(
            map(str, variables)
        )
        seconds = [cell for row in rows for cell in row.cells[1:2]]
        first = 1 if 2 * sum(cell in members for cell in seconds) > len(seconds) else 2
        if first == 1:
            notes.add("The sets have no descriptions, so each line's second cell is a member too.")
        sets: dict[str, list[str]] = {}
        for row in rows:
            own = [_WEIGHT.sub("", cell) for cell in row.cells[first:] if cell]
            if sets.setdefault(row.cells[0], own) != own:
                raise ValueError(
                    f"line {row.line} repeats the set {row.cells[0]!r}, with other members. A GMT "
                    "file has one line for each set."
                )
    if empty := [name for name, own in sets.items() if not own]:
        notes.add(f"In the file of sets, there is no member after {listing(empty, 3)}.")
    return sets


def _lines(path: Path, notes: Notes) -> list[TextRecord]:
    """Return the file's lines that are not comments."""
    with unpacked(path) as stream:
        encoding = declared_encoding(stream.read(4096)) or "utf-8"
    try:
        lines = list(TextFile(path, encoding).lines())
    except UnicodeError:
        lines = list(TextFile(path, "cp1252").lines())
        notes.add("The file of sets is not UTF-8, and was read as Windows' Western encoding.")
    return [line for line in lines if not line.text.startswith("#")]
