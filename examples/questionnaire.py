"""A network of questionnaire items: five-point answers, some of them missing, and their total.

The answers are simulated from three traits with eight items each. For your own, use
``covsel.read_table("answers.csv")``.
"""

import numpy as np
import pandas as pd

import covsel

rng = np.random.default_rng(0)
traits = rng.multivariate_normal(np.zeros(3), [[1, -0.4, 0], [-0.4, 1, 0.3], [0, 0.3, 1]], 800)
feelings = np.repeat(traits, 8, axis=1) + rng.standard_normal((800, 24))
items = [f"{trait} {k}" for trait in ("worry", "energy", "warmth") for k in range(1, 9)]
answers = pd.DataFrame(np.clip(np.round(feelings + 3), 1, 5), columns=items)
answers = answers.mask(rng.random(answers.shape) < 0.03)
answers["total"] = answers.sum(axis=1)  # it is left out, since it would link all the items

net = covsel.network(answers)
print(net)
print(net.nodes().round(2))
covsel.plot.network(net).figure.savefig("questionnaire.png")
