"""A table with its outcome, made ready for functions that do exactly what they are told."""

from dataclasses import dataclass, replace

import pandas as pd

from covsel._support.messages import Notes, listing
from covsel._support.wording import option
from covsel._tables.filters import complete_rows, passes_screen, without_constants


@dataclass(frozen=True)
class Study:
    source: str
    data: pd.DataFrame
    survival: pd.DataFrame | None  # with the rows of `data`
    notes: Notes

    def usable(self, missing: str) -> "Study":
        """Without constant variables, and with the gaps that `missing` allows."""
        data, survival = without_constants(self.data, self.notes), self.survival
        if missing == "raise" and (has_gaps := data.isna().any()).any():
            raise ValueError(
                f"Values are missing in {listing(data.columns[has_gaps])}. Pass "
                f"{option('missing', 'drop')} or {option('missing', 'pairwise')}."
            )
        if missing == "drop":
            complete = complete_rows(data, self.notes)
            data = without_constants(data[complete], self.notes)
            survival = None if survival is None else survival[complete]
        return replace(self, data=data, survival=survival)

    def screened(self, level: float | None) -> pd.DataFrame:
        """The variables that pass the Cox screen; all of them if there is no survival data."""
        if self.survival is None:
            return self.data
        return self.data.loc[:, passes_screen(self.data, self.survival, level, self.notes)]
