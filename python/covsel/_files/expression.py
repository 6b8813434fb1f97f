"""GCT files and GEO series matrices, which put their own lines around a table of genes."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from covsel._files.contents import Contents, Dialect, from_text
from covsel._files.delimited import read_body
from covsel._files.header import extent
from covsel._files.text import TextFile, TextRecord, split
from covsel._support.wording import counted

_GEO_BEGIN, _GEO_END = "!series_matrix_table_begin", "!series_matrix_table_end"
_GCT_MISSING = "-666"


def _genes(
    body: Callable[[], Iterator[TextRecord]],
    separator: str,
    colnames: list[str],
    n_notes: int,
    dialect: Dialect,
) -> Contents:
    """Parse rows that have a name, `n_notes` annotations, and one number for each sample."""
    first = 1 + n_notes
    whole = read_body(body, separator, colnames, range(first), dialect)
    return replace(
        whole,
        colnames=colnames[first:],
        numbers=whole.numbers[:, first:],
        cells={k - first: cells for k, cells in whole.cells.items() if k >= first},
        index=pd.Index(whole.cells[0], dtype=str),
        only_data=True,
        variables_in_rows=True,
        set_aside=dict.fromkeys(colnames[1:first], "an annotation of the genes"),
    )


def read_gct(file: TextFile, dialect: Dialect) -> Contents:
    """Read a GCT file of version 1.2 or 1.3, and check the size that it declares."""
    separator = "\t" if dialect.sep is None else file.separator(dialect.sep)
    top = [split(record, separator).cells for record in islice(file.records(separator), 3)]
    sizes = [cell for cell in top[1] if cell] if len(top) > 2 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdecimal, sizes)):
        raise ValueError("its second line does not give the sizes that GCT calls for.")
    n_genes, n_samples, gene_notes, sample_notes = map(int, [*sizes, "1", "0"][:4])

    def body() -> Iterator[TextRecord]:
        return islice(file.records(separator), 3 + sample_notes, None)

    contents = _genes(body, separator, top[2][: extent(top[2])], gene_notes, dialect)
    if contents.numbers.shape != (n_genes, n_samples):
        raise ValueError(
            f"it declares {counted(n_genes, 'gene')} and {counted(n_samples, 'sample')}, and holds "
            "{} and {}. It may be truncated.".format(*contents.numbers.shape)
        )
    rows = [split(r, separator).cells for r in islice(file.records(separator), 3, 3 + sample_notes)]
    notes = {row[0]: (row[1 + gene_notes :] + [""] * n_samples)[:n_samples] for row in rows}
    return replace(
        contents, column_notes=from_text(notes, contents.colnames), codes=(_GCT_MISSING,)
    )


def _geo_table(file: TextFile, separator: str) -> Iterator[TextRecord]:
    """Yield the records between the two lines that mark a series matrix's table."""
    inside = False
    for record in file.records(separator):
        if record.text.lstrip('"').startswith(_GEO_END):
            return
        if inside:
            yield record
        inside = inside or record.text.lstrip('"').startswith(_GEO_BEGIN)
    raise ValueError(f"it does not reach {_GEO_END}, so it is truncated.")


def read_geo(file: TextFile, dialect: Dialect) -> Contents:
    """Read a GEO series matrix, with the samples' characteristics from the lines above it."""
    separator = "\t" if dialect.sep is None else file.separator(dialect.sep)
    described = []
    for record in file.records(separator):
        if _GEO_BEGIN in record.text:
            break
        described.append(split(record, separator).cells)
    top = [split(record, separator).cells for record in islice(_geo_table(file, separator), 2)]
    colnames = next(
        iter(top or [row for row in described if row[0] == "!Sample_geo_accession"]), [""]
    )
    colnames = colnames[: extent(colnames)]
    notes = _characteristics(described, colnames[1:])
    if dialect.is_sheet:
        return Contents([], np.empty((0, 0)), variables_in_rows=True, column_notes=notes)
    if len(top) < 2:
        raise ValueError(
            "its table has no rows. For sequencing data GEO keeps the numbers in the series' "
            "supplementary files; this file can still give their survival data and covariates."
        )
    contents = _genes(
        lambda: islice(_geo_table(file, separator), 1, None), separator, colnames, 0, dialect
    )
    return replace(contents, column_notes=notes)


def _characteristics(described: list[list[str]], samples: list[str]) -> Contents:
    """Return each "key: value" as a column.

    A key that comes again, as in a second channel, is marked.
    """
    columns: dict[str, dict[str, str]] = defaultdict(dict)
    channel_of: dict[str, str] = {}
    for kind, *cells in described:
        if kind == "!Sample_title":
            columns["title"] = dict(zip(samples, cells, strict=False))
        elif kind.startswith("!Sample_characteristics"):
            channel = kind.rpartition("_")[2]
            for sample, cell in zip(samples, cells, strict=False):
                key, colon, value = (part.strip() for part in cell.partition(":"))
                if not colon:
                    key, value = "characteristics", key
                if channel_of.setdefault(key, channel) != channel:
                    key = f"{key} ({channel})"
                while sample in columns[key]:
                    key += " (again)"
                columns[key][sample] = value
    return from_text({key: [own.get(x) for x in samples] for key, own in columns.items()}, samples)
