"""Fits over a grid of alphas."""

from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np
import pandas as pd

from covsel._atomic import File
from covsel._fit import Fit
from covsel._table import Floats

_SUMMARY = ("alpha", "n_edges", "objective", "kkt_residual", "duality_gap", "converged", "n_iter")


class Path(Sequence[Fit]):
    """A sequence of `Fit`, from the largest alpha down. A slice is a `Path` too."""

    def __init__(self, fits: Iterable[Fit]) -> None:
        self._fits = tuple(fits)

    @property
    def alphas(self) -> Floats:
        return np.array([fit.alpha for fit in self._fits], dtype=np.float64)

    def summary(self) -> pd.DataFrame:
        """One row per alpha: the number of edges and the certificate."""
        rows = [[getattr(fit, name) for name in _SUMMARY] for fit in self._fits]
        return pd.DataFrame(rows, columns=list(_SUMMARY))

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads."""
        from covsel._storage import save

        save(self, file)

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
            f"Path of {len(self)} {first.model} fits on {len(first.names):,} variables: alpha "
            f"{first.alpha:.4g} to {last.alpha:.4g}, {first.n_edges:,} to {last.n_edges:,} edges, "
            + (f"{failed} NOT CONVERGED" if failed else "all converged")
        )
