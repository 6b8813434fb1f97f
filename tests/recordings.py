"""The problems whose gconcord answers are kept in recorded/.

With gconcord 0.41 installed, ``python tests/recordings.py`` records them all again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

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


if __name__ == "__main__":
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
