"""Bioconductor's containers, which keep a table together with a sheet of its samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._files.r_format import RObject
from covsel._files.r_tables import frame_of, is_frame, is_matrix, matrix_of, names_of
from covsel._files.typed import choose_layer, reading_as
from covsel._metadata.taxa import RANKS, lineages_in
from covsel._support.messages import Notes


@dataclass(frozen=True)
class Container:
    """Matrices with the same samples and variables, and a data frame about the samples."""

    layers: list[tuple[str, RObject]]
    samples: RObject
    variables_in_rows: bool = True
    names: pd.Index | None = None  # of the variables, if the matrices need not have them
    taxonomy: pd.DataFrame | None = None  # with a column for each rank
    # R keeps the samples' rows in the order of the matrix. Only these two go by anything else.
    sheet_names_samples: bool = False  # whatever names the matrix has
    is_matched_by_name: bool = False


def _expression_set(item: RObject) -> Container:
    layers = sorted(item["assayData"].items, key=lambda layer: layer[0] != "exprs")
    return Container(layers, item["phenoData"])


def _summarized_experiment(item: RObject) -> Container:
    held, ranges = item["assays"], item["rowRanges"]
    assays = dict(held[".xData"].items).get(".->data", held["data"])  # the first is before 2019
    places = (item, ranges["partitioning"], ranges["ranges"])
    names = next((names_of(x["NAMES"]) for x in places if x["NAMES"].value), None)
    about = (x["elementMetadata"] for x in (item, ranges) if x["elementMetadata"]["listData"].items)
    taxonomy = next(map(frame_of, about), None)
    layers = assays["listData"].items
    return Container(
        layers, item["colData"], names=names, taxonomy=taxonomy, sheet_names_samples=True
    )


def _phyloseq(item: RObject) -> Container:
    """Return a phyloseq object's counts and samples, with each taxon's lineage."""
    counts = item["otu_table"] if "otu_table" in item.attributes else item
    in_rows, taxa, table = bool(counts["taxa_are_rows"].value[0]), item["tax_table"], None
    if taxa.value:
        names, ranks = (x.value for x in taxa["dimnames"].value)
        table = pd.DataFrame(
            np.reshape(np.array(taxa.value, object), (len(ranks), -1)).T, names, ranks
        )
        if lineages_in(table) is None and len(ranks) < len(RANKS):  # Rank1, Rank2 and so on
            table.columns = RANKS[: len(ranks)]
    return Container(
        [("counts", counts)], item["sam_data"], in_rows, taxonomy=table, is_matched_by_name=True
    )


def _list_of(matrix: str, samples: str) -> Callable[[RObject], Container]:
    return lambda x: Container(
        [(matrix, dict(x.items)[matrix])], dict(x.items).get(samples, RObject())
    )


# Each goes by a slot, so that the classes that extend it are read too; or else by its class.
_CONTAINERS: dict[str, Callable[[RObject], Container]] = {
    "assayData": _expression_set,
    "colData": _summarized_experiment,
    "otu_table": _phyloseq,
    "DGEList": _list_of("counts", "samples"),
    "EList": _list_of("E", "targets"),
    "EListRaw": _list_of("E", "targets"),
    "MAList": _list_of("M", "targets"),
}


def opener_of(item: RObject) -> Callable[[RObject], Container] | None:
    marks = {*item.attributes, *item.classes}
    return next((opener for mark, opener in _CONTAINERS.items() if mark in marks), None)


def contents_of(container: Container, dialect: Dialect, notes: Notes) -> Contents:
    """Return the chosen matrix of a container, with the sheet of its samples."""
    name, layer = choose_layer(dict(container.layers), dialect, notes)
    if not (is_matrix(layer) or is_frame(layer)):
        kind = (layer.classes or ["object"])[0]
        raise ValueError(f"its {name!r} is an R {kind}. In R, convert it with as.matrix.")
    in_rows, taxonomy = container.variables_in_rows, container.taxonomy
    with reading_as("R"):
        table = matrix_of(layer) if is_matrix(layer) else frame_of(layer)
        table = table if in_rows else table.T
        if container.names is not None:
            table.index = container.names
        sheet = frame_of(container.samples) if is_frame(container.samples) else pd.DataFrame()
        if len(sheet) and container.is_matched_by_name:
            sheet = rows_for(sheet, table.columns)
        elif len(sheet):
            if not isinstance(sheet.index, pd.RangeIndex) and (
                container.sheet_names_samples or isinstance(table.columns, pd.RangeIndex)
            ):
                table.columns = sheet.index
            sheet = sheet.set_axis(table.columns) if len(sheet) == table.shape[1] else None
        if taxonomy is not None and not container.is_matched_by_name:
            taxonomy = taxonomy.set_axis(table.index)
    about = None if sheet is None or not len(sheet) else from_frame(sheet)
    return replace(
        from_frame(table if in_rows else table.T, only_data=True),
        variables_in_rows=in_rows,
        lineages=None if taxonomy is None else lineages_in(taxonomy),
        is_layer=True,
        row_notes=None if in_rows else about,
        column_notes=about if in_rows else None,
    )


def rows_for(frame: pd.DataFrame, names: pd.Index) -> pd.DataFrame | None:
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
