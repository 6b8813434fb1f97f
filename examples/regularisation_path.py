"""Fit a grid of alphas to a simulated network, and watch its edges appear."""

import covsel

truth = covsel.datasets.make_network("hub", n_variables=100, n_samples=400, random_state=0)
path = covsel.glasso_path(truth.data, standardize=True, n_alphas=12, alpha_min_ratio=0.15)

print(path)
print(covsel.metrics.roc_curve(path, truth.precision).round(3).to_string(index=False))
covsel.plot.path(path).figure.savefig("path.png")
