"""What a network says about each variable."""

import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import covsel
from covsel._findings import centrality
from helpers import blocks, left_over

X = blocks()[0]


@pytest.fixture(scope="module")
def net():
    return covsel.network(
        X.assign(alone=np.sin(np.arange(len(X)) ** 2)), correlation="pearson", factors=0
    )


def test_membership_and_predictability(net):
    nodes, edges = net.nodes(), net.edges()
    values = (X - X.mean()) / X.std(ddof=0)
    for name in X:
        own = edges[(edges.source == name) | (edges.target == name)]
        given = X.columns.get_indexer(list({*own.source, *own.target} - {name}))
        unexplained = left_over(values.to_numpy(), X.columns.get_loc(name), given).var()
        assert nodes.predictability[name] == pytest.approx(1 - unexplained)
        assert nodes.membership[name] == pytest.approx(
            X[name].corr(net.eigengenes[nodes.module[name]])
        )
    assert np.isnan(nodes.membership["alone"])
    assert nodes.predictability["alone"] == 0
    of_matrix = covsel.network(cov=X.corr(), n_samples=len(X)).nodes()
    assert_allclose(of_matrix.membership[X.columns], nodes.membership[X.columns])


@pytest.mark.parametrize(("graph", "p"), [("random", 40), ("scale_free", 60), ("chain", 9)])
def test_the_measures_are_qgraphs(need_r, tmp_path, graph, p):
    need_r("qgraph")
    net = covsel.network(covsel.datasets.make_network(graph, p, 600, random_state=0).data)
    np.savetxt(tmp_path / "matrix.txt", net._matrix().toarray())
    script = """
        weights <- unname(as.matrix(read.table("matrix.txt")))
        write.csv(qgraph::centrality_auto(weights)$node.centrality, "answer.csv", row.names = FALSE)
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    theirs, ours = pd.read_csv(tmp_path / "answer.csv"), net.centralities().sort_index()
    for name in ("strength", "expected_influence", "closeness", "betweenness"):
        assert_allclose(ours[name], theirs[name.title().replace("_", "")], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("n_edges", [30, 55, 120])
def test_paths_with_trees_ties_and_several_parts(monkeypatch, tied, n_edges):
    monkeypatch.setattr(centrality, "_ENTRIES_PER_BLOCK", 500)
    graph, rng = nx.gnm_random_graph(50, n_edges, seed=0), np.random.default_rng(0)
    for *_, edge in graph.edges(data=True):
        edge["length"] = 2 ** rng.integers(1, 3) if tied else rng.uniform(1, 9)
        edge["weight"] = rng.choice([-1, 1]) / edge["length"]
    found = centrality.centralities(sparse.csr_array(nx.to_numpy_array(graph)), np.zeros(50))
    between = nx.betweenness_centrality(graph, normalized=False, weight="length")
    assert_allclose(found["betweenness"], [between[k] for k in graph], atol=1e-9)
    closeness = np.full(50, np.nan)
    for k in max(nx.connected_components(graph), key=len):
        closeness[k] = 1 / sum(nx.shortest_path_length(graph, k, weight="length").values())
    assert_allclose(found["closeness"], closeness)


def test_bridges_are_the_edges_that_leave_a_community(net):
    names, edges = net.fit.names, net.edges()
    labels = pd.Series(np.arange(len(names)) % 3, names)
    leaving = edges[edges.source.map(labels) != edges.target.map(labels)]
    ends = (
        leaving.melt("partial_correlation", ["source", "target"])
        .set_index("value")
        .partial_correlation
    )
    members = {k: list(own.index) for k, own in labels.groupby(labels)}
    for given in (labels[::-1], labels.to_dict(), labels.tolist(), members):
        table = net.centralities(given)
        assert table.index.equals(net.nodes().index)
        for column, values in (("strength", ends.abs()), ("expected_influence", ends)):
            expected = values.groupby(level=0).sum().reindex(table.index, fill_value=0)
            assert_allclose(table[f"bridge_{column}"], expected, atol=1e-12)
    assert net.centralities().equals(net.centralities(net.nodes().module))
    with pytest.raises(ValueError, match="no label for 'm0_0'"):
        net.centralities(labels[1:])
    with pytest.raises(ValueError, match="each of the 33 variables"):
        net.centralities([1, 2])
