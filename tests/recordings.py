"""The problems whose answers from other packages are kept in recorded/.

With gconcord 0.41, JGL and GGLasso installed, ``python tests/recordings.py`` records them again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

import covsel

RECORDED = Path(__file__).parent / "recorded"


def gconcord_cases():
    """Each recording's name, and the arguments of covsel.concord that pose its problem."""
    data = covsel.datasets.load_breast_cancer()
    cox = covsel.cox_screen(data.expression, data.survival.time, data.survival.event)
    genes = data.expression.loc[:, cox.p_value < 0.03]
    few = genes.iloc[:, :25]
    distance = abs(np.subtract.outer(np.arange(25), np.arange(25)))
    weights = np.select([distance == 5, distance % 7 == 3], [0, np.inf], 0.05 + 0.01 * distance)
    return {
        "gconcord_0.3": {"X": genes, "alpha": 0.3, "standardize": True},
        "gconcord_tall": {"X": few, "alpha": 0.1},
        "gconcord_wide": {"X": few.iloc[:15], "alpha": 0.3, "standardize": True},
        "gconcord_uncentred": {"X": few - few.median() + 0.5, "alpha": 0.1, "center": False},
        "gconcord_weighted": {"X": few, "alpha": weights, "standardize": True},
    }


def recorded_estimate(name, names):
    entries = pd.read_csv(RECORDED / f"gse3143_{name}.csv.gz", keep_default_na=False)
    rows, columns = names.get_indexer(entries["row"]), names.get_indexer(entries["column"])
    matrix = np.zeros((len(names), len(names)))
    matrix[rows, columns] = matrix[columns, rows] = entries["value"]
    return matrix


def joint_cases():
    """Likewise for covsel.joint_glasso. GGLasso fuses as we do only if there are two groups."""
    genes = covsel.datasets.load_breast_cancer().expression.iloc[:60, :30]
    common = {"X": genes, "alpha": 0.2, "coupling": 0.1, "standardize": True}
    two, three = ({**common, "groups": np.arange(60) % k} for k in (2, 3))
    return {
        "JGL_fused": {**two, "fuse_diagonal": True},
        "JGL_group": {**three, "penalty": "group"},
        "GGLasso_fused": two,
        "GGLasso_group": {**three, "penalty": "group"},
    }


def _joint_answer(
    name, X, groups, alpha, coupling, standardize, penalty="fused", fuse_diagonal=False
):
    tables = [stats.zscore(X[groups == k].to_numpy()) for k in np.unique(groups)]
    p = X.shape[1]
    if name.startswith("JGL"):
        answer = covsel.rbridge._session.call(
            "solve_jointly", tables, penalty, alpha, coupling, 1e-12, 10_000
        )
        return answer["estimate"].reshape(-1, p, p)
    from gglasso.solver.admm_solver import ADMM_MGL

    S = np.array([table.T @ table / len(table) for table in tables])
    kind, start = {"fused": "FGL", "group": "GGL"}[penalty], np.array([np.eye(p)] * len(S))
    return ADMM_MGL(S, alpha, coupling, kind, start, tol=1e-12, rtol=1e-11)[0]["Theta"]


def record_joint():
    answers = {name: _joint_answer(name, **case) for name, case in joint_cases().items()}
    np.savez_compressed(RECORDED / "joint.npz", **answers)


def record_gconcord():
    for name, problem in gconcord_cases().items():
        fit = covsel.rbridge.concord(**problem, r_tol=1e-9, timeout=3600)
        upper = sparse.triu(fit.precision)
        table = {"row": fit.names[upper.row], "column": fit.names[upper.col], "value": upper.data}
        pd.DataFrame(table).to_csv(
            RECORDED / f"gse3143_{name}.csv.gz",
            index=False,
            float_format="%.10g",
            compression={"method": "gzip", "mtime": 0},
        )
        print(name, fit, sep="\n")


if __name__ == "__main__":
    record_joint()
    record_gconcord()
