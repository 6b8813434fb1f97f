"""The problems on which single fits are timed beside other packages."""

from functools import partial
from itertools import chain

from problems.real_tables import gse3143, nki, stocks
from problems.tables import Workload, random_network

_STOCKS = Workload("stocks", 0.1, stocks)

_RANDOM_1000 = Workload("random-1000", 0.077, partial(random_network, 1000, 1250))

_NKI_SCREENED = Workload("nki-screened", 0.3, partial(nki, screened=True))

WORKLOADS = {
    "concord": [
        _STOCKS,
        _RANDOM_1000,
        Workload("random-3000", 0.103, partial(random_network, 3000, 750)),
        _NKI_SCREENED,
        Workload("nki-all", 0.45, partial(nki, screened=False)),
    ],
    "glasso": [
        _STOCKS,
        _RANDOM_1000,
        Workload("chain-2000", 0.3, partial(chain, 2000, 1000)),
        Workload("gse3143-screened", 0.2, partial(gse3143, screened=True)),
        _NKI_SCREENED,
    ],
}
