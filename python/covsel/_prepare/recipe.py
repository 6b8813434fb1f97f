"""The keywords that say how a table is to be prepared. `network` documents them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from covsel._prepare import filters
from covsel._prepare.transforms import TRANSFORMS
from covsel._support.messages import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    hint,
    listing,
)
from covsel._support.wording import option

CORRELATIONS = ("npn", "pearson")
_COUNTS_OR_AUTO = ("remove_pcs", "factors")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The checked keywords of preparation. Each default leaves its step out."""

    transform: str | None = None
    min_prevalence: float | None = None
    top: int | None = None
    survival: Any = None
    screen: float | None = None
    keep: Any = None
    correlation: str = "npn"
    subjects: Any = None
    time_series: bool = False
    covariates: Any = None
    remove_pcs: int | str = 0
    factors: int | str = 0
    literal: bool = False  # no keyword: ties, totals and covariates are taken at face value

    def __post_init__(self) -> None:
        """Check each keyword."""
        check_choice("transform", self.transform, (None, *TRANSFORMS))
        check_choice("correlation", self.correlation, CORRELATIONS)
        if self.top is not None:
            check_count("top", self.top, least=2)
        check_flag("time_series", self.time_series)
        if self.min_prevalence is not None:
            check_number("min_prevalence", self.min_prevalence, zero_allowed=True)
            if self.min_prevalence > 1:
                raise ValueError(
                    f"{option('min_prevalence')} is a share of the samples, such as 0.1, and "
                    f"cannot be {self.min_prevalence}."
                )
        for name in _COUNTS_OR_AUTO:
            if isinstance(value := getattr(self, name), str):
                check_choice(f"{option(name)}, if not a number,", value, ("auto",))
            else:
                check_count(name, value, least=0)
        filters.check_screen(self.screen, self.survival is not None)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Recipe":
        """Take every keyword from the arguments of a call or a command, by its name."""
        return cls(**{x.name: arguments[x.name] for x in fields(cls) if x.name != "literal"})

    @property
    def n_factors(self) -> int | None:
        """None if the data is to decide. Removing components is the caller's own remedy."""
        if isinstance(self.factors, str):
            return None if self.remove_pcs == 0 else 0
        return int(self.factors)

    def protected_in(self, names: pd.Index) -> pd.Index:
        """Return the variables that `keep` names."""
        keep = [] if self.keep is None else self.keep
        wanted = list(keep) if np.iterable(keep) and not isinstance(keep, str) else [keep]
        if unknown := [x for x in wanted if isinstance(x, bool | np.bool_) or x not in names]:
            raise ValueError(
                f"{option('keep')} takes names of variables, and none is called "
                f"{listing(unknown)}.{hint(unknown, names)}"
            )
        return names[names.isin(wanted)]

    def require_no_samples_needed(self) -> None:
        steps = ("transform", "min_prevalence", "top", "survival", "keep", "subjects", "covariates")
        asked = [name for name in steps if getattr(self, name) is not None]
        asked += ["remove_pcs"] * (self.remove_pcs != 0) + ["factors"] * bool(self.n_factors)
        asked += ["time_series"] * bool(self.time_series)
        if asked:
            raise ValueError(f"{option(asked[0])} acts on samples, which a matrix does not have.")

    def recorded(self) -> dict[str, Any]:
        """Return the keywords that a result keeps, as plain values."""
        counts = {name: getattr(self, name) for name in _COUNTS_OR_AUTO}
        return {
            "transform": self.transform,
            "min_prevalence": None if self.min_prevalence is None else float(self.min_prevalence),
            "time_series": bool(self.time_series),
            "top": None if self.top is None else int(self.top),
            "screen": None if self.survival is None else self.screen or filters.SCREENING_LEVEL,
            "correlation": self.correlation,
            **{name: x if isinstance(x, str) else int(x) for name, x in counts.items()},
        }
