"""The result of one fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from covsel._model import MODELS
from covsel._model.model import ModelName
from covsel._model.settings import Options, Settings
from covsel._results import archive, export
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File, replacing
from covsel._support.memory import require_memory
from covsel._support.messages import check_choice
from covsel._support.public import public
from covsel._support.sparse import frozen_matrix, row_of_each_entry
from covsel._support.wording import counted
from covsel._tables.table import Floats

_FIRST_COLUMNS = ("component", "iteration", "seconds", "residual")
_PLAIN_FIELDS: dict[str, Any] = {
    "model": str,
    "objective": float,
    "kkt_residual": float,
    "duality_gap": float,
    "converged": bool,
    "n_iter": int,
    "solver": str,
    "n_samples": int | None,
}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """An estimate, its labels and its certificate. It is immutable.

    Attributes
    ----------
    model : {"concord", "glasso"}
        CONCORD, or the graphical lasso.
    precision : scipy.sparse.csr_array
        The estimate: exactly symmetric, with exact zeros. CONCORD's need not be positive
        definite, and is not on the scale of an inverse covariance.
    names : pandas.Index
        The variables' names, or their positions if the data had none.
    alpha : float or ndarray
        The penalty.
    objective : float
        The value of the penalised objective at the estimate.
    kkt_residual : float
        An upper bound on the largest scale-free violation of the optimality conditions, over
        all entries.
    duality_gap : float
        An upper bound on how far `objective` is above the optimum; ``inf`` if none was found.
    converged : bool
        Whether the certificate meets ``tol``.
    n_iter : int
        The number of iterations that the solver took.
    solver : str
        The name of that solver.
    n_samples : int or None
        The number of samples used, if known.
    """

    model: ModelName
    precision: sparse.csr_array
    names: pd.Index
    alpha: float | Floats
    objective: float
    kkt_residual: float
    duality_gap: float
    converged: bool
    n_iter: int
    solver: str
    n_samples: int | None
    _settings: Mapping[str, Any]
    _history: Mapping[str, Sequence[float]]

    @property
    def n_edges(self) -> int:
        """The number of pairs of variables that are linked."""
        return int(self.precision.nnz - len(self.names)) // 2

    @cached_property
    def partial_correlation(self) -> sparse.csr_array:
        """``-w_ij / sqrt(w_ii w_jj)`` for the estimate ``w``, with ones on the diagonal."""
        matrix = self.precision
        rows, root = row_of_each_entry(matrix), np.sqrt(matrix.diagonal())
        values = -matrix.data / (root[rows] * root[matrix.indices])
        values[rows == matrix.indices] = 1.0
        return frozen_matrix((matrix.indptr, matrix.indices, values))

    @property
    def covariance(self) -> Floats:
        """The dense inverse of a graphical lasso estimate, computed on each access."""
        if not (model := MODELS[self.model]).inverts_covariance:
            raise AttributeError(
                f"{model.title} estimates partial correlations and no covariance. Use "
                "covsel.glasso."
            )
        inverse = linalg.inv(self._dense(self.precision, copies=3), overwrite_a=True)
        return np.asarray((inverse + inverse.T) / 2)

    @property
    def history(self) -> pd.DataFrame:
        """One row per iteration (and component), with what the solver measured in it."""
        columns = {"iteration": [], "seconds": [], "residual": [], **self._history}
        order = [name for name in _FIRST_COLUMNS if name in columns]
        order += sorted(columns.keys() - set(order))
        counters = {name: np.int64 for name in order if name in _FIRST_COLUMNS[:2]}
        return pd.DataFrame(columns, columns=order, dtype=np.float64).astype(counters)

    def edges(self) -> pd.DataFrame:
        """Return a table with one row per edge, strongest first.

        Returns
        -------
        DataFrame
            `source` and `target` name the two variables. `partial_correlation` and `precision` are
            their entries of those two matrices.
        """
        rows, columns = row_of_each_entry(self.precision), self.precision.indices
        strength = self.partial_correlation.data
        upper = np.flatnonzero(rows < columns)
        order = upper[np.argsort(-np.abs(strength[upper]), kind="stable")]
        return pd.DataFrame(
            {
                "source": self.names[rows[order]],
                "target": self.names[columns[order]],
                "partial_correlation": strength[order],
                "precision": self.precision.data[order],
            }
        )

    def hubs(self) -> pd.DataFrame:
        """Return a table with one row per variable, highest `degree` first.

        Returns
        -------
        DataFrame
            `degree` is the variable's number of edges. `strength`, which breaks ties, is the sum of
            its absolute partial correlations.
        """
        table = pd.DataFrame(
            {
                "degree": np.diff(self.precision.indptr).astype(np.int64) - 1,
                "strength": abs(self.partial_correlation).sum(axis=1) - 1,
            },
            index=self.names.rename("name"),
        )
        return table.iloc[np.lexsort((-table["strength"], -table["degree"]))]

    def to_frame(self, values: str = "precision") -> pd.DataFrame:
        """Return one of the fit's matrices, dense and labelled.

        Parameters
        ----------
        values : {"precision", "partial_correlation", "covariance"}
            Which matrix. Only the graphical lasso has a covariance.

        Returns
        -------
        DataFrame
            With the variables' names on both axes.
        """
        check_choice("values", values, ("precision", "partial_correlation", "covariance"))
        matrix = self.covariance if values == "covariance" else self._dense(getattr(self, values))
        return pd.DataFrame(matrix, index=self.names, columns=self.names, copy=False)

    def to_networkx(self) -> Any:
        """Return the network as a graph of networkx.

        Returns
        -------
        networkx.Graph
            Its attributes are the columns of `edges()` and `hubs()`. An edge's `weight` is the
            absolute value of its partial correlation.
        """
        return export.to_networkx(self.edges(), self.hubs())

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

    def to_graphml(self, file: File) -> None:
        """Write the network for Cytoscape, Gephi or igraph.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        with replacing(file) as scratch:
            export.write_graphml(self.edges(), self.hubs(), scratch)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "Fit", self._saved_form())

    def report(self, file: File) -> None:
        """Write one self-contained HTML page about the network.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        from covsel._report.page import write_report

        write_report(self, file)

    def refit(self, X: Any = None, *, cov: Any = None, **options: Unpack[Options]) -> "Fit":
        """Return the unpenalised estimate on this graph, which is free of the penalty's shrinkage.

        Parameters
        ----------
        X, cov
            The samples or their covariance, since a fit does not keep its data.
        **options
            Keywords of `concord` or `glasso`, which replace this fit's own.

        Returns
        -------
        Fit
            The fit at an alpha of 0, with every pair that is not an edge held at zero.

        Raises
        ------
        ValueError
            If no such estimate exists, as when the graph is dense and the samples few.

        Examples
        --------
        >>> import covsel
        >>> cov = [[1.0, 0.6], [0.6, 1.0]]
        >>> float(covsel.glasso(cov=cov, alpha=0.1).refit(cov=cov).covariance[0, 1].round(4))
        0.6
        """
        from covsel._solve.fits import refit

        return refit(self, X, cov, options)

    def _saved_form(self) -> SavedForm:
        return saved_form_of_fits([self])

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "Fit":
        fits = fits_in(saved)
        require(len(fits) == 1, "the wrong number of fits")
        return fits[0]

    def _dense(self, matrix: sparse.csr_array, copies: int = 1) -> Floats:
        p = len(self.names)
        purpose = f"A dense {p:,} x {p:,} matrix"
        require_memory(8.0 * copies * p * p, purpose, "Use edges() or the sparse precision.")
        return np.asarray(matrix.toarray())

    def __repr__(self) -> str:
        title = MODELS[self.model].title
        alpha = "a weight matrix" if np.ndim(self.alpha) else f"alpha {self.alpha:.4g}"
        samples = f", {counted(self.n_samples, 'sample')}" if self.n_samples else ""
        lines = [
            f"{title} fit at {alpha}: {counted(self.n_edges, 'edge')} among {len(self.names):,} "
            f"variables{samples}",
            export.verdict_line(self),
            f"  solver: {self.solver}, {counted(self.n_iter, 'iteration')}",
        ]
        if self.n_edges:
            lines.append(export.hub_line(self.hubs()))
        return "\n".join(lines)


def saved_form_of_fits(fits: Sequence[Fit]) -> SavedForm:
    """Return the saved form of fits to the same variables, whose names are stored once."""
    if any(not fit.names.equals(fits[0].names) for fit in fits):
        raise ValueError("Fits on different variables cannot be saved in one path.")
    saved = SavedForm({"fits": []})
    saved.put_index("names", fits[0].names if fits else pd.Index([]))
    for k, fit in enumerate(fits):
        saved.arrays[f"{k}/alpha"] = np.asarray(fit.alpha)
        saved.put_matrix(f"{k}/", fit.precision)
        fields = {name: getattr(fit, name) for name in _PLAIN_FIELDS}
        saved.header["fits"].append(fields | {"settings": fit._settings, "history": fit._history})
    return saved


def fits_in(saved: SavedForm) -> list[Fit]:
    names = saved.index("names")
    require(names.is_unique, "repeated names")
    return [_restore_fit(saved, k, names) for k in range(len(saved.header["fits"]))]


def _restore_fit(saved: SavedForm, k: int, names: pd.Index) -> Fit:
    """Check and rebuild the k-th of the saved fits."""
    fields = saved.header["fits"][k]
    for name, kind in _PLAIN_FIELDS.items():
        require(isinstance(fields[name], kind), f"a bad {name}")
    Settings.from_options(fields["model"], fields["settings"])
    pd.DataFrame(fields["history"], dtype=np.float64)

    p, alpha = len(names), saved.arrays[f"{k}/alpha"].astype(np.float64)
    require(alpha.shape in ((), (p, p)) and (alpha >= 0).all(), "a bad alpha")
    alpha.flags.writeable = False
    return Fit(
        precision=saved.matrix(f"{k}/", p),
        names=names,
        alpha=alpha if alpha.ndim else float(alpha),
        _settings=fields["settings"],
        _history=fields["history"],
        **{name: fields[name] for name in _PLAIN_FIELDS},
    )
