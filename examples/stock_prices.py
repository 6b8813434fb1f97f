"""A network of time series: daily prices in three sectors, under one market.

The prices are simulated, with each stock tied to the next in its sector. For your own, use
``covsel.read_table("prices.csv")``, with the days in order.
"""

import numpy as np
import pandas as pd

import covsel

rng = np.random.default_rng(0)
news = rng.standard_normal((750, 3, 20))
for k in range(1, 20):
    news[:, :, k] = 0.5 * news[:, :, k - 1] + 0.87 * news[:, :, k]
market = np.outer(rng.standard_normal(750), rng.uniform(0.5, 1.5, 60))
returns = 0.01 * (news.reshape(750, 60) + market)
names = [f"{sector} {k}" for sector in ("bank", "energy", "retail") for k in range(1, 21)]
days = pd.bdate_range("2021-01-04", periods=750)
prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, names)

# Without time_series=True, a warning would say that the edges cannot be trusted.
net = covsel.network(prices, time_series=True)
print(net)
print(net.edges().head().round(3))
