"""Saving, loading and exporting."""

import dataclasses
import errno
import json
import pickle
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covsel
from helpers import (
    blocks,
    chain,
    chain_pairs,
    correlated,
    dense,
    pairs_of,
    random_weights,
    with_factors,
)
from recordings import RECORDED

X = correlated(200)
FORMAT_1 = RECORDED / "format-1.covsel"


def assert_same_fit(a, b):
    for field in dataclasses.fields(a):
        if field.name not in ("precision", "names", "_history"):
            assert np.all(getattr(a, field.name) == getattr(b, field.name))
    assert np.array_equal(dense(a), dense(b))
    assert list(a.names) == list(b.names)
    assert a.history.equals(b.history)


@pytest.mark.parametrize(
    "names",
    [
        X.columns,
        range(12),
        [1, "1", 2.5, "é\n", ("a", 1), *"fghijkl"],
        pd.date_range("2020", periods=12),
    ],
    ids=["text", "positions", "mixed", "dates"],
)
def test_a_fit_comes_back_whole(fit_with, tmp_path, names):
    fit = fit_with(X.set_axis(names, axis=1), random_weights(12))
    fit.save(tmp_path / "fit")
    assert_same_fit(covsel.load(tmp_path / "fit"), fit)
    assert [file.name for file in tmp_path.iterdir()] == ["fit"]


def test_paths_and_selections_come_back_whole(tmp_path):
    chosen = covsel.select(X, "glasso", "cv", n_alphas=4)
    for result in (chosen.path[:0], chosen.path, chosen):
        result.save(tmp_path / "file")
        loaded = covsel.load(str(tmp_path / "file"))
        assert repr(loaded) == repr(result)
    assert loaded.scores.equals(chosen.scores)
    for a, b in zip([loaded.fit, *loaded.path], [chosen.fit, *chosen.path], strict=True):
        assert_same_fit(a, b)


def test_a_file_of_format_1_still_opens():
    chosen = covsel.load(FORMAT_1)
    assert (chosen.method, chosen.alpha, list(chosen.path.alphas)) == (
        "ebic",
        0.1,
        [0.7, 0.1, 0.01],
    )
    assert list(chosen.scores) == ["alpha", "n_edges", "converged", "ebic"]
    assert list(chosen.fit.names) == ["a", "b", "c"]
    assert np.allclose(chosen.fit.covariance[[0, 1], [1, 2]], [0.5, 0.3], atol=1e-5)
    assert (chosen.fit.n_samples, chosen.fit.converged, len(chosen.fit.history) > 0) == (
        20,
        True,
        True,
    )


def assert_same_network(a, b):
    assert_same_fit(a.fit, b.fit)
    assert (a.fdr, a.notes, repr(a)) == (b.fdr, b.notes, repr(b))
    for table in ("edges", "nodes", "modules"):
        assert getattr(a, table)().equals(getattr(b, table)())
    assert a.eigengenes.equals(b.eigengenes)
    assert a.factors.equals(b.factors)
    assert a.loadings.equals(b.loadings)
    assert a.left_out.equals(b.left_out)


def test_a_network_comes_back_whole(tmp_path):
    tables = X.assign(flat=1), with_factors(chain(200, 40))[0]
    others = covsel.network(cov=X.corr(), n_samples=200), covsel.network(X, resamples=5)
    for net in (*map(covsel.network, tables), *others):
        net.save(tmp_path / "net")
        assert_same_network(covsel.load(tmp_path / "net"), net)
        assert_same_network(pickle.loads(pickle.dumps(net)), net)
    chosen = covsel.select(X, fdr=0.1)
    chosen.save(tmp_path / "chosen")
    assert covsel.load(tmp_path / "chosen").scores.equals(chosen.scores)


def test_a_network_of_format_2_still_opens():
    net = covsel.load(RECORDED / "format-2-network.covsel")
    assert pairs_of(net.edges()) == chain_pairs(["g0", "g1", "g2", "g3"])
    assert net.edges().partial_correlation.between(0.3, 0.6).all()
    assert (net.fdr, net.left_out.index[0], net.eigengenes.shape[0]) == (0.05, "flat", 100)
    assert "constant" in net.notes[0]
    assert (net.factors.shape, net.loadings.shape) == ((100, 0), (4, 0))


def test_files_of_format_3_still_open():
    net = covsel.load(RECORDED / "format-3-network.covsel")
    groups = covsel.load(RECORDED / "format-3-comparison.covsel").networks
    causes = with_factors(chain(200, 60))[1].set_axis(["factor_1", "factor_2"], axis=1)
    for scores in (net.factors, pd.concat([groups["a"].factors, groups["b"].factors])):
        assert (scores.corrwith(causes) > 0.9).all()
    assert net.loadings.idxmax().tolist() == ["g27", "g21"]
    assert len(pairs_of(net.edges()) & chain_pairs(net.fit.names)) > 55


def test_files_of_format_4_still_open():
    """Of ``blocks(120, 2)``, with subjects of four samples each, or with halves as groups."""
    net, signals = covsel.load(RECORDED / "format-4-network.covsel"), blocks(120, 2)[1]
    assert net.nodes().membership.between(0.6, 0.9).all()
    assert net.nodes().predictability.between(0.2, 0.7).all()
    assert net.edges().eval("ci_low < partial_correlation < ci_high and stability <= 1").all()
    usual = signals[0].groupby(np.arange(120) // 4).transform("mean")
    assert net.traits(pd.DataFrame({"now": signals[1], "usual": usual})).effect[:2].min() > 0.9
    comparison = covsel.load(RECORDED / "format-4-comparison.covsel")
    assert comparison.modules().n_variables.tolist() == [8, 8]
    assert "half = 1: 60 samples" in repr(comparison)


def test_files_of_format_5_still_open():
    """Of ``blocks(120, 2)``, with ten resamples, or with halves as groups."""
    edges = covsel.load(RECORDED / "format-5-network.covsel").edges()
    groups = covsel.load(RECORDED / "format-5-comparison.covsel").networks
    assert edges.stability.max() == 1 > edges.stability.min()
    for own in (edges, groups[0].edges(), groups[1].edges()):
        assert len(own) > 5
        assert own.eval("ci_low < partial_correlation < ci_high and 0.5 < probability <= 1").all()


def test_an_earlier_network_answers_what_it_can():
    net = covsel.load(RECORDED / "format-3-network.covsel")
    assert net.nodes()[["membership", "predictability"]].isna().all(axis=None)
    assert net.edges()[["ci_low", "ci_high", "probability"]].isna().all(axis=None)
    assert net.traits(with_factors(chain(200, 60))[1]).summary[0] == "factor_1"
    assert net.centralities().betweenness.max() > 100


def by_name(file):
    graph = nx.read_graphml(file)
    assert all(re.fullmatch(r"[-.:\w]+", token) for token in graph)
    return nx.relabel_nodes(graph, dict(graph.nodes(data="name")))


def test_a_network_exports_its_modules(tmp_path):
    net = covsel.network(X.rename(columns={"v0": "R&D"}))
    net.to_graphml(tmp_path / "graph")
    read, graph = by_name(tmp_path / "graph"), net.to_networkx()
    assert (
        dict(read.nodes(data="module"))
        == dict(graph.nodes(data="module"))
        == dict(net.nodes().module)
    )
    assert read.nodes["R&D"]["name"] == "R&D"
    source, target, _, q_value, *uncertainty = net.edges().iloc[-1]
    assert read.edges[source, target] == graph.edges[source, target]
    assert read.edges[source, target]["q_value"] == q_value
    assert [
        read.edges[source, target][x] for x in ("ci_low", "ci_high", "probability")
    ] == uncertainty


def tampered(folder, change):
    with np.load(FORMAT_1) as stored:
        arrays = dict(stored)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(
        folder / "bad.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), "u1")}
    )
    return folder / "bad.npz"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(version=2), "newer.*Upgrade"),
        (lambda header, arrays: header["names"].pop(), "bad sizes"),
        (lambda header, arrays: header.update(chosen=7), "outside the path"),
        (lambda header, arrays: header["fits"][0].update(converged="yes"), "bad converged"),
        (lambda header, arrays: arrays.pop("1/data"), "1/data.* is missing"),
        (lambda header, arrays: arrays["1/indices"].put(1, 10**6), "out of range"),
        (lambda header, arrays: arrays["1/indices"].put(1, 0), "out of order"),
        (lambda header, arrays: arrays["1/indptr"].put(1, -4), "row pointers"),
        (lambda header, arrays: arrays["1/data"].put(1, 5), "asymmetric"),
        (lambda header, arrays: arrays["1/data"].put(0, np.nan), "bad values"),
        (lambda header, arrays: arrays.update({"1/data": np.array([print])}), "allow_pickle"),
    ],
)
def test_an_inconsistent_file_is_refused(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        covsel.load(tampered(tmp_path, change))


def test_a_truncated_or_corrupted_file_is_refused(tmp_path):
    content = FORMAT_1.read_bytes()
    at = content.index(covsel.load(FORMAT_1).fit.precision.data.tobytes())
    for damaged in (b"", b"a,b\n1,2", content[:-30], content[:at] + b"x" + content[at + 1 :]):
        (tmp_path / "bad").write_bytes(damaged)
        with pytest.raises(ValueError, match="not a covsel file, or is truncated or damaged"):
            covsel.load(tmp_path / "bad")


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fill_up(stream, **arrays):
        stream.write(b"part")
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "fit").write_text("earlier")
    monkeypatch.setattr(np, "savez", fill_up)
    with pytest.raises(OSError, match="No space"):
        covsel.concord(X, 0.1).save(tmp_path / "fit")
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == ["earlier"]


def test_exports_keep_names_as_text(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2", "<b>&\"'", "é\tβ", "NA", *"ghijkl"]
    fit = covsel.glasso(X.set_axis(names, axis=1), 0.05)
    fit.to_graphml(tmp_path / "graph")
    read, graph = by_name(tmp_path / "graph"), fit.to_networkx()
    assert nx.utils.graphs_equal(nx.Graph(read.edges(data=True)), nx.Graph(graph.edges(data=True)))
    assert dict(read.nodes(data="degree")) == dict(graph.degree) == fit.hubs().degree.to_dict()

    fit.to_csv(tmp_path / "edges")
    table = pd.read_csv(tmp_path / "edges", keep_default_na=False, float_precision="round_trip")
    assert {*table.source, *table.target} == {"'" + name for name in names[:3]} | set(names[3:])
    assert table.partial_correlation.equals(fit.edges().partial_correlation)
