"""The Python contenders. harness.py starts this, and describes the protocol."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

Run = Callable[..., object]


def covsel_fit() -> Run:
    import covsel

    warnings.simplefilter("error", covsel.ConvergenceWarning)  # only a certified fit counts

    def run(X: np.ndarray, alphas: np.ndarray, model: str, **options: object) -> object:
        if len(alphas) > 1:
            return getattr(covsel, f"{model}_path")(X, alphas, **options)[-1].precision
        return getattr(covsel, model)(X, alphas[0], **options).precision

    return run


def covsel_network() -> Run:
    import covsel

    covsel.network(np.random.default_rng(0).standard_normal((50, 20)))  # so that no import is timed
    return lambda X, alphas, **options: covsel.network(X, **options).fit.precision


def covsel_edge_tests() -> Run:
    import covsel

    def run(X: np.ndarray, alphas: np.ndarray) -> object:
        covsel.edge_tests(X)
        return np.eye(1)

    return run


# The contenders on two groups get them side by side, and give their estimates as diagonal blocks.
def _one_above_the_other(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack(np.hsplit(X, 2)), np.repeat([0, 1], len(X))


def covsel_compare() -> Run:
    import covsel

    def run(X: np.ndarray, counts: np.ndarray) -> object:
        covsel.compare_groups(*_one_above_the_other(X), n_permutations=int(counts[0]))
        return np.eye(1)

    return run


def covsel_joint() -> Run:
    import covsel

    warnings.simplefilter("error", covsel.ConvergenceWarning)

    def run(X: np.ndarray, weights: np.ndarray, **options: object) -> object:
        fit = covsel.joint_glasso(*_one_above_the_other(X), *weights, **options)
        return sparse.block_diag(list(fit.precisions.values()))

    return run


def gglasso() -> Run:
    from gglasso.solver.admm_solver import ADMM_MGL

    def run(X: np.ndarray, weights: np.ndarray, penalty: str, **limits: float) -> object:
        S = np.array([np.cov(group.T, bias=True) for group in np.hsplit(X, 2)])
        kind, start = {"fused": "FGL", "group": "GGL"}[penalty], np.array([np.eye(len(S[0]))] * 2)
        return sparse.block_diag(list(ADMM_MGL(S, *weights, kind, start, **limits)[0]["Theta"]))

    for penalty in ("fused", "group"):  # so that its compilation is not timed
        run(np.random.default_rng(0).standard_normal((20, 8)), np.array([0.1, 0.1]), penalty)
    return run


def read_table() -> Run:
    import covsel

    def run(X: np.ndarray, alphas: np.ndarray, file: str) -> object:
        covsel.read_table(file, transpose=True)
        return np.eye(1)

    return run


def read_csv() -> Run:
    import pandas as pd

    def run(X: np.ndarray, alphas: np.ndarray, file: str) -> object:
        pd.read_csv(file, sep="\t", index_col=0)
        return np.eye(1)

    return run


def pyhuge() -> Run:
    from pyhuge import huge_glasso

    def run(X: np.ndarray, alphas: np.ndarray) -> object:
        return huge_glasso(X.T @ X / len(X), lambda_=list(alphas), verbose=False).icov[-1]

    return run


def pypi_gconcord() -> Run:
    from gconcord import concord

    def run(X: np.ndarray, alphas: np.ndarray) -> object:
        return concord(X.T @ X / len(X), lambda_param=alphas[0], max_iterations=500)["omega"]

    return run


def pyconcord() -> Run:
    from pyconcord import concord

    return lambda X, alphas: concord(X, lambda1=alphas[0], maxitr=500, bb=1)


def scikit_learn() -> Run:
    from sklearn.covariance import GraphicalLasso

    return lambda X, alphas: GraphicalLasso(alphas[0]).fit(X).precision_


def scikit_learn_cv() -> Run:
    from sklearn.covariance import GraphicalLassoCV

    return lambda X, alphas: GraphicalLassoCV(alphas=alphas).fit(X).precision_


def covsel_cv() -> Run:
    from covsel import GraphicalLassoCV

    return lambda X, alphas: GraphicalLassoCV(alphas=alphas).fit(X).fit_.precision


def main(options: str, function: str, folder: str, n_rows: str) -> None:
    try:
        run = globals()[function]()
    except ImportError:
        print("absent", flush=True)
        return
    X = np.fromfile(Path(folder, "data")).reshape(int(n_rows), -1)
    alphas = np.fromfile(Path(folder, "alphas"))
    print("ready", flush=True)
    while sys.stdin.readline().strip() == "run":
        start = time.perf_counter()
        estimate = run(X, alphas, **json.loads(options))
        print("\nseconds", time.perf_counter() - start, flush=True)
    entries = sparse.coo_array(estimate)
    np.array([entries.row, entries.col, entries.data]).tofile(Path(folder, "estimate"))
    print("saved", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
