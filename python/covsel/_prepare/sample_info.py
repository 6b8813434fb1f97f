"""What is known about each sample, apart from its values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.arguments import rows_by_label
from covsel._stats.design import Design
from covsel._support.messages import first_few, listing
from covsel._support.wording import counted, either
from covsel._tables.table import Floats, Rows


@dataclass(frozen=True, kw_only=True)
class SampleInfo:
    """What is known of the samples. Every field has an entry for each, in the table's order."""

    covariates: pd.DataFrame
    survival: pd.DataFrame | None
    labels: pd.Series | None  # of the groups
    subjects: np.ndarray | None  # numbered from 0, with -1 where none is known
    positions: np.ndarray  # in the caller's table
    predecessors: np.ndarray  # the position of the subject's sample before, or -1
    strata: np.ndarray  # samples of one stratum share their means
    regressors: Floats  # the columns to regress out

    @classmethod
    def of(
        cls,
        covariates: pd.DataFrame,
        survival: pd.DataFrame | None,
        labels: pd.Series | None,
        subjects: pd.Series | None,
    ) -> "SampleInfo":
        """Collect what the caller gave, for a table that has lost no sample yet."""
        n = len(covariates)
        codes = None if subjects is None else pd.factorize(subjects)[0]
        return cls(
            covariates=covariates,
            survival=survival,
            labels=labels,
            subjects=codes,
            positions=np.arange(n),
            predecessors=predecessors_in(np.arange(n), codes),
            strata=np.zeros(n, np.int64) if labels is None else labels.cat.codes.to_numpy(np.int64),
            regressors=np.empty((n, 0)),
        )

    def subset(self, kept: np.ndarray) -> "SampleInfo":
        return replace(self, **{name: x[kept] for name, x in vars(self).items() if x is not None})

    def rows_by_group(self) -> dict[Any, np.ndarray]:
        return {} if self.labels is None else rows_by_label(self.labels)

    def group_rows(self) -> dict[Any, Rows]:
        """Return each group's rows by its label. A table with no groups has one, labelled None."""
        return {None: slice(None)} if self.labels is None else {**self.rows_by_group()}

    def units(self) -> np.ndarray:
        """Return each sample's unit: its subject within its group, or itself if there are no
        subjects.
        """
        if self.subjects is None:
            return np.arange(len(self.positions))
        groups = 0 if self.labels is None else self.labels.cat.codes.to_numpy(np.int64)
        return np.asarray(pd.factorize(groups * (self.subjects.max() + 1) + self.subjects)[0])

    def previous(self) -> np.ndarray:
        """Return the row of each sample's predecessor, or -1 if it has none or that was
        left out.
        """
        return np.asarray(pd.Index(self.positions).get_indexer(self.predecessors))

    def smallest_group_size(self) -> int:
        """Return the size of the smallest group, less one for each further stratum in it."""
        groups = self.group_rows().values()
        return min(Design.of_means(self.strata[rows]).sample_size for rows in groups)

    def design(self) -> Design:
        centred = self.regressors - self.regressors.mean(axis=0)
        lengths = np.linalg.norm(centred, axis=0)
        varying = lengths > 1e-12 * np.linalg.norm(self.regressors, axis=0)
        return Design.of_means(self.strata).with_columns(centred[:, varying] / lengths[varying])


def predecessors_in(order: np.ndarray, subjects: np.ndarray | None) -> np.ndarray:
    """Return the row of each sample's predecessor within its subject, or -1, given the rows in
    time order.
    """
    series = pd.Series(order, order).groupby(
        np.zeros(len(order)) if subjects is None else subjects[order]
    )
    return np.asarray(series.shift(fill_value=-1).sort_index())


def with_sizes(rows: dict[Any, np.ndarray]) -> str:
    return first_few(
        [f"{listing([label])} ({counted(len(own), 'sample')})" for label, own in rows.items()]
    )


def require_groups(rows: dict[Any, np.ndarray], least: int) -> None:
    """Raise an error unless there are several groups, each with `least` samples."""
    if len(rows) < 2:
        raise ValueError(
            f"There must be two groups or more, and every sample is in {listing(rows)}."
        )
    if len(set(map(str, rows))) < len(rows):
        raise ValueError(f"The labels {listing(rows)} mix numbers with text. Use one or the other.")
    if small := {label: own for label, own in rows.items() if len(own) < least}:
        remedy = either(python="leave their samples out", command="list the others in --only")
        if len(small) > 8:
            remedy += "; if the labels are a measurement, cut it into a few ranges"
        raise ValueError(
            f"A group needs at least {least} usable samples, so these are too small: "
            f"{with_sizes(small)}. Merge them with others, or {remedy}."
        )
