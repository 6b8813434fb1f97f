"""Fits over a grid of alphas."""

from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np
import pandas as pd

from covsel._results import archive
from covsel._results.export import CERTIFICATE
from covsel._results.fit import Fit, fits_in, saved_form_of_fits
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File
from covsel._support.public import public
from covsel._support.wording import counted
from covsel._tables.table import Floats

_SUMMARY = ("alpha", "n_edges", *CERTIFICATE)


@public
class Path(Sequence[Fit]):
    """A sequence of `Fit`, from the largest alpha down.

    It can be indexed and looped over, and a slice is a `Path` too.

    Parameters
    ----------
    fits : iterable of Fit
        The fits, as `concord_path` or `glasso_path` makes them.
    """

    def __init__(self, fits: Iterable[Fit]) -> None:
        self._fits = tuple(fits)

    @property
    def alphas(self) -> Floats:
        """The alpha of each fit."""
        return np.array([fit.alpha for fit in self._fits], dtype=np.float64)

    def summary(self) -> pd.DataFrame:
        """Return a table with one row per alpha.

        Returns
        -------
        DataFrame
            `alpha`, `n_edges`, and the fields of the certificate, as in `Fit`.
        """
        rows = [[getattr(fit, name) for name in _SUMMARY] for fit in self._fits]
        return pd.DataFrame(rows, columns=list(_SUMMARY))

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "Path", self._saved_form())

    def report(self, file: File) -> None:
        """Write one self-contained HTML page about the path and its last network.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        from covsel._report.page import write_report

        write_report(self, file)

    def _saved_form(self) -> SavedForm:
        return saved_form_of_fits(self)

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "Path":
        path = Path(fits_in(saved))
        require(path.alphas.ndim == 1, "a weight matrix in a path")
        return path

    def __len__(self) -> int:
        return len(self._fits)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> "Path": ...
    def __getitem__(self, index: int | slice) -> "Fit | Path":
        return Path(self._fits[index]) if isinstance(index, slice) else self._fits[index]

    def __repr__(self) -> str:
        if not self._fits:
            return "Path with no fits"
        first, last = self._fits[0], self._fits[-1]
        failed = sum(not fit.converged for fit in self._fits)
        return (
            f"Path of {len(self)} {first.model} fits on {counted(len(first.names), 'variable')}: "
            f"alpha {first.alpha:.4g} to {last.alpha:.4g}, {first.n_edges:,} to "
            f"{counted(last.n_edges, 'edge')}, "
            + (f"{failed} NOT CONVERGED" if failed else "all converged")
        )
