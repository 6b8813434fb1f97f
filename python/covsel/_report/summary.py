"""What a report says about any result, as plain values."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from covsel._report.annotations import Annotations
from covsel._results.export import CERTIFICATE
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._results.selection import Selection
from covsel.plot._style import nodes_of

_PACKAGES = ("covsel", "numpy", "scipy", "pandas", "scikit-learn")

Result = Network | Fit | Path | Selection


@dataclass(frozen=True)
class Analysis:
    """A result, and what is known of where it came from."""

    result: Result
    source: str = "the data"
    notes: Sequence[str] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    traits: pd.DataFrame | None = None  # this and the next are what a Network's methods return
    enrichment: pd.DataFrame | None = None

    @property
    def selection(self) -> Selection | None:
        return self.result if isinstance(self.result, Selection) else None

    @property
    def path(self) -> Path:
        """All the fits behind the result."""
        if isinstance(self.result, Selection):
            return self.result.path
        return self.result if isinstance(self.result, Path) else Path([self.fit])

    @property
    def fit(self) -> Fit:
        """The fit that stands for the result."""
        if isinstance(self.result, Path):
            if len(self.result) == 0:
                raise ValueError("The path has no fits.")
            return self.result[-1]
        return self.result if isinstance(self.result, Fit) else self.result.fit

    @property
    def graph(self) -> Network | Fit:
        return self.result if isinstance(self.result, Network) else self.fit

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return nodes_of(self.graph)

    @cached_property
    def annotations(self) -> Annotations:
        return Annotations(self.traits, self.enrichment)

    def summary(self) -> dict[str, Any]:
        """Return the contents of summary.json."""
        fit = self.fit
        settings = {"model": fit.model, **fit._settings, **self.options, "solver": fit.solver}
        if self.selection is not None:
            settings["method"] = self.selection.method
        notes, more = self.notes, {}
        if isinstance(self.result, Network):
            settings |= {"method": "fdr", "fdr": self.result.fdr, **self.result._options}
            notes, more = self.result.notes, {"n_factors": self.result.loadings.shape[1]}
        versions = {name: version(name) for name in _PACKAGES}
        return {
            "data": {
                "source": self.source,
                "n_samples": fit.n_samples,
                "n_variables": len(fit.names),
                "notes": list(notes),
            },
            "settings": {name: _finite(x) for name, x in settings.items() if x is not None},
            "network": {"alpha": _finite(fit.alpha), "n_edges": fit.n_edges} | more,
            "certificate": {name: _finite(getattr(fit, name)) for name in CERTIFICATE},
            "unconverged_alphas": [other.alpha for other in self.path if not other.converged],
            "versions": {"python": platform.python_version()} | versions,
        }


def _finite(value: Any) -> Any:
    """Return the value with None in place of infinity, which JSON lacks."""
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
