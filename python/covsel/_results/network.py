"""The network that `covsel.network` finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from covsel._findings.centrality import centralities, community_codes
from covsel._findings.enrichment import enrich
from covsel._findings.traits import Summaries, relate
from covsel._results import archive, export
from covsel._results.fit import Fit
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File, replacing
from covsel._support.messages import Notes
from covsel._support.public import public
from covsel._support.sparse import symmetric, upper_pairs
from covsel._support.wording import counted
from covsel._tables.table import Floats

_HUBS_PER_MODULE = 5
_OPTIONAL_ARRAYS = (
    "membership",
    "predictability",
    "subjects",
    "subject_means",
    "stability",
    "intervals",
    "probability",
)


def factor_names(count: int) -> pd.Index:
    """Return "factor_1" and so on. They are text, so that none is taken for a module's number."""
    return pd.Index([f"factor_{k + 1}" for k in range(count)], name="factor")


def _by_factor(values: Floats | None, rows: pd.Index) -> pd.DataFrame:
    values = np.empty((len(rows), 0)) if values is None else values
    return pd.DataFrame(values, rows, factor_names(values.shape[1]), copy=True)


def _split_resampled(columns: Floats | None) -> dict[str, Any]:
    """Return the fields that format 4 held in one array, and only if there were resamples."""
    return {} if columns is None else {"_stability": columns[:, 0], "_intervals": columns[:, 1:]}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network:
    """The edges among a table's variables, its modules and factors, and what was done to it.

    Attributes
    ----------
    fit : Fit
        The certified CONCORD fit to the prepared table, with all pairs but the edges held at zero.
        It has the same edges, but the penalty shrinks its values.
    fdr : float
        The share of false edges that was aimed for.
    notes : list of str
        What was done to the table, and what to be careful of.
    eigengenes : DataFrame
        One row per sample and one column per module: the first principal component of the module's
        prepared variables, with unit variance. It is ready for `cox_screen`.
    left_out : Series
        The reason for each variable that is not in the network.
    """

    fit: Fit
    fdr: float
    notes: list[str]
    eigengenes: pd.DataFrame
    left_out: pd.Series
    _correlations: Floats  # this and the next follow the upper triangle of the fit's estimate
    _q_values: Floats
    _modules: np.ndarray
    _options: Mapping[str, Any]
    _factors: Floats | None = None  # this and the next may be absent if there are none
    _loadings: Floats | None = None
    _membership: Floats | None = None  # an earlier release's network lacks this and the next
    _predictability: Floats | None = None
    _subjects: np.ndarray | None = None  # each sample's, numbered from 0
    _subject_means: Floats | None = None  # of the modules, and then of the factors
    _given_samples: pd.Index | None = None  # those of the caller's table
    _given_subjects: pd.Index | None = None  # the name of each one's subject
    _positions: np.ndarray | None = None  # of the network's samples, among those
    _stability: Floats | None = None  # this and the next two follow `_correlations`
    _intervals: Floats | None = None  # with a column for each end
    _probability: Floats | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, which may be an earlier release's."""
        vars(self).update(state)
        vars(self).update(_split_resampled(vars(self).pop("_resampled", None)))

    @property
    def factors(self) -> pd.DataFrame:
        """One row per sample and one column per hidden factor that was taken out, strongest first.

        The factors are uncorrelated and have unit variance. They are ready for `cox_screen`.
        """
        return _by_factor(self._factors, self.eigengenes.index)

    @property
    def loadings(self) -> pd.DataFrame:
        """Each variable's correlation with each factor, before the factors were taken out.

        The factors are rotated so that each has a few large loadings, by which it can be named.
        """
        return _by_factor(self._loadings, self.fit.names)

    @property
    def n_edges(self) -> int:
        """The number of pairs of variables that are linked."""
        return self.fit.n_edges

    @property
    def partial_correlation(self) -> sparse.csr_array:
        """The weights as a sparse matrix in the order of `fit.names`, with a unit diagonal."""
        diagonal = sparse.eye_array(len(self.fit.names), format="csr")
        return sparse.csr_array(self._matrix() + diagonal).sorted_indices()

    def edges(self) -> pd.DataFrame:
        """Return a table with one row per edge, strongest first.

        Returns
        -------
        DataFrame
            - `source` and `target` name the two variables.
            - `partial_correlation` is the edge's weight: its posterior mean.
            - `q_value` is the least `fdr` at which the edge appears.
            - `stability`, only with `resamples`, is the share of subsamples that have the edge.
            - `ci_low` and `ci_high` bound the weight's 95% credible interval.
            - `probability` is the posterior probability that the edge exists and has this sign. It
              is NaN if the network has more than 250 variables.

            What the release that saved a network did not compute is NaN too.
        """
        order = np.argsort(-np.abs(self._correlations), kind="stable")
        rows, columns = upper_pairs(self.fit.precision)
        low, high = (np.nan, np.nan) if self._intervals is None else self._intervals[order].T
        return pd.DataFrame(
            {
                "source": self.fit.names[rows[order]],
                "target": self.fit.names[columns[order]],
                "partial_correlation": self._correlations[order],
                "q_value": self._q_values[order],
                **({} if self._stability is None else {"stability": self._stability[order]}),
                "ci_low": low,
                "ci_high": high,
                "probability": np.nan if self._probability is None else self._probability[order],
            }
        )

    def nodes(self) -> pd.DataFrame:
        """Return a table with one row per variable, highest `degree` first.

        Returns
        -------
        DataFrame
            `degree` is the variable's number of edges. `strength` is the sum of their absolute
            weights, and `expected_influence` the sum with signs. `module` is 0 for a variable that
            is in none, and `membership` is any other's correlation with its module's eigengene.
            `predictability` is the share of a prepared variable's variance that its neighbours
            explain.
        """
        matrix = self._matrix()
        table = pd.DataFrame(
            {
                "degree": np.diff(self.fit.precision.indptr).astype(np.int64) - 1,
                "strength": abs(matrix).sum(axis=1),
                "expected_influence": matrix.sum(axis=1),
                "module": self._modules,
                "membership": np.nan if self._membership is None else self._membership,
                "predictability": np.nan if self._predictability is None else self._predictability,
            },
            index=self.fit.names.rename("name"),
        )
        loading = np.abs(self.loadings.to_numpy()).max(axis=1, initial=0)
        return table.iloc[np.lexsort((-loading, -table["strength"], -table["degree"]))]

    def modules(self) -> pd.DataFrame:
        """Return a table with one row per module, largest first.

        A module is a group of at least three variables that follow one signal. `nodes()` has each
        variable's module.

        Returns
        -------
        DataFrame
            `n_variables`, the `n_edges` within the module, and a list of its best-connected `hubs`.
        """
        count, nodes = self._modules.max(), self.nodes()
        first, second = (self._modules[ends] for ends in upper_pairs(self.fit.precision))
        members = nodes.groupby("module").indices
        numbers = pd.RangeIndex(1, count + 1, name="module")
        return pd.DataFrame(
            {
                "n_variables": np.bincount(self._modules)[1:],
                "n_edges": np.bincount(first[first == second], minlength=count + 1)[1:],
                "hubs": [list(nodes.index[members[k][:_HUBS_PER_MODULE]]) for k in numbers],
            },
            index=numbers,
        )

    def centralities(self, communities: Any = None) -> pd.DataFrame:
        """Return how central each variable is, by the measures of R's qgraph and networktools.

        Parameters
        ----------
        communities : Series, dict or sequence, optional
            Each variable's label, by name or in the table's order; or a dict of each community's
            members. By default they are the modules, and the variables in none count as one more.

        Returns
        -------
        DataFrame
            One row per variable, in the order of `nodes()`, with its `strength` and
            `expected_influence`. For the next two, an edge's length is 1 over its absolute weight.
            `closeness` is 1 over the summed distance to the others, and is NaN outside the largest
            connected part. `betweenness` counts the pairs whose shortest path passes through the
            variable. `bridge_strength` and `bridge_expected_influence` count only the edges that
            leave its community.

        References
        ----------
        - Opsahl, Agneessens and Skvoretz (2010). Node centrality in weighted networks: generalizing
          degree and shortest paths. Social Networks 32, 245-251.
        - Jones, Ma and McNally (2021). Bridge centrality: a network approach to understanding
          comorbidity. Multivariate Behavioral Research 56, 353-367.
        """
        names = self.fit.names
        codes = self._modules if communities is None else community_codes(communities, names)
        table = pd.DataFrame(centralities(self._matrix(), codes), names.rename("name"))
        return table.iloc[names.get_indexer(self.nodes().index)]

    def traits(self, sheet: Any) -> pd.DataFrame:
        """Test every module and factor against every usable column of a sample sheet.

        Parameters
        ----------
        sheet : DataFrame, Series, dict, AnnData or path
            Its rows are matched to the samples as those of `covariates` are, or to the network's
            `subjects` if it has one row for each of those. Each trait is tested on the samples
            that have a value. A time and an event make one trait, "survival".

        Returns
        -------
        DataFrame
            Surest first: `summary`, which names a column of `eigengenes` or `factors`, `trait`,
            `effect`, `p_value` and `q_value`. The effect is a correlation; for three categories or
            more, the correlation ratio, which has no sign; and for survival, the log hazard ratio
            for one standard deviation. ``attrs["notes"]`` says how each column was taken.

        Examples
        --------
        >>> import covsel
        >>> data = covsel.datasets.load_breast_cancer()
        >>> net = covsel.network(data.expression, top=300)
        >>> net.traits(data.survival)["trait"].unique().tolist()
        ['survival']
        """
        return relate(self._summaries(), sheet, Notes())

    def enrichment(self, sets: Any) -> pd.DataFrame:
        """Test which known sets each module and factor has more than its share of.

        The background is the variables of the network. A factor's variables are those whose loading
        is at least half its largest in size, up to a tenth of all.

        Parameters
        ----------
        sets : dict, DataFrame or path
            Each set's members; a table with a row for each set and member, as clusterProfiler's
            TERM2GENE is; or a file of such a table, or in GMT or GMX format. Names must match
            exactly.

        Returns
        -------
        DataFrame
            Surest first, for each pair that shares a variable: `summary` as in `traits`, `set`,
            `overlap`, `size` (the set's, within the network), `fold` (the overlap against that of
            chance), `p_value` and `q_value`. ``attrs["notes"]`` says how many names matched.
        """
        return enrich(self._modules, self.loadings, self.left_out.index, sets, Notes())

    def to_networkx(self) -> Any:
        """Return the network as a graph of networkx.

        Returns
        -------
        networkx.Graph
            Its attributes are the columns of `edges()` and `nodes()`. An edge's `weight` is the
            absolute value of its partial correlation.
        """
        return export.to_networkx(self.edges(), self.nodes())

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
        """Write the network and its modules for Cytoscape, Gephi or igraph.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        with replacing(file) as scratch:
            export.write_graphml(self.edges(), self.nodes(), scratch)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "Network", self._saved_form())

    def report(self, file: File, sheet: Any = None, sets: Any = None) -> None:
        """Write one self-contained HTML page on which to search and explore the network.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        sheet : optional
            A sample sheet. The page then shows what `traits` finds.
        sets : optional
            Sets of variables. The page then shows what `enrichment` finds.
        """
        from covsel._report.page import write_report

        traits = None if sheet is None else self.traits(sheet)
        write_report(self, file, traits, None if sets is None else self.enrichment(sets))

    def _summaries(self) -> Summaries:
        """Return the eigengenes and the factors, as the tests of traits need them."""
        both = np.hstack([self.eigengenes.to_numpy(), self.factors.to_numpy()])
        names = pd.Index([*self.eigengenes, *self.factors], dtype=object)
        by_sample = pd.DataFrame(both, self.eigengenes.index, names)
        screened = self._options.get("screen") is not None
        given, positions = self._given_samples, self._positions
        if given is None or positions is None:
            given, positions = by_sample.index, np.arange(len(by_sample))
        return Summaries(
            by_sample,
            given,
            self._given_subjects,
            positions,
            self._subjects,
            self._subject_means,
            screened,
        )

    def _matrix(self) -> sparse.csr_array:
        """Return the partial correlations, with nothing on the diagonal."""
        return symmetric(upper_pairs(self.fit.precision), self._correlations, len(self.fit.names))

    def _saved_form(self) -> SavedForm:
        """Return the plain values and arrays that a file holds."""
        saved = self.fit._saved_form()
        saved.header.update(fdr=self.fdr, notes=self.notes, options=self._options)
        saved.header.update(n_factors=self.loadings.shape[1])
        saved.put_index("samples", self.eigengenes.index)
        saved.put_reasons(self.left_out)
        saved.arrays.update(
            partial_correlation=self._correlations,
            q_value=self._q_values,
            module=self._modules,
            eigengenes=self.eigengenes.to_numpy(np.float64),
            factors=self.factors.to_numpy(),
            loadings=self.loadings.to_numpy(),
        )
        if self._given_samples is not None and self._positions is not None:
            saved.put_index("given_samples", self._given_samples)
            saved.arrays.update(positions=self._positions)
        if self._given_subjects is not None:
            saved.put_index("given_subjects", self._given_subjects)
        arrays = {name: getattr(self, f"_{name}") for name in _OPTIONAL_ARRAYS}
        saved.arrays.update({name: x for name, x in arrays.items() if x is not None})
        return saved

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "Network":
        """Check what a file of any version holds, and rebuild the network."""
        header, fit = saved.header, Fit._from_saved_form(saved)
        correlations = saved.numbers("partial_correlation", (fit.n_edges,), -1, 1)
        modules = saved.numbers("module", (len(fit.names),), 0, len(fit.names)).astype(np.int64)
        require(np.bincount(modules)[1:].all(), "an empty module")
        require(0 < header["fdr"] < 1, "a bad fdr")
        eigengenes = pd.DataFrame()
        if len(samples := saved.index("samples")):
            values = saved.numbers("eigengenes", (len(samples), modules.max()))
            numbers = pd.RangeIndex(1, modules.max() + 1, name="module")
            eigengenes = pd.DataFrame(values, samples, numbers)
        factors = loadings = None
        if count := header.get("n_factors", 0):  # version 2 has none
            factors = saved.numbers("factors", (len(samples), count))
            loadings = saved.numbers("loadings", (len(fit.names), count), -1, 1)
        p, means = len(fit.names), saved.arrays.get("subject_means")
        subjects = given = given_subjects = positions = None
        if "given_samples" in header:
            given = saved.index("given_samples")
            positions = saved.numbers("positions", (len(samples),), 0, len(given) - 1)
            if "given_subjects" in header:
                given_subjects = saved.index("given_subjects")
                require(len(given_subjects) == len(given), "bad subjects")
        if means is not None:
            saved.numbers("subject_means", (len(means), modules.max() + count))
            subjects = saved.numbers("subjects", (len(samples),), 0, len(means) - 1)
        uncertainty = {
            "_stability": saved.optional("stability", (fit.n_edges,), 0, 1),
            "_intervals": saved.optional("intervals", (fit.n_edges, 2), -1, 1),
            "_probability": saved.optional("probability", (fit.n_edges,), 0, 1),
        } | _split_resampled(saved.optional("resampled", (fit.n_edges, 3), -1, 1))
        return Network(
            fit=fit,
            fdr=header["fdr"],
            notes=saved.sentences("notes"),
            eigengenes=eigengenes,
            left_out=saved.reasons(),
            _correlations=correlations,
            _q_values=saved.numbers("q_value", (fit.n_edges,), 0, 1),
            _modules=modules,
            _options=dict(header["options"]),
            _factors=factors,
            _loadings=loadings,
            _membership=saved.optional("membership", (p,), -1, 1),
            _predictability=saved.optional("predictability", (p,), 0, 1),
            _subjects=None if subjects is None else subjects.astype(np.int64),
            _subject_means=means,
            _given_samples=given,
            _given_subjects=given_subjects,
            _positions=None if positions is None else positions.astype(np.int64),
            **uncertainty,
        )

    def _repr_html_(self) -> str:
        from covsel._report.notebook import summary

        return summary(self)

    def __repr__(self) -> str:
        lines = [
            f"Network of {counted(self.n_edges, 'edge')} among "
            f"{counted(len(self.fit.names), 'variable')}, in "
            f"{counted(self._modules.max(), 'module')}, aiming for at most {100 * self.fdr:.3g}% "
            "false edges",
            export.verdict_line(self.fit),
        ]
        if self.n_edges:
            lines.append(export.hub_line(self.nodes()))
        return "\n".join(lines + export.factor_lines(self.loadings) + export.note_lines(self.notes))
