import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import covsel
from problems.tables import modules


def agreement(net, planted):
    return adjusted_rand_score(planted, net.nodes().module.sort_index())


def test_narrow_factors_stay_in_the_graph_as_modules():
    net = covsel.network(modules(1000))
    nodes = net.nodes()
    assert (net.factors.shape[1], len(net.modules())) == (5, 20)
    assert agreement(net, np.arange(1000) // 50) >= 0.95
    assert (net.modules().n_edges > 50).all()
    assert (nodes.module[nodes.degree == 0] > 0).sum() > 50


@pytest.mark.parametrize("from_matrix", [False, True])
def test_the_data_sets_their_size(from_matrix):
    rng = np.random.default_rng(0)
    planted = np.repeat(np.arange(8), [800, 100, 40, 20, 10, 6, 5, 4])  # the first is no module
    weights = (
        (planted > 0) * rng.uniform(0.7, 1.4, len(planted)) * rng.choice([-1, 1], len(planted))
    )
    X = rng.standard_normal((250, 8))[:, planted] * weights + rng.standard_normal((250, 985))
    net = covsel.network(cov=np.cov(X.T), n_samples=250) if from_matrix else covsel.network(X)
    assert len(net.modules()) == 7
    assert agreement(net, planted) >= 0.97


def test_where_few_edges_are_left_the_loadings_hold_the_modules():
    X, planted = modules(200), np.arange(200) // 50
    net = covsel.network(X)
    assert net.n_edges < 10
    assert len(net.modules()) == 4
    assert agreement(net, planted) >= 0.9
    for number, hubs in net.modules().hubs.items():
        signal = X[:, planted == planted[hubs[0]]].mean(axis=1)
        assert np.corrcoef(net.eigengenes[number], signal)[0, 1] > 0.95
        assert net.loadings.loc[hubs].abs().max(axis=1).min() > 0.7


def test_the_tables_of_nodes_and_modules():
    data = pd.DataFrame(modules(200) * np.resize([1, 1, -1], 200)).add_prefix("g")
    net = covsel.network(data, factors=0)
    nodes, edges, table = net.nodes(), net.edges(), net.modules()
    ends = (
        edges.melt("partial_correlation", ["source", "target"]).groupby("value").partial_correlation
    )
    linked = nodes[nodes.degree > 0].sort_index()
    assert_allclose(linked.degree, ends.size())
    assert_allclose(linked.expected_influence, ends.sum())
    assert_allclose(linked.strength, ends.agg(lambda values: values.abs().sum()))

    assert adjusted_rand_score(nodes.index.str[1:].astype(int) // 50, nodes.module) > 0.9
    assert list(table.index) == list(net.eigengenes) == list(range(1, nodes.module.max() + 1))
    assert 4 <= len(table) <= 6
    assert table.n_variables.is_monotonic_decreasing
    for number, module in table.iterrows():
        members = nodes.index[nodes.module == number]
        assert (module.n_variables, module.hubs) == (len(members), list(members[:5]))
        assert module.n_edges == (edges.source.isin(members) & edges.target.isin(members)).sum()
        scores = stats.zscore(stats.norm.ppf(data[members].rank() / 301))
        first = np.linalg.svd(scores)[0][:, 0] * np.sqrt(300)
        assert_allclose(net.eigengenes[number], first * np.sign(first @ scores.mean(axis=1)))
    assert covsel.network(data, factors=0).nodes().equals(nodes)
