"""What `covsel.compare_groups` finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._results import archive, export
from covsel._results.network import Network
from covsel._results.record import Record, require
from covsel._support.atomic import File, replacing
from covsel._support.public import public
from covsel._support.wording import counted
from covsel._tables.table import Floats


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """The edges that differ between groups, a test of the whole network, and each group's own.

    Attributes
    ----------
    p_value : float
        For the hypothesis that the groups differ in nothing but their variables' own distributions.
    n_permutations : int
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

    def differences(self) -> pd.DataFrame:
        """One row per edge that differs, surest first.

        The columns are `source`, `target`, ``partial_correlation_<group>`` for each group,
        `p_value` and `q_value`.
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

    def to_csv(self, file: File) -> None:
        """Write `differences()`. A name that a spreadsheet would run gets a leading apostrophe."""
        with replacing(file) as scratch:
            export.write_csv(self.differences(), scratch)

    def save(self, file: File) -> None:
        """Write a file that `covsel.load` reads."""
        archive.write(file, "Comparison", self._to_record())

    def report(self, file: File) -> None:
        """Write one self-contained HTML page about the comparison."""
        from covsel._report.comparison import write_report

        write_report(self, file)

    @property
    def _any_network(self) -> Network:
        return next(iter(self.networks.values()))

    def _findings(self) -> list[str]:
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

    def _to_record(self) -> Record:
        record = Record(
            {name: getattr(self, name) for name in ("p_value", "n_permutations", "fdr", "notes")},
            {
                "pairs": self._pairs,
                "partial_correlation": self._correlations,
                "p_value": self._p_values,
                "q_value": self._q_values,
            },
        )
        record.put_labels(self.networks)
        for k, net in enumerate(self.networks.values()):
            record.put_part(f"network_{k}", net._to_record())
        return record

    @staticmethod
    def _from_record(record: Record) -> "Comparison":
        header, labels, count = record.header, record.labels(), len(record.arrays["pairs"])
        networks = [Network._from_record(record.part(f"network_{k}")) for k in range(len(labels))]
        names = networks[0].fit.names
        require(all(net.fit.names.equals(names) for net in networks), "networks that do not match")
        require(0 < header["p_value"] <= 1 and 0 < header["fdr"] < 1, "a bad p_value or fdr")
        correlations = record.arrays["partial_correlation"]  # which may hold NaN
        require(correlations.shape == (count, len(labels)), "a bad partial_correlation")
        return Comparison(
            p_value=header["p_value"],
            n_permutations=int(header["n_permutations"]),
            fdr=header["fdr"],
            networks=dict(zip(labels, networks, strict=True)),
            notes=record.sentences("notes"),
            _pairs=record.numbers("pairs", (count, 2), 0, len(names) - 1).astype(np.int64),
            _correlations=correlations,
            _p_values=record.numbers("p_value", (count,), 0, 1),
            _q_values=record.numbers("q_value", (count,), 0, 1),
        )

    def __repr__(self) -> str:
        differences, whole = self._findings()
        lines = [f"Comparison: {differences}", f"  {whole}"]
        for label, net in self.networks.items():
            edges = counted(net.n_edges, "edge")
            lines.append(f"  {label}: {counted(len(net.eigengenes), 'sample')}, {edges}")
        return "\n".join(lines + export.note_lines(self.notes))
