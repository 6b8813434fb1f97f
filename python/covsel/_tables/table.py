"""From whatever the caller holds to labelled float64 numbers. The caller's data is only read."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from covsel._support.memory import require_memory
from covsel._support.messages import Notes, listing, named
from covsel._support.sparse import require_sound
from covsel._support.wording import counted, either, option

Floats = NDArray[np.float64]
Rows = np.ndarray | slice  # or columns


def part_of(matrix: np.ndarray, rows: Rows, columns: Rows) -> np.ndarray:
    """Return those rows and columns: a view if both are slices, and otherwise a Fortran-
    order copy.
    """
    if isinstance(rows, slice) and isinstance(columns, slice):
        return matrix[rows, columns]
    return np.asfortranarray(matrix[:, columns][rows])


@dataclass(frozen=True)
class Table:
    """Numbers with a row for each sample and a column for each variable."""

    values: Floats
    names: pd.Index
    labelled: bool  # whether the names came with the data
    samples: pd.Index | None = None

    @property
    def sample_names(self) -> pd.Index:
        return pd.RangeIndex(len(self.values)) if self.samples is None else self.samples

    def subset(self, rows: Rows = slice(None), columns: Rows = slice(None)) -> Self:
        values = part_of(self.values, rows, columns)
        return replace(
            self, values=values, names=self.names[columns], samples=self.sample_names[rows]
        )


def as_frame(data: Any) -> pd.DataFrame | None:
    """Return anything that has named columns as a DataFrame, and None for anything else."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "columns") and hasattr(data, "to_dict"):  # polars
        return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    if hasattr(data, "obs_names") and hasattr(data, "var_names"):
        return frame_of_anndata(data)
    return None


def frame_of_anndata(annotated: Any, layer: str | None = None) -> pd.DataFrame:
    """Return an AnnData's X, or one of its layers, as a dense DataFrame."""
    layers = [name for name in annotated.layers if name is not None]
    if getattr(annotated, "raw", None) is not None and "raw" not in layers:
        if layer == "raw":
            values = _from_array(annotated.raw.X, "raw")
            return pd.DataFrame(values, annotated.obs_names, annotated.raw.var_names, copy=False)
        layers.append("raw")
    if (layer is None and annotated.X is None) or layer not in (None, *layers):
        offer = (
            f"Choose {option('layer')} from {listing(layers)}." if layers else "It has no layers."
        )
        raise ValueError(f"The AnnData has no {'X' if layer is None else repr(layer)}. {offer}")
    matrix = annotated.X if layer is None else annotated.layers[layer]
    values = _from_array(matrix.to_memory() if hasattr(matrix, "to_memory") else matrix, "X")
    return pd.DataFrame(values, annotated.obs_names, annotated.var_names, copy=False)


def mention_raw(annotated: Any, notes: Notes) -> None:
    """Note if an AnnData also has `raw`.

    Scanpy's workflow leaves X scaled and cut to a few genes, and all of them in `raw`.
    """
    if hasattr(annotated, "obs_names") and (raw := getattr(annotated, "raw", None)) is not None:
        remedy = either(
            python="pass `raw.to_adata()`, or read it with layer='raw'", command="pass --layer raw"
        )
        notes.add(
            f"Used the AnnData's X, with {counted(annotated.n_vars, 'variable')}. It also has "
            f"`raw`, with {raw.n_vars:,}; for that, {remedy}."
        )


def sample_names_of(data: Any) -> pd.Index:
    if isinstance(data, pd.DataFrame) or hasattr(data, "obs_names"):
        return data.index if isinstance(data, pd.DataFrame) else data.obs_names
    return as_table(data).sample_names


def made_unique(names: pd.Index) -> tuple[pd.Index, str]:
    """Return the names numbered as R's make.unique does it, and a sentence that says so."""
    taken, unique, counts = set(names), list(names), Counter[Any]()
    for k in np.flatnonzero(names.duplicated()):
        while unique[k] in taken:
            counts[names[k]] += 1
            unique[k] = f"{names[k]}.{counts[names[k]]}"
        taken.add(unique[k])
    sentence = (
        f"The {named('name', counts)} {'repeat' if len(counts) > 1 else 'repeats'}. All the "
        "variables were kept, and the later ones numbered, as in "
        f"{listing([unique[np.argmax(names.duplicated())]])}."
    )
    return pd.Index(unique, name=names.name, tupleize_cols=False), sentence


def as_table(data: Any, argument: str = "X", notes: Notes | None = None) -> Table:
    """Accept a pandas or polars frame, an AnnData, a sparse matrix or anything that NumPy reads.

    Given `notes` to say so in, it makes repeated names unique. Otherwise they are an error.
    """
    if isinstance(data, Table):
        return data
    if (frame := as_frame(data)) is not None:
        if notes is not None and frame.columns.has_duplicates:
            names, sentence = made_unique(frame.columns.to_flat_index())
            frame = frame.set_axis(names, axis=1)
            notes.add(sentence)
        table = _from_frame(frame, argument)
    else:
        values = _from_array(data, argument)
        table = Table(values, pd.RangeIndex(values.shape[1]), labelled=False)
    if 0 in table.values.shape:
        raise ValueError(f"{argument} is empty: its shape is {table.values.shape}.")
    return table


def _from_frame(frame: pd.DataFrame, argument: str) -> Table:
    """Return a DataFrame as a table.

    It is an error if a name repeats or a column is not numeric.
    """
    names = frame.columns.to_flat_index()
    if names.has_duplicates:
        raise ValueError(
            f"{argument} has duplicate column names: {listing(names[names.duplicated()].unique())}."
            " Rename them, or keep one column of each name."
        )
    dtypes = frame.dtypes
    if unusual := {dtype for dtype in set(dtypes) if dtype.kind not in "biuf"}:
        others = [k for k, dtype in enumerate(dtypes) if dtype in unusual]
        if text := [names[k] for k in others if not _holds_numbers(frame.iloc[:, k])]:
            raise TypeError(
                f"{argument} has columns that are not numeric: {listing(text)}. Drop them, make "
                "sample names the index, or convert them with pandas.to_numeric."
            )
        frame = frame.astype({frame.columns[k]: "Float64" for k in others})
    values = _aligned(frame.to_numpy(dtype=np.float64, na_value=np.nan))
    return Table(values, names, labelled=True, samples=frame.index)


def _holds_numbers(column: pd.Series) -> bool:
    kinds = ("integer", "floating", "mixed-integer-float", "boolean", "empty")
    return column.dtype == object and pd.api.types.infer_dtype(column) in kinds


def _from_array(data: Any, argument: str) -> Floats:
    """Return a dense, sparse or masked array as a matrix of floats."""
    if sparse.issparse(data):
        require_sound(data, argument)
        purpose = f"A dense copy of the sparse {argument}"
        require_memory(8.0 * data.shape[0] * data.shape[-1], purpose, "Keep fewer columns.")
        data = data.toarray()
    elif np.ma.isMaskedArray(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{argument} has rows of different lengths.") from error
    if array.ndim != 2:
        hint = " To read a file, use covsel.read_table." if isinstance(data, str) else ""
        raise ValueError(
            f"{argument} must be two-dimensional, with one column per variable; its shape is "
            f"{array.shape}.{hint}"
        )
    if array.dtype.kind not in "biuf":
        return _from_frame(pd.DataFrame(array), argument).values
    return _aligned(array.astype(np.float64, copy=False))


def _aligned(values: Floats) -> Floats:
    """Return the values in a layout that the core reads: aligned, with positive strides."""
    if (missing := np.isnan(values)).any() and not (
        values[missing].view(np.uint64) >> np.uint64(51) & np.uint64(1)
    ).all():
        values = np.where(missing, np.nan, values)  # R's NA is a signalling NaN, which fmin spreads
    if values.flags.aligned and all(step > 0 and step % 8 == 0 for step in values.strides):
        return values
    return np.array(values, order="F")


def looks_like_a_covariance(values: Floats) -> bool:
    could_be = 1 < len(values) == values.shape[1] and np.allclose(values[0], values[:, 0], atol=0)
    return could_be and np.allclose(values, values.T, atol=0)


def require_no_infinity(table: Table, argument: str = "X") -> None:
    if (infinite := np.isinf(table.values).any(axis=0)).any():
        raise ValueError(
            f"{argument} has infinite values in {named('column', table.names[infinite])}. "
            "Replace them; a logarithm of zero is a common cause."
        )


def require_finite(table: Table, argument: str = "X", remedy: str = "Drop or impute them.") -> None:
    if np.isfinite(table.values).all():
        return
    require_no_infinity(table, argument)
    missing = table.names[np.isnan(table.values).any(axis=0)]
    raise ValueError(f"{argument} has missing values (NaN) in {named('column', missing)}. {remedy}")


def as_square(matrix: Any, names: pd.Index, labelled: bool, argument: str) -> Floats:
    """Return a p x p argument in the order of `names`. A labelled one is aligned by name."""
    if isinstance(matrix, pd.DataFrame):
        unnamed = isinstance(matrix.columns, pd.RangeIndex) and not names.isin(matrix.columns).all()
        if labelled and not unnamed:
            matrix = align_square(matrix, names, argument)
        elif set(matrix.index) == set(matrix.columns):
            matrix = align_square(matrix, matrix.columns, argument)
    values = as_table(matrix, argument).values
    if values.shape != (len(names),) * 2:
        raise ValueError(
            f"{argument} must be {len(names)} x {len(names)}, one row and column per variable; "
            f"its shape is {values.shape}."
        )
    return values


def align_square(frame: pd.DataFrame, names: pd.Index, argument: str) -> pd.DataFrame:
    """Return the rows and columns with those names.

    Rows with no names follow the columns' order.
    """
    numbered = isinstance(frame.index, pd.RangeIndex) and not names.isin(frame.index).all()
    if numbered and len(frame) == frame.shape[1]:
        frame = frame.set_axis(frame.columns)
    positions = []
    for side, axis in (("rows", frame.index), ("columns", frame.columns)):
        labels = axis.to_flat_index()
        if labels.has_duplicates:
            repeated = listing(labels[labels.duplicated()].unique())
            raise ValueError(f"{argument} has duplicate names in its {side}: {repeated}.")
        positions.append(labels.get_indexer(names))
        if (absent := positions[-1] < 0).any():
            raise ValueError(
                f"{argument} has no {side} named {listing(names[absent])}. Label both of its "
                "axes with the variables' names, or pass a plain array."
            )
    return frame.iloc[positions[0], positions[1]]
