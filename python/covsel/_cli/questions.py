"""``--traits`` and ``--sets``. Their files are checked before the network is found."""

import argparse
import warnings
from dataclasses import dataclass

import pandas as pd

from covsel._cli.console import say
from covsel._cli.input_data import InputData
from covsel._files.sets import Sets
from covsel._findings.enrichment import as_sets, enrich, mismatch
from covsel._findings.traits import relate, usable_traits
from covsel._metadata.survival import SurvivalColumns
from covsel._report.summary import Analysis
from covsel._results.network import Network
from covsel._support.messages import Notes


@dataclass(frozen=True)
class Questions:
    """The sample sheet and the sets that a network is to be tested against."""

    sheet: pd.DataFrame | None
    wanted: SurvivalColumns
    sets: Sets | None

    @classmethod
    def read(cls, arguments: argparse.Namespace, given: InputData) -> "Questions":
        """Read both files, and raise now any error that they would cause later."""
        sheet, sets, wanted = None, None, SurvivalColumns()
        if arguments.survival is None:  # or else these are about that file
            wanted = SurvivalColumns(
                arguments.time_column, arguments.event_column, arguments.endpoint
            )
        if arguments.traits is not None:
            if given.n_samples is not None:
                raise ValueError("--traits needs samples, which a matrix does not have.")
            sheet = given.read_sheet(arguments.traits)
            samples, subjects = given.data.index, given.subject_names
            with warnings.catch_warnings(action="ignore"):  # they come with the results
                usable_traits(samples, slice(None), sheet, wanted, Notes(), subjects)
        if arguments.sets is not None:
            sets = as_sets(arguments.sets, given.data.columns, given.notes)
            mismatch(sets, given.data.columns)
        return cls(sheet, wanted, sets)

    def answered(self, net: Network, source: str) -> Analysis:
        """Return the network with the results of those tests."""
        traits = enrichment = None
        if self.sheet is not None:
            try:
                traits = relate(net._summaries(), self.sheet, Notes(say), self.wanted)
            except ValueError as error:  # samples have been left out since; the network is kept
                say(f"warning: the traits were not tested. {error}")
        if self.sets is not None:
            enrichment = enrich(
                net._modules, net.loadings, net.left_out.index, self.sets, Notes(say)
            )
        return Analysis(net, source, traits=traits, enrichment=enrichment)
