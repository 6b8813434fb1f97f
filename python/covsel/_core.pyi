from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Compressed: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
Cells: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]
ScanRequest: TypeAlias = tuple[np.ndarray, Compressed, np.ndarray, float]
ScanAnswer: TypeAlias = tuple[np.ndarray, np.ndarray, Floats, Floats]

class Execution:
    def __init__(
        self,
        n_threads: int,
        max_time: float = ...,
        progress: Callable[[int, float], None] | None = None,
    ) -> None: ...

class Covariance:
    def __init__(self, numbers: Floats, stored: bool) -> None: ...

class Penalty:
    @overload
    def __init__(self, full: Floats) -> None: ...
    @overload
    def __init__(self, usual: float, diagonal: Floats, listed: Compressed | None, /) -> None: ...

class Step:
    constant: Step
    previous: Step
    bb: Step

class Options:
    def __init__(self, tol: float, max_iter: int, memory_limit: float) -> None: ...

class Memo:
    def forget_scans(self) -> None: ...

class Chain:
    def __init__(
        self,
        covariance: Floats,
        n: float,
        allowed: np.ndarray,
        skew: Floats,
        n_core: int,
        sweeps_per_draw: int,
        cells: Cells | None,
        lost: Floats,
        seed: int,
        /,
    ) -> None: ...
    def run(self, sweeps: int, execution: Execution, /) -> Floats: ...

class Certificate:
    objective: float
    residual: float
    gap: float

class Result:
    precision: Compressed
    certificate: Certificate
    converged: bool
    n_iter: int
    history: dict[str, list[float]]

def prepare_samples(
    table: Floats, center: bool, standardize: bool, execution: Execution, /
) -> tuple[Floats, Floats]: ...
def gram_matrix(x: Floats, execution: Execution, /) -> Floats: ...
def is_positive_definite(matrix: Floats, execution: Execution, /) -> bool: ...
def find_differences(
    groups: list[Floats], weights: Floats, floor: float, execution: Execution, /
) -> tuple[np.ndarray, Floats]: ...
def regress_on_neighbours(
    s: Covariance, estimate: Compressed, memo: Memo | None, execution: Execution, /
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
def partial_correlations(
    s: Covariance,
    neighbours: Compressed,
    of_both: bool,
    first: np.ndarray,
    second: np.ndarray,
    execution: Execution,
    /,
) -> Floats: ...
def companions(
    s: Covariance, threshold: float, count: int, execution: Execution, /
) -> np.ndarray: ...
def closest_partners(
    s: Covariance, graph: Compressed, execution: Execution, /
) -> tuple[np.ndarray, Floats]: ...
def expect_scores(
    cells: Cells, basis: Floats, scores: Floats, execution: Execution, /
) -> Floats: ...
def sample_scores(
    cells: Cells, graph: Compressed, sweeps: int, seed: int, execution: Execution, /
) -> tuple[Floats, Floats, Floats, Floats, np.ndarray]: ...
def eliminate(
    s: Covariance,
    graph: Compressed,
    protected_partner: np.ndarray,
    n: float,
    floor: float,
    memo: Memo | None,
    execution: Execution,
    /,
) -> Floats: ...
def pairs_above(s: Covariance, threshold: float, execution: Execution, /) -> list[np.ndarray]: ...
def largest_pair(
    s: Covariance, penalty: Penalty, factor: Floats, execution: Execution, /
) -> float: ...
def concord(
    solver: str,
    s: Covariance,
    penalty: Penalty,
    init: Compressed | None,
    options: Options,
    execution: Execution,
    ridge: float,
    step: Step,
    memo: Memo | None,
    scanner: Callable[[ScanRequest], list[ScanAnswer]] | None,
    rough: bool,
) -> Result: ...
def concord_first_alpha(
    s: Covariance,
    penalty: Penalty,
    execution: Execution,
    ridge: float,
    memo: Memo | None,
    scanner: Callable[[ScanRequest], list[ScanAnswer]] | None,
    /,
) -> float: ...
def glasso(
    solver: str,
    s: Covariance,
    penalty: Penalty,
    init: Compressed | None,
    options: Options,
    execution: Execution,
    low: float,
    high: float,
    memo: Memo | None = None,
    delegate: Callable[[list[list[int]], Compressed | None, float], list[Result]] | None = None,
    screen: bool = True,
    stop_at_own_gap: float = ...,
) -> Result: ...
def scan(
    s: Covariance, penalty: Penalty, request: ScanRequest, execution: Execution, /
) -> ScanAnswer: ...
def glasso_parts(
    solver: str,
    s: Covariance,
    penalty: Penalty,
    init: Compressed | None,
    options: Options,
    execution: Execution,
    low: float,
    high: float,
    components: Sequence[Sequence[int]],
    gap_per_variable: float,
    /,
) -> list[Result]: ...
def certify_concord(
    s: Covariance, penalty: Penalty, estimate: Compressed, execution: Execution, ridge: float, /
) -> Certificate: ...
def certify_glasso(
    s: Covariance, penalty: Penalty, estimate: Compressed, execution: Execution, /
) -> Certificate: ...

class JointWeights:
    def __init__(
        self, fused: bool, alpha: float, coupling: float, fuse_diagonal: bool, /
    ) -> None: ...

def joint_components(
    s: Sequence[Covariance], weights: JointWeights, execution: Execution, /
) -> list[list[int]]: ...
def joint_glasso(
    s: Sequence[Covariance],
    weights: JointWeights,
    init: Sequence[Compressed],
    options: Options,
    execution: Execution,
    /,
) -> tuple[list[Compressed], Certificate, int]: ...
def certify_joint(
    s: Sequence[Covariance],
    weights: JointWeights,
    estimate: Sequence[Compressed],
    execution: Execution,
    /,
) -> Certificate: ...

# For the tests: each instruction set's kernels, as cpp/common/kernels.hpp lists them.
def supported_kernels() -> list[Any]: ...
