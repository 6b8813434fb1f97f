"""Formats that store their columns' types. Nothing in them goes through text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from covsel._files.contents import Contents, Dialect, from_frame
from covsel._metadata.survival import VALUE_LABELS
from covsel._support.memory import require_memory
from covsel._support.messages import Notes, listing, no_such, require_module
from covsel._support.npy import read_npy_array
from covsel._support.wording import option
from covsel._tables.table import as_table


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn any library's exception for a damaged file into a ValueError that names the format."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} file ({str(error).rstrip('.')}).") from error


def require_room_for(n_cells: float, bytes_each: int = 16) -> None:
    """Refuse a table that a library could not hold. Most hold its numbers twice for a moment."""
    require_memory(n_cells * bytes_each, "Reading the table", "Split the file, or keep fewer rows.")


def not_read(kind: str, remedy: str) -> ValueError:
    return ValueError(f"it is {kind}, a format that covsel does not read. {remedy}")


def choose(tables: dict[str, Any], usable: list[str], wanted: str | int | None, kind: str) -> Any:
    """Return the sheet or object that is `wanted`, or else the only usable one."""
    if wanted is None:
        if len(usable) > 1:
            raise ValueError(
                f"it has several {kind}s: {listing(usable)}. Choose with {option('sheet')}."
            )
        wanted = usable[0] if usable else 0
    if isinstance(wanted, int) and 0 <= wanted < len(tables):
        wanted = list(tables)[wanted]
    if not isinstance(wanted, str) or wanted not in tables:
        raise ValueError(f"it has {no_such(kind, [wanted], tables)}")
    return tables[wanted]


def choose_layer(layers: dict[str, Any], dialect: Dialect, notes: Notes) -> tuple[str, Any]:
    """Return the name and the value of the first layer, or of the one that the caller names."""
    if not layers:
        raise ValueError("it holds no matrix.")
    if dialect.layer is not None and dialect.layer not in layers:
        raise ValueError(f"it has {no_such('layer', [dialect.layer], layers)}")
    name, *others = layers if dialect.layer is None else [dialect.layer]
    if others and not dialect.is_sheet:
        notes.add(f"Read {name!r}. The file also has {listing(others)}, for {option('layer')}.")
    return name, layers[name]


def read_npy(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as(".npy"), path.open("rb") as stream:
        array = read_npy_array(stream, path.stat().st_size)
    if array.dtype.names:
        return from_frame(pd.DataFrame(array))
    return from_frame(pd.DataFrame(as_table(array, "the array").values), only_data=True)


def parquet_parts(folder: Path) -> list[Path]:
    """Return a folder's Parquet files in numerical order, so that part 10 comes after part 2."""

    def in_order(file: Path) -> list[Any]:
        return [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", file.as_posix())]

    files = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    shown = (file for file in files if not any(step[0] in "._" for step in file.parts))
    parts = (x for x in shown if x.suffix in (".parquet", ".pq") or x.name.startswith("part"))
    return [folder / file for file in sorted(parts, key=in_order)]


def read_parquet(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read one Parquet file, or a folder of parts."""
    from pyarrow import dataset, parquet

    parts = parquet_parts(path) if path.is_dir() else [path]
    with reading_as("Parquet"):
        declared = (parquet.read_metadata(part) for part in parts)
        require_room_for(sum(x.num_rows * x.num_columns for x in declared))
        if not path.is_dir():
            return from_frame(pd.read_parquet(path))
    with reading_as("Parquet"):
        found = dataset.dataset(
            list(map(str, parts)), partitioning="hive", partition_base_dir=str(path)
        )
        frame = found.to_table().to_pandas()
    if frame.index.name == "__null_dask_index__":
        frame = (
            frame.reset_index(drop=True)
            if frame.index.dtype.kind == "i"
            else frame.rename_axis(None)
        )
    # The names of sub-folders such as year=2020 come back as columns.
    keys = [step.partition("=")[0] for step in parts[0].relative_to(path).parts if "=" in step]
    annotations = dict.fromkeys(keys, "what the folder is partitioned by")
    return replace(from_frame(frame), annotations=annotations)


def read_feather(path: Path, dialect: Dialect, notes: Notes) -> Contents:
    with reading_as("Feather"):
        return from_frame(pd.read_feather(path))


def read_statistical(kind: str, path: Path, dialect: Dialect, notes: Notes) -> Contents:
    """Read a file of SPSS, Stata or SAS. Values that it declares missing become NaN."""
    read = getattr(require_module("pyreadstat", "io"), f"read_{kind}")
    keywords = {"encoding": dialect.encoding} if dialect.encoding and kind != "por" else {}
    with reading_as({"sav": "SPSS", "por": "SPSS", "dta": "Stata"}.get(kind, "SAS")):
        frame, about = read(str(path), **keywords)
    frame.attrs[VALUE_LABELS] = {
        colname: labels
        for colname, labels in about.variable_value_labels.items()
        if colname in frame and frame[colname].dtype.kind in "iuf"
    }
    return from_frame(frame)
