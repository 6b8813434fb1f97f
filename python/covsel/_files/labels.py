"""Which columns of a table name or number its rows, and so are not variables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from covsel._support.messages import listing, warn

_SUBJECTS = "sample|patient|subject|participant|respondent|case|cell|row|obs|gene|probe|entrez"
_LABEL = re.compile(
    rf"(({_SUBJECTS})[ _.-]?(id|names?|no|number|symbol)?|p?id|id_ref|name|barcode|index|level_0)",
    re.IGNORECASE,
)
_UNTITLED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")


def is_label_title(title: Any) -> bool:
    return bool(_LABEL.fullmatch(str(title)) or _UNTITLED.fullmatch(str(title)))


def _whole_numbers(column: pd.Series) -> bool:
    return bool((pd.to_numeric(column, errors="coerce") % 1 == 0).all())


def _counts_rows(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return len(numbers) > 4 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def take_labels(
    frame: pd.DataFrame, index_col: str | bool | None, keep: tuple[Any, ...] = ()
) -> pd.DataFrame:
    """Move the rows' names to the index, and drop the other columns that only label rows."""
    if index_col is False:
        return frame
    is_text = [dtype.kind not in "biuf" for dtype in frame.dtypes]
    labels: list[int] = []
    for k, title in enumerate(frame.columns):
        leading = k == len(labels)
        if title in keep or not (
            is_text[k] or leading or is_label_title(title) or title == index_col
        ):
            continue
        column = frame.iloc[:, k]
        if title == index_col or (leading and _UNTITLED.fullmatch(str(title))):
            labels.append(k)
        elif is_label_title(title) and (is_text[k] or _whole_numbers(column)):
            # A questionnaire's "case" or "index" may be a variable; names do not repeat so often.
            distinct = column.nunique() > (min(2, len(column) - 1) if leading else len(column) / 2)
            if distinct or not _whole_numbers(column):
                labels.append(k)
        elif is_text[k] and (k == 0 or column.is_unique):
            labels.append(k)
        elif leading and _counts_rows(column):
            if title != "X":  # what R calls the row numbers of a file that it wrote and read again
                warn(
                    f"The column {title!r} counts the rows, so it is not read as a variable. To "
                    "keep it, set index_col=False (--no-index-col)."
                )
            labels.append(k)
    if isinstance(index_col, str) and index_col not in frame.columns:
        raise ValueError(f"it has no column {index_col!r}; it has {listing(frame.columns)}.")
    if not labels:
        return frame

    def usefulness(k: int) -> tuple[bool, ...]:
        column, title = frame.iloc[:, k], frame.columns[k]
        return title == index_col, not _counts_rows(column), bool(_LABEL.fullmatch(str(title)))

    best = max(labels, key=usefulness)
    names, title = frame.iloc[:, best], frame.columns[best]
    if not is_text[best] and _whole_numbers(names):
        names = names.astype(np.int64)
    index = pd.Index(names.to_numpy(), name=None if _UNTITLED.fullmatch(str(title)) else title)
    return frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), labels)].set_axis(index)
