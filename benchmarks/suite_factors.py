"""Whether `network` stays true under hidden factors, and what it makes of a real table."""

import contextlib
import io
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import covsel
from benchmarks.report import row, start_table
from benchmarks.suite_recovery import built, cell, mean_over, require_certificates
from problems.confounded import HARDER_HIDDEN, HIDDEN, ONLY_FACTORS
from problems.judging import judge
from problems.real_tables import Unavailable, ecoli
from problems.tables import modules
from problems.truths import Builder, Truth

_WAYS = {"network": {}, "factors=0": {"factors": 0}, 'remove_pcs="auto"': {"remove_pcs": "auto"}}


def _found(truth: Truth, **options: object) -> np.ndarray:
    """The scores of `judge`, and the number of factors."""
    net = covsel.network(truth.data, **options)
    return np.append(judge(net, truth), net.factors.shape[1])


def _accuracy(title: str, cases: dict[str, Builder], only: list[str]) -> None:
    start_table(title, "case", "factors", *_WAYS, "edge_tests")
    table = []
    for name, truths in built(cases, only):
        ways = [mean_over(partial(_found, **options), truths) for options in _WAYS.values()]
        tests = mean_over(lambda truth: judge(covsel.edge_tests(truth.data), truth), truths)
        table.append([*(way[:3] for way in ways), tests])
        shown = [float(x[2]) for x in table[-1]] if cases is ONLY_FACTORS else map(cell, table[-1])
        row(name, float(ways[0][3]), *shown)
    if len(table) > 1:
        row("mean", "", *map(cell, np.mean(table, axis=0)))


def _latent_model(truth: Truth) -> np.ndarray:
    """GGLasso's choice by EBIC on a grid of 3 x 3, and the grid's best given the truth."""
    from gglasso.helper.model_selection import single_grid_search

    n, p = truth.data.shape
    scores = stats.norm.ppf(stats.rankdata(truth.data, axis=0) / (n + 1))
    sparsity = np.array([4, 3, 2]) / np.sqrt(n)
    rank = np.array([8, 1, 0.5]) * (
        2 * np.sqrt(p / n) + p / n
    )  # times the size of noise's spectrum
    with contextlib.redirect_stdout(io.StringIO()):
        chosen, estimates, _, _ = single_grid_search(
            np.corrcoef(scores.T), sparsity, n, latent=True, mu_range=rank, tol=1e-5, rtol=1e-3
        )
    best = max((judge(x, truth) for x in estimates.reshape(-1, p, p)), key=lambda x: x[0])
    return np.array([judge(chosen["Theta"], truth), best])


def _peer(only: list[str]) -> None:
    start_table("GGLasso's latent model", "case", "by EBIC", "its best")
    if find_spec("gglasso") is None:
        row("skipped: needs the package gglasso")
        return
    table = []
    for name, truths in built(HIDDEN, only):
        table.append(mean_over(_latent_model, truths))
        row(name, *map(cell, table[-1]))
    if len(table) > 1:
        row("mean", *map(cell, np.mean(table, axis=0)))


def _planted_modules() -> None:
    start_table("Modules of 50 under five factors", "variables", "way", "factors", "modules", "ARI")
    for p in (1000, 200):
        for way, options in _WAYS.items():
            net = covsel.network(modules(p), **options)
            agreement = adjusted_rand_score(np.arange(p) // 50, net.nodes()["module"].sort_index())
            row(p, way, net.factors.shape[1], len(net.modules()), float(agreement))


def _operons() -> None:
    """A module's match is its Jaccard index with an operon of five or more, at best."""
    columns = ("way", "factors", "edges", "within an operon", "share", "modules", "match")
    start_table("The 2,000 most variable genes in E. coli's operons", *columns)
    genes, operon = ecoli()
    operon = operon[genes.columns[genes.columns.isin(operon.index[operon.duplicated(keep=False)])]]
    for way, options in _WAYS.items():
        net = covsel.network(genes[operon.index], top=2000, **options)
        edges, module = net.edges(), net.nodes()["module"]
        within = int((operon[edges["source"]].array == operon[edges["target"]].array).sum())
        sizes, matches = module.value_counts(), []
        for _, members in module.groupby(operon):
            if len(members) >= 5:
                shared = members[members > 0].value_counts()
                jaccard = shared / (len(members) + sizes[shared.index] - shared)
                matches.append(np.max(jaccard.to_numpy(), initial=0))
        counts = (net.factors.shape[1], len(edges), within, f"{within / len(edges):.0%}")
        row(way, *counts, len(net.modules()), float(np.mean(matches)))


def run(limit: float, only: list[str]) -> None:
    """`only` names cases, or the parts "modules", "ecoli" and "gglasso"."""
    require_certificates()
    _accuracy("Matthews correlation / share of false edges", HIDDEN, only)
    _accuracy("Harder cases", HARDER_HIDDEN, only)
    _accuracy("Edges among variables that share only factors", ONLY_FACTORS, only)
    parts = {"modules": _planted_modules, "ecoli": _operons}
    parts["gglasso"] = partial(_peer, [name for name in only if name in HIDDEN])
    for name, part in parts.items():
        try:
            if not only or name in only:
                part()
        except Unavailable as reason:
            row(f"skipped: {reason}")
