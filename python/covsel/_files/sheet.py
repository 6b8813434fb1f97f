"""A sample sheet: one row per sample, with numbers and text side by side."""

from pathlib import Path

import pandas as pd

from covsel._files.cells import convert_cells
from covsel._files.formats import naming
from covsel._files.text import read_text, split_rows
from covsel._support.atomic import File


def read_sheet(file: File, encoding: str | None) -> pd.DataFrame:
    with naming(file):
        (header, *body), separator = split_rows(read_text(Path(file), encoding), None)
        grid = pd.DataFrame([row.cells for row in body]).to_numpy()
        return convert_cells(grid, [row.line for row in body], header.cells, None, separator)
