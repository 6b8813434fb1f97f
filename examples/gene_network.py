"""From expression and survival to a gene network, and the modules that predict the outcome."""

import covsel

data = covsel.datasets.load_breast_cancer()
net = covsel.network(data.expression, survival=data.survival)
print(net)

# The genes were screened on the same outcome, so these p-values rank the modules and prove nothing.
cox = covsel.cox_screen(net.eigengenes, data.survival["time"], data.survival["event"])
print(net.modules().join(cox[["coef", "p_value"]]).sort_values("p_value").head())

net.to_graphml("genes.graphml")
covsel.plot.network(net).figure.savefig("genes.png", dpi=100)
