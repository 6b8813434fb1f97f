"""The keywords that fits, paths and selection share, checked once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypedDict

import numpy as np

from covsel._model import MODELS, model_named
from covsel._model.model import Model, Solver
from covsel._support import _core
from covsel._support.memory import SMALL_BYTES, available_memory
from covsel._support.messages import check_choice, check_count, check_flag, check_number
from covsel._support.progress import Progress
from covsel._support.threads import allowed_threads, is_tiny
from covsel._support.wording import option

Bounds = tuple[float | None, float | None]

CORRELATIONS = ("pearson", "spearman", "kendall", "npn")
MISSING = ("raise", "drop", "pairwise")
_PLAIN = frozenset({bool, int, float, str, type(None)})
_BYTES_PER_PAIR = 200  # more than any solver takes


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
    """A model with its keywords, which have been checked."""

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
    # The last two are not among the caller's options.
    loose: bool = False  # for fits that are never returned
    sparse: bool = False  # if all fits will be, a wide table serves better than its covariance

    def __post_init__(self) -> None:
        """Check each keyword, and that the solver can honour them together."""
        check_choice("solver", self.solver, ("auto", *self.model.solvers))
        check_choice("progress", self.progress, ("auto", True, False))
        check_choice("correlation", self.correlation, CORRELATIONS)
        check_choice("missing", self.missing, MISSING)
        if not self.center and (self.correlation != "pearson" or self.missing == "pairwise"):
            raise ValueError(
                "Rank and pairwise correlations are always centred. Omit center=False."
            )
        for name in ("standardize", "center", "penalize_diagonal"):
            check_flag(name, getattr(self, name))
        check_number("ridge", self.ridge, zero_allowed=True)
        check_number("tol", self.tol)
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter, least=0)
        if self.max_time not in (None, np.inf):
            check_number("max_time", self.max_time, zero_allowed=True)
        if self.n_threads is not None:
            check_count("n_threads", self.n_threads)
        for other in MODELS.values():
            for name in other.own_options:
                if name not in self.model.own_options and _is_set(getattr(self, name)):
                    raise ValueError(
                        f"{name} is an option of {other.name}, not of {self.model.name}."
                    )
        if self.step is not None:
            check_choice("step", self.step, ("constant", "previous", "bb"))
            self._require_solver("takes no step", lambda solver: solver.first_step)
        if self.client is not None:
            if not hasattr(self.client, "scatter"):
                raise TypeError(f"client must be a dask.distributed.Client, not {self.client!r}.")
            self._require_solver("cannot use a client", lambda solver: solver.takes_client)
        if self.bounded:
            refusal = "cannot honour eigenvalue_bounds"
            self._require_solver(refusal, lambda solver: solver.takes_bounds)

    def _require_solver(self, refusal: str, can: Callable[[Solver], object]) -> None:
        if not can(self.traits):
            able = [name for name, solver in self.model.solvers.items() if can(solver)]
            raise ValueError(f"{self.method} {refusal}. Use {option('solver', *able)}.")

    @classmethod
    def from_options(cls, model: str, options: Mapping[str, Any]) -> "Settings":
        """Return the checked settings for the caller's keywords.

        Plain values are checked only once, since that takes a good part of a small fit.
        """
        if type(model) is str and all(type(value) in _PLAIN for value in options.values()):
            return _remembered(model, **options)
        return cls._checked(model, options)

    @classmethod
    def _checked(cls, model: str, options: Mapping[str, Any]) -> "Settings":
        for name in options:
            if name not in Options.__annotations__:
                known = ", ".join(Options.__annotations__)
                raise TypeError(f"Unknown keyword {name!r}. The model's keywords are {known}.")
        return cls(model_named(model), **options)

    @cached_property
    def method(self) -> str:
        """The solver that runs."""
        if self.solver != "auto":
            return self.solver
        solvers = self.model.solvers.items()
        return next(name for name, solver in solvers if solver.takes_bounds or not self.bounded)

    @cached_property
    def traits(self) -> Solver:
        return self.model.solvers[self.method]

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
        return self.traits.max_iter if self.max_iter is None else int(self.max_iter)

    @property
    def threads(self) -> int:
        return allowed_threads() if self.n_threads is None else int(self.n_threads)

    def threads_for(self, n_rows: int, n_columns: int) -> int:
        return 1 if is_tiny(n_rows, n_columns) else self.threads

    @property
    def time_limit(self) -> float:
        return np.inf if self.max_time is None else self.max_time

    def core_options(self, p: int, memory: float | None = None) -> _core.Options:
        """Return the core's options for a fit on p variables that starts now, in this process."""
        return _core.Options(self.tol, self.iteration_limit, memory or memory_limit(p))

    def recorded(self) -> dict[str, Any]:
        """Return what a fit keeps of how it was asked for, as plain values."""
        kept: dict[str, Any] = {
            "standardize": bool(self.standardize),
            "center": bool(self.center),
            "correlation": self.correlation,
            "missing": self.missing,
            "tol": float(self.tol),
        }
        own: dict[str, Any] = {"ridge": float(self.ridge)}
        if self.bounded:
            own["eigenvalue_bounds"] = [x if x < np.inf else None for x in self.bounds]
        own["penalize_diagonal"] = bool(self.penalize_diagonal)
        return kept | {name: own[name] for name in own if name in self.model.own_options}


def memory_limit(p: int) -> float:
    return np.inf if _BYTES_PER_PAIR * p * p < SMALL_BYTES else available_memory()


def ample_memory(p: int) -> float | None:
    """Return the memory limit if it is far above any fit's need, or None if it must be
    asked again.
    """
    limit = memory_limit(p)
    return limit if limit > 8 * _BYTES_PER_PAIR * p * p else None


@lru_cache(maxsize=64, typed=True)
def _remembered(model: str, /, **options: Any) -> Settings:
    return Settings._checked(model, options)
