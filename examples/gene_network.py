"""From expression and survival to a gene network, after Oh et al. (2014)."""

import covsel

data = covsel.datasets.load_breast_cancer()
cox = covsel.cox_screen(data.expression, data.survival["time"], data.survival["event"])
genes = data.expression.loc[:, cox["p_value"] < 0.03]

chosen = covsel.select(genes, model="concord", method="ebic", standardize=True)
print(chosen)

stability = covsel.edge_stability(
    genes, chosen.alpha, standardize=True, n_resamples=20, random_state=0
)
print(f"{(stability['frequency'] >= 0.9).sum()} edges appear in at least 90% of subsamples.")

chosen.fit.to_graphml("genes.graphml")
covsel.plot.network(chosen.fit).figure.savefig("genes.png", dpi=100)
