"""Do genes depend on each other differently in tumours with high and low oestrogen receptor?"""

import numpy as np

import covsel

genes = covsel.datasets.load_breast_cancer().expression
# The marker sets the groups, so it must not also be in the networks.
marker, others = genes["ESR1"], genes.drop(columns="ESR1")
groups = np.where(marker > marker.quantile(1 / 3), "ESR1 high", "ESR1 low")

comparison = covsel.compare_groups(others, groups, top=300)
# The smaller group shows far fewer edges, but only the tests say whether that is a difference.
print(comparison)
comparison.report("comparison.html")

# Estimating the two networks together lets the smaller group borrow from the larger.
print(covsel.joint_glasso(others, groups, top=300, correlation="npn"))
