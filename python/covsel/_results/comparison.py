"""What `covsel.compare_groups` finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._results import archive, export
from covsel._results.network import Network
from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File, replacing
from covsel._support.public import public
from covsel._support.sparse import graph_of
from covsel._support.wording import counted
from covsel._tables.table import Floats


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """The edges and modules that differ between groups, a test of the whole, and each network.

    Attributes
    ----------
    p_value : float
        For the hypothesis that the groups differ in nothing but their variables' own distributions.
    n_permutations : int
        How many times the labels were shuffled.
    fdr : float
        The share of false differences that was aimed for.
    networks : dict
        Each group's `Network`, on the same variables. An edge that only one of them has is not
        thereby a difference: the other may have just missed it.
    notes : list of str
        What was done to the table, and what to be careful of.
    """

    p_value: float
    n_permutations: int
    fdr: float
    networks: dict[Any, Network]
    notes: list[str]
    _pairs: np.ndarray  # this and the rest have a row for each difference
    _correlations: Floats
    _p_values: Floats
    _q_values: Floats
    _title: str | None = None  # of the column of labels
    _modules: np.ndarray | None = None  # each variable's; an earlier release's comparison has none
    _module_figures: Floats | None = None  # a row for each, as in `modules()`

    def differences(self) -> pd.DataFrame:
        """Return a table with one row per edge that differs, surest first.

        Returns
        -------
        DataFrame
            `source`, `target`, ``partial_correlation_<group>`` for each group, `p_value` and
            `q_value`.
        """
        names = self._any_network.fit.names
        return pd.DataFrame(
            {
                "source": names[self._pairs[:, 0]],
                "target": names[self._pairs[:, 1]],
                **export.by_group("partial_correlation", self.networks, self._correlations),
                "p_value": self._p_values,
                "q_value": self._q_values,
            }
        )

    def modules(self) -> pd.DataFrame:
        """Return a table with one row per module, surest to differ first.

        These are the modules of all the groups together, so their numbers are not those of any one
        group's network. The test is of the edges within a module, and of its members' mean
        correlation.

        Returns
        -------
        DataFrame
            `n_variables`, ``mean_correlation_<group>`` for each group, `p_value`, `q_value`, and a
            list of the `variables` with the best-connected first.
        """
        nodes, figures = self._nodes(), self._module_figures
        figures = np.empty((0, len(self.networks) + 2)) if figures is None else figures
        numbers, members = pd.RangeIndex(1, len(figures) + 1), nodes.groupby("module").indices
        table = pd.DataFrame(
            {
                "n_variables": np.array([len(members[k]) for k in numbers], np.int64),
                **export.by_group("mean_correlation", self.networks, figures[:, :-2]),
                "p_value": figures[:, -2],
                "q_value": figures[:, -1],
                "variables": [list(nodes.index[members[k]]) for k in numbers],
            },
            index=numbers.rename("module"),
        )
        return table.sort_values("p_value", kind="stable")

    def to_csv(self, file: File) -> None:
        """Write `differences()` as CSV.

        A name that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        with replacing(file) as scratch:
            export.write_csv(self.differences(), scratch)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        archive.write(file, "Comparison", self._saved_form())

    def report(self, file: File) -> None:
        """Write one self-contained HTML page on which to explore the groups' networks.

        Parameters
        ----------
        file : path
            Where to write. An existing file is replaced only once the new one is complete.
        """
        from covsel._report.comparison import write_report

        write_report(self, file)

    @property
    def _any_network(self) -> Network:
        return next(iter(self.networks.values()))

    def _nodes(self) -> pd.DataFrame:
        """Return each variable's module, and its edges in any group or that differ, most first."""
        names = self._any_network.fit.names
        linked = sum(abs(net.fit.precision) for net in self.networks.values())
        linked = linked + graph_of((self._pairs[:, 0], self._pairs[:, 1]), len(names))
        modules = 0 if self._modules is None else self._modules
        degree = np.diff(linked.indptr).astype(np.int64) - 1
        nodes = pd.DataFrame({"degree": degree, "module": modules}, names)
        return nodes.sort_values("degree", ascending=False, kind="stable")

    def _titles(self) -> list[str]:
        """Return a title for each group, with the name of its column where a label is only
        a code.
        """
        if self._title is None:
            return [x if isinstance(x, str) else f"group {x}" for x in self.networks]
        if all(self._title in str(label) for label in self.networks):
            return list(map(str, self.networks))
        return [f"{self._title} = {label}" for label in self.networks]

    def _module_finding(self) -> str:
        if not len(modules := self.modules()):
            return ""
        count = int((modules["q_value"] <= self.fdr).sum())
        return f"{count:,} of {counted(len(modules), 'module')} differ{'s' * (count == 1)}"

    def _findings(self) -> list[str]:
        """Return a phrase on the edges that differ, and one on the test of the whole."""
        count = (
            "1 edge differs"
            if len(self._pairs) == 1
            else f"{counted(len(self._pairs), 'edge')} differ"
        )
        return [
            f"{count} between {len(self.networks)} groups, among "
            f"{counted(len(self._any_network.fit.names), 'variable')}, aiming for at most "
            f"{100 * self.fdr:.3g}% false differences",
            f"p = {self.p_value:.3g} for the whole network, from {self.n_permutations:,} "
            "permutations",
        ]

    def _saved_form(self) -> SavedForm:
        """Return the plain values and arrays that a file holds."""
        saved = SavedForm(
            {name: getattr(self, name) for name in ("p_value", "n_permutations", "fdr", "notes")},
            {
                "pairs": self._pairs,
                "partial_correlation": self._correlations,
                "p_value": self._p_values,
                "q_value": self._q_values,
            },
        )
        saved.put_labels(self.networks)
        saved.header.update(title=self._title)
        if self._modules is not None and self._module_figures is not None:
            saved.arrays.update(module=self._modules, module_figures=self._module_figures)
        for k, net in enumerate(self.networks.values()):
            saved.put_part(f"network_{k}", net._saved_form())
        return saved

    @staticmethod
    def _from_saved_form(saved: SavedForm) -> "Comparison":
        """Check what a file of any version holds, and rebuild the comparison."""
        header, labels, count = saved.header, saved.labels(), len(saved.arrays["pairs"])
        networks = [
            Network._from_saved_form(saved.part(f"network_{k}")) for k in range(len(labels))
        ]
        names = networks[0].fit.names
        require(all(net.fit.names.equals(names) for net in networks), "networks that do not match")
        require(0 < header["p_value"] <= 1 and 0 < header["fdr"] < 1, "a bad p_value or fdr")
        correlations = saved.arrays["partial_correlation"]  # which may hold NaN
        require(correlations.shape == (count, len(labels)), "a bad partial_correlation")
        modules = figures = None
        if "module" in saved.arrays:  # from version 4 on
            modules = saved.numbers("module", (len(names),), 0, len(names)).astype(np.int64)
            require(np.bincount(modules)[1:].all(), "an empty module")
            figures = saved.numbers("module_figures", (modules.max(), len(labels) + 2), -1, 1)
        require(isinstance(header.get("title"), str | None), "a bad title")
        return Comparison(
            p_value=header["p_value"],
            n_permutations=int(header["n_permutations"]),
            fdr=header["fdr"],
            networks=dict(zip(labels, networks, strict=True)),
            notes=saved.sentences("notes"),
            _pairs=saved.numbers("pairs", (count, 2), 0, len(names) - 1).astype(np.int64),
            _correlations=correlations,
            _p_values=saved.numbers("p_value", (count,), 0, 1),
            _q_values=saved.numbers("q_value", (count,), 0, 1),
            _title=header.get("title"),
            _modules=modules,
            _module_figures=figures,
        )

    def __repr__(self) -> str:
        differences, whole = self._findings()
        lines = [f"Comparison: {differences}", f"  {whole}"]
        if modules := self._module_finding():
            lines.append(f"  {modules}")
        for label, net in zip(self._titles(), self.networks.values(), strict=True):
            edges = counted(net.n_edges, "edge")
            lines.append(f"  {label}: {counted(len(net.eigengenes), 'sample')}, {edges}")
        return "\n".join(lines + export.note_lines(self.notes))
