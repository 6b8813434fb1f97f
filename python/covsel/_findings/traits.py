"""Which modules and factors go with which traits of the samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable
from scipy import special

from covsel._files.sheet import read_if_path
from covsel._metadata.sheets import aligned, as_sheet
from covsel._metadata.survival import SurvivalColumns
from covsel._metadata.traits import LEAST_KNOWN, Trait, traits_in
from covsel._stats.columns import scale_to_unit_length
from covsel._stats.correlation import normal_scores
from covsel._stats.cox import coefficients_and_p_values
from covsel._stats.design import Design
from covsel._stats.multiplicity import benjamini_hochberg
from covsel._support.messages import Notes, listing
from covsel._support.wording import counted
from covsel._tables.table import Floats, Rows

PASSING = 0.05  # the q-value up to which a picture or a sentence shows something as a finding
_SCREENED = (
    "The variables were chosen for going with survival, so the p-values for survival are far too "
    "small, and so are those of traits that go with it. Test them on other samples."
)


@dataclass(frozen=True)
class Summaries:
    """The modules and factors, with a column for each."""

    by_sample: pd.DataFrame
    given_samples: pd.Index  # those of the table, of which the network may have left some out
    given_subjects: pd.Index | None  # the name of each one's subject
    positions: np.ndarray  # of its own, among the given samples
    subjects: np.ndarray | None  # each sample's, if the network is of the changes within them
    by_subject: Floats | None
    screened: bool  # whether the variables passed a survival screen


def relate(
    summaries: Summaries, sheet: Any, notes: Notes, wanted: SurvivalColumns | None = None
) -> pd.DataFrame:
    """Test each module and factor against each trait. `Network.traits` describes the result."""
    samples, names = summaries.by_sample.index, summaries.by_sample.columns
    if len(samples) == 0:
        raise ValueError("This network came from a matrix, so it has no samples to have traits.")
    sheet = _as_frame(read_if_path(sheet, notes), notes)
    # A sheet with no names has a row for each of the table's samples, or of the network's.
    given, subjects, rows = summaries.given_samples, summaries.given_subjects, summaries.positions
    if len(sheet) == len(samples):
        subjects = None if subjects is None else subjects[rows]
        given, rows = samples, np.arange(len(samples))
    traits = usable_traits(given, rows, sheet, wanted or SurvivalColumns(), notes, subjects)
    results = np.array([_test(trait, summaries, notes) for trait in traits])
    table = pd.DataFrame(
        {
            "summary": np.tile(names.to_numpy(object), len(traits)),
            "trait": pd.Series([trait.name for trait in traits for _ in names], dtype=object),
            "effect": results[:, 0].ravel(),
            "p_value": results[:, 1].ravel(),
        }
    )
    table = table.dropna(subset="p_value").sort_values("p_value", kind="stable", ignore_index=True)
    table["q_value"] = benjamini_hochberg(table["p_value"].to_numpy() * len(table))
    notes.add(f"The q-values allow for all {counted(len(table), 'test')}.")
    if summaries.screened:
        notes.lead_with(_SCREENED)
    table.attrs["notes"] = notes.sentences
    return table


def _as_frame(sheet: Any, notes: Notes) -> pd.DataFrame:
    frame = as_sheet(sheet, "trait")
    is_plain = np.array([x.astype(object).map(is_hashable).all() for _, x in frame.items()], bool)
    if not is_plain.all():
        notes.add(f"Did not test {listing(frame.columns[~is_plain])}: some cells hold lists.")
    return frame.loc[:, is_plain]


def usable_traits(
    samples: pd.Index,
    rows: Rows,
    sheet: pd.DataFrame,
    wanted: SurvivalColumns,
    notes: Notes,
    subjects: pd.Index | None,
) -> list[Trait]:
    """Return the traits of those rows of the samples. It is an error if the sheet has none."""
    once_each = subjects is None  # or else the tests allow for repeated subjects
    sheet = aligned(samples, sheet, None, "the sample sheet", notes, subjects, once_each).iloc[rows]
    if traits := traits_in(sheet, wanted, notes, None if subjects is None else subjects[rows]):
        return traits
    raise ValueError(f"The sample sheet has no column to test. {' '.join(notes.sentences)}")


def _test(trait: Trait, summaries: Summaries, notes: Notes) -> Floats:
    """Return the effects and the p-values, as two rows."""
    known = ~np.isnan(trait.values).any(axis=1)
    own, values = trait.values[known], summaries.by_sample.to_numpy()[known]
    design, name = Design.constant(len(own)), listing([trait.name])
    untested = np.full((2, values.shape[1]), np.nan)
    if summaries.subjects is not None and summaries.by_subject is not None:
        subjects, first, each = np.unique(
            summaries.subjects[known], return_index=True, return_inverse=True
        )
        if (own == own[first][each]).all():
            own, values = own[first], summaries.by_subject[subjects]
            design = Design.constant(len(own))
            notes.add("A trait that no subject changes in was tested on the subjects' means.")
        elif trait.kind == "survival":
            notes.add(f"Did not test {name}: it differs between one subject's samples.")
            return untested
        else:
            design = Design.of_means(each)
            notes.add("A trait that changes within subjects was tested on those changes alone.")

    if trait.kind == "survival":
        if own[:, 1].sum() >= LEAST_KNOWN:
            return np.array(coefficients_and_p_values(values, *own.T)) if values.size else untested
        notes.add(f"Did not test {name}: it has under {LEAST_KNOWN} events.")
        return untested
    columns = own if trait.kind == "number" else 1.0 * (own == np.unique(own)[1:])
    if len(own) >= LEAST_KNOWN and columns.size:
        with_trait = design.with_columns(scale_to_unit_length(columns - design.fit(columns)))
        if with_trait.basis.size and with_trait.sample_size > 2:
            return _regress(values, columns, design, with_trait, len(trait.levels) <= 2)
    notes.add(f"Did not test {name}: it has too few samples for its categories or subjects.")
    return untested


def _regress(
    values: Floats, columns: Floats, design: Design, with_trait: Design, signed: bool
) -> Floats:
    """Return the effects and the p-values of F-tests for the trait, as two rows.

    The test must also hold for normal scores, so that no outlying sample passes it alone.
    """
    if values.size == 0:
        return np.empty((2, 0))
    basis = with_trait.basis
    (plain, scores) = (
        scale_to_unit_length(x - design.fit(x)) for x in (values, normal_scores(values))
    )
    shares = np.minimum([((basis.T @ x) ** 2).sum(axis=0) for x in (plain, scores)], 1)
    df = with_trait.sample_size - 1
    p_values = special.betainc(df / 2, basis.shape[1] / 2, 1 - shares.min(axis=0))
    effects = np.sqrt(shares[0]) * (np.sign(columns[:, 0] @ plain) if signed else 1)
    return np.array([effects, np.where(plain.any(axis=0), p_values, np.nan)])


def grid(traits: pd.DataFrame, most_rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the effects and q-values of the leading summaries, with a column for each trait.

    Each trait's best comes before any trait's second, so that one trait cannot fill the rows.
    """
    table = traits.sort_values("p_value", kind="stable")
    turn = table.groupby("trait", sort=False).cumcount()
    order = np.lexsort((turn, table["q_value"] > PASSING))
    rows = pd.Index(table["summary"].iloc[order].unique()[:most_rows], dtype=object)
    columns = pd.Index(table["trait"].unique(), dtype=object, tupleize_cols=False)
    table = table[table["summary"].isin(rows)]
    cells = np.full((2, len(rows), len(columns)), np.nan)
    at = rows.get_indexer(table["summary"]), columns.get_indexer(table["trait"])
    cells[0][at], cells[1][at] = table["effect"], table["q_value"]
    return pd.DataFrame(cells[0], rows, columns), pd.DataFrame(cells[1], rows, columns)


def title_of(summary: Any) -> str:
    """Return a name for a module or a factor, such as "module 3" or "factor 1"."""
    return summary.replace("_", " ") if isinstance(summary, str) else f"module {summary}"
