"""What the caller of a whole job asked for, apart from the table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsel._model.settings import Settings
from covsel._prepare.recipe import Recipe
from covsel._selection.fdr import DEFAULT_FDR, check_fdr
from covsel._selection.resampling import generator
from covsel._support.messages import Notes, check_count
from covsel._support.wording import option


@dataclass(frozen=True)
class Job:
    """The checked keywords of one call, with its random numbers and its notes."""

    recipe: Recipe
    settings: Settings
    rng: np.random.Generator
    notes: Notes
    fdr: float = DEFAULT_FDR
    resamples: int = 0

    @classmethod
    def from_arguments(
        cls, arguments: Mapping[str, Any], notes: Notes | None = None, resamples: int = 0
    ) -> "Job":
        """Take the fields from the arguments of a call such as `network`, by their names."""
        check_fdr(arguments["fdr"])
        check_count("resamples", resamples, least=0)
        if resamples == 1:
            raise ValueError(f"One resample shows no spread. Try {option('resamples', 200)}.")
        computing = {name: arguments[name] for name in ("n_threads", "client", "progress")}
        settings = Settings.from_options("concord", {"standardize": True, **computing})
        return cls(
            Recipe.from_arguments(arguments),
            replace(settings, sparse=True),
            generator(arguments["random_state"]),
            notes or Notes(),
            float(arguments["fdr"]),
            int(resamples),
        )
