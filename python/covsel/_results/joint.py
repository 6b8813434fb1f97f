"""The result of one joint fit to several groups."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._model.joint import Weights
from covsel._results import archive, export
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File, replacing
from covsel._support.public import public
from covsel._support.sparse import values_by_pair
from covsel._support.wording import counted

_PLAIN_FIELDS: dict[str, type] = {
    "penalty": str,
    "alpha": float,
    "coupling": float,
    "fuse_diagonal": bool,
    "objective": float,
    "kkt_residual": float,
    "duality_gap": float,
    "converged": bool,
    "n_iter": int,
}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointFit:
    """An inverse covariance for each group, and one certificate for them all. It is immutable.

    Attributes
    ----------
    precisions : dict
        Each group's estimate, as a ``scipy.sparse.csr_array`` with exact zeros. Entries that the
        fused penalty ties are exactly equal.
    names : pandas.Index
        The variables of their rows and columns.
    penalty, alpha, coupling, fuse_diagonal
        As given to `joint_glasso`, or as it chose them.
    objective, kkt_residual, duality_gap, converged, n_iter
        As in `Fit`.
    n_samples : dict
        Of each group, less one for each covariate and component.
    scores : DataFrame
        Each `alpha` and `coupling` that was tried, with its `n_edges` and `score`. It is empty if
        both were given.
    notes, left_out
        As in `Network`.
    """

    precisions: dict[Any, sparse.csr_array]
    names: pd.Index
    penalty: str
    alpha: float
    coupling: float
    fuse_diagonal: bool
    objective: float
    kkt_residual: float
    duality_gap: float
    converged: bool
    n_iter: int
    n_samples: dict[Any, int]
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    left_out: pd.Series = field(default_factory=lambda: pd.Series(dtype=object, name="reason"))

    @property
    def n_edges(self) -> int:
        """The number of pairs of variables that are linked in any group."""
        return len(values_by_pair(list(self.precisions.values()))[1])

    def edges(self) -> pd.DataFrame:
        """Return a table with one row per pair that any group links, strongest first.

        Returns
        -------
        DataFrame
            `source`, `target`, and for each group ``partial_correlation_<group>`` and
            ``precision_<group>``. They are zero where a group lacks the edge.
        """
        (rows, columns), entries = values_by_pair(list(self.precisions.values()))
        roots = np.sqrt([matrix.diagonal() for matrix in self.precisions.values()]).T
        correlations = 0 - entries / (roots[rows] * roots[columns])  # a minus sign would give -0.0
        order = np.argsort(-np.abs(correlations).max(axis=1), kind="stable")
        return pd.DataFrame(
            {
                "source": self.names[rows[order]],
                "target": self.names[columns[order]],
                **export.by_group("partial_correlation", self.precisions, correlations[order]),
                **export.by_group("precision", self.precisions, entries[order]),
            }
        )

    def to_csv(self, file: File) -> None:
        """Write `edges()` as CSV.

        A name that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        with replacing(file) as scratch:
            export.write_csv(self.edges(), scratch)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "JointFit", self._saved_form())

    def _saved_form(self) -> SavedForm:
        """Return the plain values and arrays that a file holds."""
        saved = SavedForm({name: getattr(self, name) for name in _PLAIN_FIELDS})
        saved.header.update(
            n_samples=list(self.n_samples.values()),
            scores=self.scores.to_dict("list"),
            notes=self.notes,
        )
        saved.put_labels(self.precisions)
        saved.put_index("names", self.names)
        saved.put_reasons(self.left_out)
        for k, matrix in enumerate(self.precisions.values()):
            saved.put_matrix(f"{k}/", matrix)
        return saved

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "JointFit":
        """Check what a file holds, and rebuild the fit."""
        header, labels, names = saved.header, saved.labels(), saved.index("names")
        require(names.is_unique, "repeated names")
        for name, kind in _PLAIN_FIELDS.items():
            require(isinstance(header[name], kind), f"a bad {name}")
        Weights(header["penalty"], header["alpha"], header["coupling"], header["fuse_diagonal"])
        return JointFit(
            precisions={x: saved.matrix(f"{k}/", len(names)) for k, x in enumerate(labels)},
            names=names,
            n_samples=dict(zip(labels, map(int, header["n_samples"]), strict=True)),
            scores=pd.DataFrame(header["scores"]),
            notes=saved.sentences("notes"),
            left_out=saved.reasons(),
            **{name: header[name] for name in _PLAIN_FIELDS},
        )

    def __repr__(self) -> str:
        entries = values_by_pair(list(self.precisions.values()))[1]
        lines = [
            f"Joint graphical lasso ({self.penalty}) at alpha {self.alpha:.4g} and coupling "
            f"{self.coupling:.4g}: {counted(len(entries), 'edge')} among "
            f"{counted(len(self.names), 'variable')}, {entries.all(axis=1).sum():,} of them in "
            "every group",
            export.verdict_line(self),
        ]
        for (label, n), count in zip(
            self.n_samples.items(), (entries != 0).sum(axis=0), strict=True
        ):
            lines.append(f"  {label}: {counted(n, 'sample')}, {counted(count, 'edge')}")
        return "\n".join(lines + export.note_lines(self.notes))
