"""The keywords that fits, paths and selection share, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, TypedDict

import numpy as np

from covsel._messages import check_choice, check_count, check_number
from covsel._progress import Progress
from covsel._resources import allowed_threads

Model = Literal["concord", "glasso"]
Bounds = tuple[float | None, float | None]

# Each model's solvers, the default first, with the max_iter that each gets by default.
SOLVERS: dict[str, dict[str, int]] = {
    "concord": {
        "working_set": 500,
        "coordinate": 20_000,
        "ista": 100_000,
        "fista": 100_000,
        "pnopt": 200,
    },
    "glasso": {
        "bcd": 10_000,
        "quic": 500,
        "bcgd": 20_000,
        "bcgd_primal": 100_000,
        "smacs": 20_000,
        "vsmacs": 100_000,
    },
}
CORRELATIONS = ("pearson", "spearman", "kendall", "npn")
MISSING = ("raise", "drop", "pairwise")
_ONLY_FOR = {
    "ridge": "concord",
    "step": "concord",
    "penalize_diagonal": "glasso",
    "eigenvalue_bounds": "glasso",
}
_DEFAULT_STEP = {"ista": "bb", "fista": "previous"}


def _is_set(value: Any) -> bool:
    return value is not None and (np.iterable(value) or bool(value))


class Options(TypedDict, total=False):
    """The keywords of `covsel.concord` and `covsel.glasso`, for functions that pass them on."""

    standardize: bool
    center: bool
    correlation: str
    missing: str
    zeros: Any
    ridge: float
    penalize_diagonal: bool
    eigenvalue_bounds: Bounds | None
    solver: str
    step: str | None
    tol: float
    max_iter: int | None
    max_time: float | None
    init: Any
    n_threads: int | None
    client: Any
    progress: Progress


@dataclass(frozen=True)
class Settings:
    model: Model
    standardize: bool = False
    center: bool = True
    correlation: str = "pearson"
    missing: str = "raise"
    zeros: Any = None
    ridge: float = 0.0
    penalize_diagonal: bool = False
    eigenvalue_bounds: Bounds | None = None
    solver: str = "auto"
    step: str | None = None
    tol: float = 1e-6
    max_iter: int | None = None
    max_time: float | None = None
    init: Any = None
    n_threads: int | None = None
    client: Any = None
    progress: Progress = "auto"

    def __post_init__(self) -> None:
        check_choice("model", self.model, SOLVERS)
        check_choice("solver", self.solver, ("auto", *SOLVERS[self.model]))
        check_choice("progress", self.progress, ("auto", True, False))
        check_choice("correlation", self.correlation, CORRELATIONS)
        check_choice("missing", self.missing, MISSING)
        if not self.center and (self.correlation != "pearson" or self.missing == "pairwise"):
            raise ValueError(
                "Rank and pairwise correlations are always centred. Omit center=False."
            )
        for name in ("standardize", "center", "penalize_diagonal"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        check_number("ridge", self.ridge, zero_allowed=True)
        check_number("tol", self.tol)
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter, least=0)
        if self.max_time not in (None, np.inf):
            check_number("max_time", self.max_time, zero_allowed=True)
        if self.n_threads is not None:
            check_count("n_threads", self.n_threads)
        for name, model in _ONLY_FOR.items():
            if self.model != model and _is_set(getattr(self, name)):
                raise ValueError(f"{name} is an option of {model}, not of {self.model}.")
        if self.step is not None:
            check_choice("step", self.step, ("constant", "previous", "bb"))
            if self.method not in _DEFAULT_STEP:
                raise ValueError(f"{self.method} takes no step. Use solver='ista' or 'fista'.")
        if self.client is not None:
            if not hasattr(self.client, "scatter"):
                raise TypeError(f"client must be a dask.distributed.Client, not {self.client!r}.")
            if self.model == "concord" and self.method != "working_set":
                raise ValueError(f"{self.method} cannot use a client. Use solver='working_set'.")
        if self.bounded and self.method not in ("smacs", "vsmacs"):
            raise ValueError(
                f"{self.method} cannot honour eigenvalue_bounds. Use solver='vsmacs' or 'smacs'."
            )

    @classmethod
    def from_options(cls, model: Model, options: Mapping[str, Any]) -> "Settings":
        for name in options:
            if name not in Options.__annotations__:
                known = ", ".join(field.name for field in fields(cls)[1:])
                raise TypeError(f"Unknown keyword {name!r}. The model's keywords are {known}.")
        return cls(model, **options)

    @cached_property
    def method(self) -> str:
        """The solver that runs."""
        if self.solver != "auto":
            return self.solver
        return "vsmacs" if self.bounded else next(iter(SOLVERS[self.model]))

    @cached_property
    def first_step(self) -> str:
        return self.step or _DEFAULT_STEP.get(self.method, "constant")

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The eigenvalue bounds, with 0 and infinity for a side left open."""
        if self.eigenvalue_bounds is None:
            return 0.0, np.inf
        if np.asarray(self.eigenvalue_bounds, dtype=object).shape != (2,):
            raise ValueError("eigenvalue_bounds must be a pair (low, high); either may be None.")
        low, high = self.eigenvalue_bounds
        low, high = 0.0 if low is None else low, np.inf if high is None else high
        check_number("The lower of eigenvalue_bounds", low, zero_allowed=True)
        if high != np.inf:
            check_number("The upper of eigenvalue_bounds", high)
        if low > high:
            raise ValueError(f"eigenvalue_bounds must be (low, high), and {low} is above {high}.")
        return float(low), float(high)

    @cached_property
    def bounded(self) -> bool:
        return self.bounds != (0, np.inf)

    @cached_property
    def iteration_limit(self) -> int:
        return SOLVERS[self.model][self.method] if self.max_iter is None else int(self.max_iter)

    @cached_property
    def threads(self) -> int:
        return allowed_threads() if self.n_threads is None else int(self.n_threads)

    def recorded(self) -> dict[str, Any]:
        """What a fit keeps of how it was asked for, as plain values."""
        kept: dict[str, Any] = {
            "standardize": bool(self.standardize),
            "center": bool(self.center),
            "correlation": self.correlation,
            "missing": self.missing,
            "tol": float(self.tol),
        }
        if self.model == "concord":
            return kept | {"ridge": float(self.ridge)}
        if self.bounded:
            kept["eigenvalue_bounds"] = [x if x < np.inf else None for x in self.bounds]
        return kept | {"penalize_diagonal": bool(self.penalize_diagonal)}
