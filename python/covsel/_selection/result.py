"""The outcome of choosing alpha."""

from dataclasses import dataclass

import pandas as pd

from covsel._atomic import File
from covsel._fit import Fit
from covsel._path import Path

# The column of `scores` that each method decides by.
SCORE_COLUMNS = {
    "ebic": "ebic",
    "bic": "bic",
    "cv": "cv_loss",
    "stars": "instability",
    "edges": "n_edges",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """A chosen fit, and the evidence for it.

    Attributes
    ----------
    fit : Fit
        The fit to all the data at the chosen alpha.
    path : Path
        The fits at every alpha that was tried.
    scores : DataFrame
        One row per fit of `path`: alpha, n_edges, converged, and the method's own columns.
    method : str
    """

    fit: Fit
    path: Path
    scores: pd.DataFrame
    method: str

    @property
    def alpha(self) -> float:
        return float(self.fit.alpha)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads."""
        from covsel._storage import save

        save(self, file)

    def __repr__(self) -> str:
        return f"Chosen by {self.method} among {len(self.path)} alphas:\n{self.fit}"
