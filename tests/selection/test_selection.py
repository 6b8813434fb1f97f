import subprocess
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold

import covsel
from covsel._selection import search
from helpers import chain, chain_pairs, correlated, dense, pairs_of, wait_for_our_threads
from problems.optimality import sample_covariance
from problems.tables import low_rank

X = covsel.datasets.make_network("random", 25, 200, random_state=0).data
GRID = np.geomspace(0.6, 0.02, 8)


@pytest.mark.parametrize(("method", "gamma"), [("ebic", 0.25), ("bic", 0)])
def test_information_criteria(model, method, gamma):
    chosen = covsel.select(X, model, method, alphas=GRID, **({"gamma": gamma} if gamma else {}))
    expected = []
    for fit in chosen.path:
        W, E = dense(fit), fit.n_edges
        if model == "glasso":
            bic = 200 * (np.sum(sample_covariance(X) * W) - np.linalg.slogdet(W)[1]) + E * np.log(
                200
            )
        else:
            rss = np.sum(((X - X.mean(axis=0)) @ W / np.diag(W)) ** 2, axis=0)
            bic = np.sum(200 * np.log(rss) + fit.hubs().degree.sort_index() * np.log(200))
        expected.append(bic + 4 * gamma * E * np.log(25))
    assert_allclose(chosen.scores[method], expected)
    assert chosen.alpha == chosen.fit.alpha == GRID[np.argmin(expected)]


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_ebic_picks_what_qgraph_picks(need_r, tmp_path, gamma):
    need_r("qgraph")
    np.savetxt(tmp_path / "S", S := sample_covariance(X, True))
    program = """
        a <- commandArgs(TRUE); s <- unname(as.matrix(read.table(a[1])))
        fit <- qgraph::EBICglasso((s + t(s)) / 2, 200, as.numeric(a[2]), returnAllResults = TRUE)
        write.table(cbind(fit$lambda, fit$ebic), a[1], row.names = FALSE, col.names = FALSE)
    """
    subprocess.run(["Rscript", "-e", program.strip(), tmp_path / "S", str(gamma)], check=True)
    alphas, ebic = np.loadtxt(tmp_path / "S").T
    chosen = covsel.select(cov=S, n_samples=200, model="glasso", alphas=alphas, gamma=gamma)
    assert chosen.alpha == alphas[ebic.argmin()]
    assert chosen.scores.ebic.min() == pytest.approx(ebic.min(), abs=0.1)


def test_cross_validation_uses_the_training_folds_figures(fit_with, model):
    groups, shifted = np.arange(200) % 7, X * np.arange(1, 26) + 5
    chosen = covsel.select(
        shifted, model, "cv", cv=GroupKFold(3), groups=groups, alphas=GRID, standardize=True
    )
    losses = []
    for train, test in GroupKFold(3).split(X, groups=groups):
        W = dense(fit_with(shifted[train], chosen.alpha, standardize=True))
        Z = (shifted[test] - shifted[train].mean(axis=0)) / shifted[train].std(axis=0)
        if model == "glasso":
            losses.append((np.sum(Z @ W * Z) / len(Z) - np.linalg.slogdet(W / (2 * np.pi))[1]) / 2)
        else:
            losses.append(np.sum((Z @ W / np.diag(W)) ** 2) / len(Z))
    assert chosen.scores.cv_loss.min() == pytest.approx(np.mean(losses), rel=1e-5)


def test_stars_takes_the_last_alpha_before_a_refined_crossing(model):
    chosen = covsel.select(X, model, "stars", random_state=0, standardize=True)
    scores = chosen.scores
    crossing = (scores.instability > 0.05).idxmax()
    assert chosen.alpha == scores.alpha[crossing - 1] <= 1.05 * scores.alpha[crossing]
    share = covsel.edge_stability(
        X, chosen.alpha, model, n_resamples=20, random_state=0, standardize=True
    ).frequency
    assert scores.instability[crossing - 1] == pytest.approx(np.sum(2 * share * (1 - share)) / 300)


@pytest.mark.parametrize("method", ["stars", "cv"])
def test_n_jobs_does_not_change_the_result(model, method):
    one, many = (
        covsel.select(X, model, method, random_state=3, n_jobs=n_jobs, n_threads=3, n_alphas=8)
        for n_jobs in (1, -1)
    )
    assert one.scores.equals(many.scores)


@pytest.mark.parametrize("method", ["ebic", "cv", "stars"])
def test_a_default_grid_that_is_too_short_is_extended(model, method):
    chosen = covsel.select(X, model, method, n_alphas=3, alpha_min_ratio=0.7, random_state=0)
    assert chosen.path.alphas[-1] < chosen.alpha < 0.7 * chosen.path.alphas[0]
    with pytest.warns(UserWarning, match="end of the grid|Add smaller alphas"):
        assert (
            len(covsel.select(X, model, method, alphas=chosen.path.alphas[:3], random_state=0).path)
            == 3
        )


def test_a_large_problem_stops_once_past_its_optimum(model, monkeypatch):
    whole = covsel.select(X, model)
    monkeypatch.setattr(search, "_LARGE", 10)
    cut = covsel.select(X, model)
    assert cut.alpha == whole.alpha == cut.path.alphas[-6]
    assert len(cut.path) < len(whole.path)


@pytest.mark.parametrize("n_edges", [0, 1, 40, 299])
def test_a_target_number_of_edges(model, n_edges):
    assert covsel.select(X, model, n_edges=n_edges).fit.n_edges == n_edges


def test_extreme_graphs_come_with_advice(model):
    with pytest.warns(UserWarning, match="empty.*smaller gamma"):
        covsel.select(np.random.default_rng(1).standard_normal((40, 30)), model, gamma=2)
    with pytest.warns(UserWarning, match="nearly complete.*n_edges"):
        covsel.select(low_rank(2000, 6, 1, 0.5), model, "bic", standardize=True)


@pytest.mark.parametrize("method", ["subsample", "bootstrap"])
def test_edge_stability(fit_with, model, method):
    table = correlated(100, 8).assign(rare=[9.0] + [0] * 99)  # constant without its first row
    table.loc[0, "v0"] = 30
    found = covsel.edge_stability(
        table, 0.2, model, method=method, random_state=0, standardize=True, zeros=[(1, 2)]
    )
    assert found.frequency.is_monotonic_decreasing
    assert found.frequency[0] == 1
    indexed = found.set_index(["source", "target"])
    assert 0.5 < indexed.frequency["v0", "rare"] < 0.9
    assert ("v1", "v2") not in indexed.index
    whole = (
        fit_with(table, 0.2, standardize=True, zeros=[(1, 2)])
        .edges()
        .set_index(["source", "target"])
    )
    assert_allclose(indexed.partial_correlation[whole.index], whole.partial_correlation)


def test_unconverged_resamples_are_reported(model):
    with pytest.warns(covsel.ConvergenceWarning) as caught:
        covsel.edge_stability(X, 0.02, model, n_resamples=3, max_iter=1)
    assert "3 fits to resamples did not converge" in str(caught[-1].message)


def test_ctrl_c_stops_the_resamples_and_keeps_the_fits(model, ctrl_c_in):
    ctrl_c_in("map", after=10)
    with pytest.raises(covsel.Interrupted) as caught:
        covsel.select(
            low_rank(40, 200, 3, 0.5),
            model,
            "stars",
            alphas=[2, 0.3],
            n_resamples=5000,
            standardize=True,
        )
    assert len(caught.value.path) == 2
    wait_for_our_threads()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "aic"}, "method must be one of"),
        ({"model": "lasso"}, "model must be one of"),
        ({"method": "cv", "gamma": 1}, "gamma is for method='ebic'"),
        ({"method": "stars", "resample_size": 200}, "below the 200"),
        ({"X": None, "cov": np.eye(3), "method": "stars"}, "Pass X"),
        ({"X": None, "cov": np.eye(3)}, "n_samples"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        covsel.select(**({"X": X} | arguments))


@pytest.mark.parametrize("n", [200, 1000])
@pytest.mark.parametrize("kind", ["centred", "total"])
def test_an_exact_dependency_does_not_run_away(kind, n):
    data = chain(n, 30)
    data = (
        data.sub(data.mean(axis=1), axis=0)
        if kind == "centred"
        else data.assign(sum=data.sum(axis=1))
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*exactly dependent")
        edges = covsel.select(data, standardize=True).fit.edges()
    assert chain_pairs(data.columns[:30]) <= pairs_of(edges)
    assert len(edges) < 120


def test_a_dependency_that_leaves_no_minimum_is_named():
    data = chain(1000, 8)
    with pytest.warns(UserWarning, match="'g0', 'g1', 'g2', 'sum' are exactly dependent"):
        chosen = covsel.select(data.assign(sum=data.g0 + data.g1 + data.g2), standardize=True)
    assert chosen.fit.n_edges < 20


def test_a_criterion_stops_once_clearly_past_its_best(genes, model):
    table = genes.iloc[:78, :300]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the best may be the empty graph
        early = covsel.select(table, model, standardize=True)
        grid = getattr(covsel, f"{model}_path")(table, standardize=True, tol=1e-2).alphas
        whole = covsel.select(table, model, standardize=True, alphas=grid)
    assert len(early.path) < len(whole.path)
    assert early.alpha == whole.alpha


def test_rough_resamples_give_the_same_choice(genes):
    loose, exact = (
        covsel.select(
            genes.iloc[:, :200], method="stars", standardize=True, random_state=0, tol=tol
        )
        for tol in (1e-6, 0.9e-6)
    )
    assert loose.alpha == exact.alpha
    assert_allclose(loose.scores.instability, exact.scores.instability, atol=0.01 * 0.05)
