"""What the rest of the package needs to know about a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from scipy import sparse

from covsel._support import _core
from covsel._support.sparse import Compressed
from covsel._tables.covariance import Covariance
from covsel._tables.table import Floats

ModelName = Literal["concord", "glasso"]


@dataclass(frozen=True)
class Solver:
    """What one solver can do, and its defaults."""

    max_iter: int  # the default limit, which is ample
    first_step: str | None = None  # the default for `step`, if it takes one
    takes_bounds: bool = False
    takes_client: bool = True
    sketches: bool = False  # whether it has a quicker way to a loose fit, from the data
    # Whether it works from S, or from the data if that is smaller, or can do either.
    covariance: Literal["stored", "smaller", "either"] = "either"


@dataclass(frozen=True, kw_only=True)
class Call:
    """All that the core may need for one fit. Each model takes its own part."""

    solver: str
    covariance: _core.Covariance
    penalty: _core.Penalty
    estimate: Compressed | None  # to start from, or to certify
    options: _core.Options
    execution: _core.Execution
    ridge: float
    step: str
    bounds: tuple[float, float]
    loose: bool  # only the edges matter, so the model may skip the certificate
    memo: _core.Memo | None
    remote: Callable[..., Any] | None  # has a cluster do the model's `remote_work`


@dataclass(frozen=True)
class Estimate:
    """What a model's scores need to know of a fit."""

    precision: sparse.csr_array
    smooth_objective: float  # the objective without its penalty
    covariance: Covariance  # that it was fitted to


@dataclass(frozen=True)
class Ends:
    """Variables at one end of some pairs, with w as each one's row of the estimate."""

    variance: Floats
    quadratic: Floats  # w' S w
    own: Floats  # the variable's own entry of S w


@dataclass(frozen=True, kw_only=True)
class Model:
    """All that differs between CONCORD and the graphical lasso."""

    name: ModelName
    title: str
    inverts_covariance: bool  # whether its estimate is an inverse covariance
    # Whether its path links so many neighbours' neighbours that they must be counted. The count
    # also takes in a tight cluster's true but redundant edges, so it is not made without need.
    links_indirectly: bool
    solvers: Mapping[str, Solver]  # the default is the first that can honour the options
    own_options: tuple[str, ...]
    remote_work: Literal["scans", "components"]

    # From the variances: f such that edges begin at alpha = max |S_ij| (f_i + f_j) / 2.
    first_alpha_factor: Callable[[Floats], Floats]
    # That alpha as a by-product of work that the memo keeps, if the model has a way; or NaN.
    scan_for_first_alpha: Callable[[Call], float] | None = None
    # From the standard deviations: what frees each entry of an estimate of its units.
    units: Callable[[Floats], Floats]
    solve: Callable[[Call], _core.Result]
    certify: Callable[[Call], _core.Certificate]
    # BIC for this many samples and edges.
    bic: Callable[[Estimate, int, int], float]
    # n times the variance of the gradient between two unrelated variables, which are linked when
    # it exceeds alpha.
    chance_variance: Callable[[Ends, Ends], Floats]
    # Per held-out row, given their second moments.
    held_out_loss: Callable[[Estimate, Covariance], float]
