"""How well CONCORD and the graphical lasso find a network's edges in heavy-tailed data."""

import pandas as pd

import covsel

scores = {}
for tails, df in (("Gaussian", None), ("t, 3 df", 3)):
    truth = covsel.datasets.make_network("random", 100, 300, df=df, random_state=0)
    for model in ("concord", "glasso"):
        for correlation in ("pearson", "kendall"):
            fit = covsel.select(
                truth.data, model, n_edges=150, standardize=True, correlation=correlation
            ).fit
            scores[tails, model, correlation] = covsel.metrics.edge_recovery(fit, truth.precision)

print(pd.DataFrame(scores).T[["precision", "recall", "mcc"]].round(2))
