"""``--traits`` and ``--sets``. Their files are checked before the network is found."""

import argparse
from dataclasses import dataclass

import pandas as pd

from covsel._cli.console import say
from covsel._files.contents import Dialect
from covsel._files.sheet import sheet_in
from covsel._prepare.study import Study
from covsel._report.summary import Outcome
from covsel._results.enrichment import Sets, as_sets, enrich, mismatch
from covsel._results.network import Network
from covsel._results.traits import relate, usable_traits
from covsel._support.messages import Notes
from covsel._tables.outcome import Wanted


@dataclass(frozen=True)
class Questions:
    sheet: pd.DataFrame | None
    wanted: Wanted
    sets: Sets | None

    @classmethod
    def read(cls, arguments: argparse.Namespace, study: Study) -> "Questions":
        sheet, sets, wanted = None, None, Wanted()
        if arguments.survival is None:  # or else these are about that file
            wanted = Wanted(arguments.time_column, arguments.event_column, arguments.endpoint)
        if arguments.traits is not None:
            if study.n_samples is not None:
                raise ValueError("--traits needs samples, which a matrix does not have.")
            sheet = sheet_in(arguments.traits, Dialect(encoding=arguments.encoding), study.notes)
            usable_traits(study.data.index, slice(None), sheet, wanted, Notes())
        if arguments.sets is not None:
            sets = as_sets(arguments.sets, study.data.columns, study.notes)
            mismatch(sets, study.data.columns)
        return cls(sheet, wanted, sets)

    def answered(self, net: Network, source: str) -> Outcome:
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
        return Outcome(net, source, traits=traits, enrichment=enrichment)
