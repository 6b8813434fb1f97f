"""What is known about each module and factor: the traits that it goes with, and its sets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covsel._findings.traits import PASSING, title_of
from covsel._results.export import printable
from covsel._results.network import Network

_MOST = 3  # traits, sets or variables to name a module by


@dataclass(frozen=True)
class Annotations:
    """The tables of `Network.traits` and `Network.enrichment`, where they were asked for."""

    traits: pd.DataFrame | None
    enrichment: pd.DataFrame | None

    @cached_property
    def sets(self) -> dict[Any, list[str]]:
        """The best that pass, by module or factor."""
        return _best(self.enrichment, lambda row: f"{row.set} ({row.overlap} of {row.size})")

    def remarks(self) -> dict[str, list[str]]:
        """Return sentences about each module and factor, by its title."""
        traits = _best(self.traits, lambda row: f"{row.trait} ({row.effect:.2f})")
        remarks: dict[str, list[str]] = {}
        for lead, found in (("It goes with", traits), ("It is enriched for", self.sets)):
            for summary, phrases in found.items():
                remarks.setdefault(title_of(summary), []).append(f"{lead} {', '.join(phrases)}.")
        return remarks

    def by_trait(self, net: Network) -> pd.DataFrame:
        """Return what goes most surely with each trait that anything goes with."""
        assert self.traits is not None
        best = self.traits[self.traits["q_value"] <= PASSING].drop_duplicates("trait")
        table = best[["trait", "summary", "effect", "q_value"]].assign(
            summary=list(map(title_of, best["summary"])),
            variables=[", ".join(map(printable, x)) for x in leading(net, list(best["summary"]))],
        )
        if self.enrichment is None:
            return table
        return table.assign(best_set=[self.sets.get(x, [""])[0] for x in best["summary"]])


def _best(table: pd.DataFrame | None, phrase: Any) -> dict[Any, list[str]]:
    found: dict[Any, list[str]] = {}
    if table is not None:
        passing = table[table["q_value"] <= PASSING].groupby("summary", sort=False).head(_MOST)
        for row in passing.itertuples():
            found.setdefault(row.summary, []).append(printable(phrase(row)))
    return found


def leading(net: Network, summaries: list[Any]) -> list[list[Any]]:
    """Return each module's hubs, or the variables that load most on each factor."""
    hubs, loadings = net.modules()["hubs"], net.loadings
    return [
        list(loadings.index[np.argsort(-loadings[x].abs().to_numpy())[:_MOST]])
        if isinstance(x, str)
        else hubs[x][:_MOST]
        for x in summaries
    ]
