"""From expression and survival to a gene network, and the factors that predict the outcome."""

import covsel

data = covsel.datasets.load_breast_cancer()
net = covsel.network(data.expression, survival=data.survival)
print(net)

# The genes were screened on the same outcome, so these p-values rank the factors and prove nothing.
cox = covsel.cox_screen(net.factors, data.survival["time"], data.survival["event"])
cox["genes"] = [" ".join(net.loadings[name].nlargest(5).index) for name in cox.index]
print(cox[["coef", "p_value", "genes"]].sort_values("p_value").head())

net.to_graphml("genes.graphml")
covsel.plot.network(net).figure.savefig("genes.png", dpi=100)
