"""Finding the table in an .rds or .RData file: in a workspace, a list or a Bioconductor object."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.r_containers import contents_of, opener_of, rows_for
from covsel._files.r_format import RObject, unserialize
from covsel._files.r_tables import frame_of, is_frame, is_matrix, matrix_of, names_of, vector_of
from covsel._files.typed import choose, reading_as
from covsel._metadata.survival import OUTCOMES
from covsel._support.messages import Notes
from covsel._support.wording import option

_DEEPEST = 3  # lists within lists


def _is_table(item: RObject) -> bool:
    return is_matrix(item) or is_frame(item) or opener_of(item) is not None


def _levels(items: list[tuple[str, RObject]]) -> list[dict[str, RObject]]:
    """Return the objects by their paths, such as study$counts; the outermost first."""
    levels = [dict(items)]
    for _ in range(_DEEPEST):
        plain = ((path, x) for path, x in levels[-1].items() if x.classes in ([], ["list"]))
        levels.append({f"{path}${name}": x for path, own in plain for name, x in own.items})
    return levels


def read_r(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read the one table in an .rds or .RData file, or the one that `sheet` names."""
    with reading_as("R"):
        whole = unserialize(path, dialect.encoding)
        levels = _levels([("", whole)] if _is_table(whole) else whole.items)
    objects = {path: item for level in levels for path, item in level.items()}
    wanted = dialect.sheet
    if isinstance(wanted, int):
        wanted = choose({path: path for path in levels[0]}, [], wanted, "object")
    if _is_table(whole) or wanted is None:
        within = list(objects)
    else:
        within = [path for path in objects if f"${wanted}$" in f"${path}$"]
        within = [path for path in within if f"{path}$".startswith(f"{wanted}$")] or within
        choose(objects, [], within[0] if within else wanted, "object")
    by_depth = ([x for x in level if x in within and _is_table(objects[x])] for level in levels)
    if not (paths := next(filter(None, by_depth), [])):
        raise _no_table([objects[path] for path in within] or [whole])
    return _with_its_companions(paths, objects, dialect, notes)


def _no_table(items: list[RObject]) -> ValueError:
    """Return the error for a file whose objects include no table of numbers."""
    if any(x["dim"].length == 2 and not x.is_list for x in items):
        return ValueError(
            "its matrix holds text. In R, convert it with storage.mode(x) <- 'double'."
        )
    kind = next((x.classes[0] for x in items if x.classes), "vector or list")
    return ValueError(
        f"it holds an R {kind}, and not a data frame or a matrix. In R, save the table in it with "
        "saveRDS."
    )


def _with_its_companions(
    paths: list[str], objects: dict[str, RObject], dialect: Dialect, notes: Notes
) -> Contents:
    """Return the table among those objects, with any that describe its rows or columns.

    Data frames with text in them, and vectors, may describe a matrix that stands beside them.
    """
    with reading_as("R"):
        frames = {path: frame_of(objects[path]) for path in paths if is_frame(objects[path])}
    sheets = {path: x for path, x in frames.items() if any(t.kind not in "biuf" for t in x.dtypes)}
    usable = [path for path in paths if path not in sheets] or paths
    chosen = choose({path: path for path in paths}, usable, None, "object")
    item, others = objects[chosen], [path for path in paths if path != chosen]
    if (opener := opener_of(item)) is not None:
        with reading_as("R"):
            container = opener(item)
        contents = contents_of(container, dialect, notes)
    elif chosen in frames:
        with reading_as("R"):
            contents = from_frame(frames[chosen])
        outcomes = dict.fromkeys(frames[chosen].attrs[OUTCOMES], "it is part of a survival outcome")
        contents = replace(contents, annotations=outcomes)
    else:
        with reading_as("R"):
            contents = from_frame(matrix_of(item), only_data=True)
    if opener is None and (others or not dialect.is_sheet or contents.only_data):
        parent = chosen.rpartition("$")[0]
        beside = {path: x for path, x in objects.items() if path.rpartition("$")[0] == parent}
        contents = _annotated(contents, beside | {chosen: RObject()}, sheets)
    unused = [path for path in others if not _describes(sheets.get(path), contents)]
    if unused:  # it might be the table that was meant
        choose({path: path for path in paths}, [chosen, *unused], None, "object")
    aside = dict.fromkeys(others, f"it describes {chosen!r}; {option('sheet')} can choose it")
    return replace(contents, set_aside=contents.set_aside | aside)


def _axes(contents: Contents) -> tuple[pd.Index, pd.Index]:
    rows = pd.RangeIndex(len(contents.numbers)) if contents.index is None else contents.index
    numbered = contents.colnames == list(range(len(contents.colnames)))
    return rows, pd.RangeIndex(len(contents.colnames)) if numbered else pd.Index(contents.colnames)


def _describes(frame: pd.DataFrame | None, contents: Contents) -> bool:
    return frame is not None and any(rows_for(frame, x) is not None for x in _axes(contents))


def _annotated(
    contents: Contents, beside: dict[str, RObject], sheets: dict[str, pd.DataFrame]
) -> Contents:
    """Return the contents with the vectors and sheets that describe their rows or their columns."""
    parts, lengths = [], set(map(len, _axes(contents)))
    for path, item in beside.items():
        is_vector = not (_is_table(item) or item.is_list or item["dim"].length)
        if path in sheets:
            parts.append(sheets[path])
        elif is_vector and (item.length in lengths or item["names"].length):
            with suppress(ValueError, MemoryError), reading_as("R"):  # it was not asked for
                if (values := vector_of(item)) is not None:
                    parts.append(
                        pd.DataFrame({path.rpartition("$")[2]: values}, names_of(item["names"]))
                    )
    sides = []
    for names in _axes(contents):
        along = [
            own.reset_index(drop=True) for x in parts if (own := rows_for(x, names)) is not None
        ]
        sides.append(from_frame(pd.concat(along, axis=1).set_axis(names)) if along else None)
    return replace(contents, row_notes=sides[0], column_notes=sides[1])
