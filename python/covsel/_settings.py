"""The keywords that fits, paths and selection share, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

import numpy as np

from covsel._messages import check_choice, check_count, check_number
from covsel._progress import Progress
from covsel._resources import allowed_threads

Model = Literal["concord", "glasso"]

# Each model's solvers, the default first, with the max_iter that each gets by default.
SOLVERS: dict[str, dict[str, int]] = {
    "concord": {"working_set": 500},
    "glasso": {"bcd": 10_000},
}
_ONLY_FOR = {"ridge": "concord", "penalize_diagonal": "glasso"}


class Options(TypedDict, total=False):
    """The keywords of `covsel.concord` and `covsel.glasso`, for functions that pass them on."""

    standardize: bool
    center: bool
    zeros: Any
    ridge: float
    penalize_diagonal: bool
    solver: str
    tol: float
    max_iter: int | None
    max_time: float | None
    init: Any
    n_threads: int | None
    progress: Progress


@dataclass(frozen=True)
class Settings:
    model: Model
    standardize: bool = False
    center: bool = True
    zeros: Any = None
    ridge: float = 0.0
    penalize_diagonal: bool = False
    solver: str = "auto"
    tol: float = 1e-6
    max_iter: int | None = None
    max_time: float | None = None
    init: Any = None
    n_threads: int | None = None
    progress: Progress = "auto"

    def __post_init__(self) -> None:
        check_choice("model", self.model, SOLVERS)
        check_choice("solver", self.solver, ("auto", *SOLVERS[self.model]))
        check_choice("progress", self.progress, ("auto", True, False))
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
            if getattr(self, name) and self.model != model:
                raise ValueError(f"{name} is an option of {model}, not of {self.model}.")

    @classmethod
    def from_options(cls, model: Model, options: Mapping[str, Any]) -> "Settings":
        for name in options:
            if name not in Options.__annotations__:
                known = ", ".join(field.name for field in fields(cls)[1:])
                raise TypeError(f"Unknown keyword {name!r}. The model's keywords are {known}.")
        return cls(model, **options)

    @property
    def method(self) -> str:
        """The solver that runs."""
        return next(iter(SOLVERS[self.model])) if self.solver == "auto" else self.solver

    @property
    def iteration_limit(self) -> int:
        return SOLVERS[self.model][self.method] if self.max_iter is None else int(self.max_iter)

    @property
    def threads(self) -> int:
        return allowed_threads() if self.n_threads is None else int(self.n_threads)

    def recorded(self) -> dict[str, Any]:
        """What a fit keeps of how it was asked for, as plain values."""
        kept: dict[str, Any] = {
            "standardize": bool(self.standardize),
            "center": bool(self.center),
            "tol": float(self.tol),
        }
        if self.model == "concord":
            return kept | {"ridge": float(self.ridge)}
        return kept | {"penalize_diagonal": bool(self.penalize_diagonal)}
