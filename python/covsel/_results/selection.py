"""The outcome of choosing alpha."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covsel._results import archive
from covsel._results.fit import Fit
from covsel._results.path import Path
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File
from covsel._support.public import public
from covsel._support.wording import counted

# The column of `scores` that each method decides by.
SCORE_COLUMNS = {
    "ebic": "ebic",
    "bic": "bic",
    "cv": "cv_loss",
    "stars": "instability",
    "edges": "n_edges",
    "fdr": "q_value",
}


@public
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
        The rule that chose it, such as "ebic".
    """

    fit: Fit
    path: Path
    scores: pd.DataFrame
    method: str

    @property
    def alpha(self) -> float:
        """The chosen alpha."""
        return float(self.fit.alpha)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "Selection", self._saved_form())

    def report(self, file: File) -> None:
        """Write one self-contained HTML page about the network and how it was chosen.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        from covsel._report.page import write_report

        write_report(self, file)

    def _saved_form(self) -> SavedForm:
        saved = self.path._saved_form()
        saved.header["method"] = self.method
        saved.header["chosen"] = list(self.path.alphas).index(self.alpha)
        saved.header["scores"] = self.scores.to_dict("list")
        return saved

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "Selection":
        header, path = saved.header, Path._from_saved_form(saved)
        scores = pd.DataFrame(header["scores"])
        require(SCORE_COLUMNS[header["method"]] in scores, "no scores")
        require(np.array_equal(scores["alpha"], path.alphas), "scores that do not match the path")
        require(0 <= header["chosen"] < len(path), "a choice outside the path")
        fit = path[int(header["chosen"])]
        return Selection(fit=fit, path=path, scores=scores, method=header["method"])

    def __repr__(self) -> str:
        return f"Chosen by {self.method} among {counted(len(self.path), 'alpha')}:\n{self.fit}"
