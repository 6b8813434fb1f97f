"""Finding the table in an .rds or .RData file: in a workspace, a list or a Bioconductor object."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.r_format import RObject, unserialize
from covsel._files.r_tables import frame_of, is_frame, is_matrix, matrix_of, names_of, vector_of
from covsel._files.text import unpacked
from covsel._files.typed import choose, choose_layer, reading_as
from covsel._metadata.survival import OUTCOMES
from covsel._metadata.taxa import RANKS
from covsel._support.messages import Notes
from covsel._support.wording import option

_DEEPEST = 3  # lists within lists


@dataclass(frozen=True)
class _Container:
    """Matrices with the same samples and variables, and a data frame about the samples."""

    layers: list[tuple[str, RObject]]
    samples: RObject
    variables_in_rows: bool = True
    names: pd.Index | None = None  # of the variables, if the matrices need not have them
    lineages: pd.Series | None = None


def _expression_set(item: RObject) -> _Container:
    layers = sorted(item["assayData"].items, key=lambda layer: layer[0] != "exprs")
    return _Container(layers, item["phenoData"])


def _summarized_experiment(item: RObject) -> _Container:
    held, ranges = item["assays"], item["rowRanges"]
    assays = dict(held[".xData"].items).get(".->data", held["data"])  # the first is before 2019
    places = (item, ranges["partitioning"], ranges["ranges"])
    names = next((names_of(x["NAMES"]) for x in places if x["NAMES"].value), None)
    return _Container(assays["listData"].items, item["colData"], names=names)


def _phyloseq(item: RObject) -> _Container:
    """Return a phyloseq object's counts and samples, with each taxon's lineage."""
    counts = item["otu_table"] if "otu_table" in item.attributes else item
    in_rows, taxa, lineages = bool(counts["taxa_are_rows"].value[0]), item["tax_table"], None
    if taxa.value:
        names, colnames = (x.value for x in taxa["dimnames"].value)
        table = pd.DataFrame(np.reshape(np.array(taxa.value, object), (len(colnames), -1)).T, names)
        ranks = [colname.lower().replace("domain", "kingdom") for colname in colnames]
        ranks = ranks if set(ranks) & set(RANKS) else list(RANKS[: len(ranks)])
        steps = [
            rank[0] + "__" + table[k].fillna("").str.replace(r"^\w__", "", regex=True)
            for k, rank in enumerate(ranks)
            if rank in RANKS[:-1]
        ]
        root = [] if "kingdom" in ranks else ["k__"]
        lineages = pd.Series([";".join([*root, *own]) for own in zip(*steps, strict=True)], names)
    return _Container([("counts", counts)], item["sam_data"], in_rows, lineages=lineages)


def _list_of(matrix: str, samples: str) -> Callable[[RObject], _Container]:
    return lambda x: _Container(
        [(matrix, dict(x.items)[matrix])], dict(x.items).get(samples, RObject())
    )


# Each goes by a slot, so that the classes that extend it are read too; or else by its class.
_CONTAINERS: dict[str, Callable[[RObject], _Container]] = {
    "assayData": _expression_set,
    "colData": _summarized_experiment,
    "otu_table": _phyloseq,
    "DGEList": _list_of("counts", "samples"),
    "EList": _list_of("E", "targets"),
}


def _opener(item: RObject) -> Callable[[RObject], _Container] | None:
    marks = {*item.attributes, *item.classes}
    return next((opener for mark, opener in _CONTAINERS.items() if mark in marks), None)


def _is_table(item: RObject) -> bool:
    return is_matrix(item) or is_frame(item) or _opener(item) is not None


def _levels(items: list[tuple[str, RObject]]) -> list[dict[str, RObject]]:
    """Return the objects by their paths, such as study$counts; the outermost first."""
    levels = [dict(items)]
    for _ in range(_DEEPEST):
        plain = ((path, x) for path, x in levels[-1].items() if x.classes in ([], ["list"]))
        levels.append({f"{path}${name}": x for path, own in plain for name, x in own.items})
    return levels


def read_r(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read the one table in an .rds or .RData file, or the one that `sheet` names."""
    with unpacked(path) as stream:
        data = stream.read()
    with reading_as("R"):
        whole = unserialize(data, dialect.encoding)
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
    if any(np.size(x["dim"].value) == 2 and not x.is_list for x in items):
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
    if (opener := _opener(item)) is not None:
        with reading_as("R"):
            container = opener(item)
        contents = _opened(container, dialect, notes)
    elif chosen in frames:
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
    return frame is not None and any(_along(frame, x) is not None for x in _axes(contents))


def _along(frame: pd.DataFrame, names: pd.Index) -> pd.DataFrame | None:
    """Return the frame's rows for those names, or None if it does not describe them all.

    Rows are matched by their exact names if both sides have any, and otherwise by position.
    """
    keys = [pd.Index(column) for _, column in frame.items() if column.dtype.kind == "O"]
    keys = [
        key for key in (frame.index, *keys) if key.is_unique and not isinstance(key, pd.RangeIndex)
    ]
    if isinstance(names, pd.RangeIndex) or not keys:
        return frame.set_axis(names) if len(frame) == len(names) else None
    found = (key for key in keys if names.isin(key).all())
    return next((frame.iloc[key.get_indexer(names)].set_axis(names) for key in found), None)


def _annotated(
    contents: Contents, beside: dict[str, RObject], sheets: dict[str, pd.DataFrame]
) -> Contents:
    """Return the contents with the vectors and sheets that describe their rows or their columns."""
    parts = []
    for path, item in beside.items():
        if path in sheets:
            parts.append(sheets[path])
        elif (
            not _is_table(item)
            and item["dim"].value is None
            and (values := vector_of(item)) is not None
        ):
            parts.append(pd.DataFrame({path.rpartition("$")[2]: values}, names_of(item["names"])))
    sides = []
    for names in _axes(contents):
        along = [own.reset_index(drop=True) for x in parts if (own := _along(x, names)) is not None]
        sides.append(from_frame(pd.concat(along, axis=1).set_axis(names)) if along else None)
    return replace(contents, row_notes=sides[0], column_notes=sides[1])


def _opened(container: _Container, dialect: Dialect, notes: Notes) -> Contents:
    """Return the chosen matrix of a container, with the sheet of its samples."""
    name, layer = choose_layer(dict(container.layers), dialect, notes)
    if not is_matrix(layer):
        kind = (layer.classes or ["object"])[0]
        raise ValueError(f"its {name!r} is an R {kind}. In R, convert it with as.matrix.")
    with reading_as("R"):
        table = matrix_of(layer) if container.variables_in_rows else matrix_of(layer).T
        sheet = frame_of(container.samples) if is_frame(container.samples) else pd.DataFrame()
    if container.names is not None:
        table.index = container.names
    if (
        len(sheet)
        and not isinstance(sheet.index, pd.RangeIndex)
        and not table.columns.isin(sheet.index).all()
    ):
        table.columns = sheet.index  # a SummarizedExperiment's own names count, and not its assay's
    sheet = _along(sheet, table.columns) if len(sheet) else None
    about, in_rows = None if sheet is None else from_frame(sheet), container.variables_in_rows
    return replace(
        from_frame(table if in_rows else table.T, only_data=True),
        variables_in_rows=in_rows,
        lineages=container.lineages,
        is_layer=True,
        row_notes=None if in_rows else about,
        column_notes=about if in_rows else None,
    )
